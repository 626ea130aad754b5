import json
import re

import pytest

from cyberpilot.cli.main import main
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.config.section import check
from cyberpilot.errors import InputError
from cyberpilot.fleet.key import read_key, write_new_key

DIGITS = "ab" * 32


def test_the_command_writes_a_private_key_and_never_a_second_over_it(tmp_path, capsys):
    path = tmp_path / "fleet.key"
    with pytest.raises(SystemExit, match="0"):
        main(["fleet", "key", str(path), "--json"])
    assert json.loads(capsys.readouterr().out) == {"file": str(path), "version": 1}
    key = read_key(path)
    assert (len(key), path.stat().st_mode & 0o777) == (32, 0o600)
    with pytest.raises(SystemExit, match="2"):
        main(["fleet", "key", str(path)])
    assert "exists already" in capsys.readouterr().err
    assert (read_key(path), list(tmp_path.iterdir())) == (key, [path])
    write_new_key(tmp_path / "other.key")
    assert read_key(tmp_path / "other.key") != key


def test_a_key_saved_on_windows_is_read(tmp_path):
    (tmp_path / "k").write_text(f'Key = " {DIGITS.upper()}"\r\n', encoding="utf-16")
    assert read_key(tmp_path / "k") == bytes.fromhex(DIGITS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cyberpilot fleet key"),
        ("", "empty"),
        (DIGITS, "not a fleet key"),
        (f'key = "{DIGITS[:-1]}"', "64 hex digits"),
        ("key = 5", "64 hex digits"),
        (f'version = 2\nkey = "{DIGITS}"', "Upgrade"),
        ('kind = "camera"', "a fleet-key file is needed"),
    ],
)
def test_a_bad_key_is_explained_and_never_quoted(tmp_path, text, words):
    if text is not None:
        (tmp_path / "k").write_text(text)
    with pytest.raises(InputError, match=words) as error:
        read_key(tmp_path / "k")
    assert "abab" not in str(error.value)


def peers(*names, address="127.0.0.1:7447"):
    return [{"name": name, "address": address} for name in names]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"peers": peers("b")}, "Set name"),
        ({"name": "a", "peers": peers("a")}, "only the others"),
        ({"name": "a", "peers": peers("b", "b")}, "two peers are named 'b'"),
        ({"name": "a", "peers": peers(*map(str, range(33)))}, "32"),
        ({"name": "a b"}, "a name is 1 to 24"),
        ({"name": "a", "peers": peers("b", address="127.0.0.1")}, "a host and a port"),
        ({"listen": "127.0.0.1:7447#iface=lo"}, "a host and a port"),
        ({"listen": "127.0.0.1:70000"}, "a host and a port"),
        ({"listen": "127.0.0.256:7447"}, "not an IP address"),
        ({"key_file": "a\0b"}, "name a file"),
        ({"lease_expiry_s": 5}, "at least twice"),
    ],
)
def test_wrong_settings_are_explained(table, words):
    with pytest.raises(InputError, match=re.escape(words)):
        check(FleetSettings, table, "settings.toml")
