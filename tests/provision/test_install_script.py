"""`install.sh --pi`, always on a folder of the test's own."""

import subprocess
import sys
from pathlib import Path

import pytest

from cyberpilot.provision import layout
from tests.conftest import Outcome
from tests.provision.images import CMDLINE, CONFIG, elf, snapshot

SCRIPT = Path(__file__).parents[2] / "install.sh"
UNIT = "etc/systemd/system/cyberpilot.service"
BARE_PYTHON = Path(sys.base_prefix) / "bin" / "python3"  # with none of our dependencies


def script(*arguments, cwd=None):
    environment = {"PATH": "/usr/bin:/bin", "PYTHON": str(BARE_PYTHON), "SUDO_USER": "ada"}
    done = subprocess.run(
        [SCRIPT, *arguments], capture_output=True, text=True, env=environment, cwd=cwd
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def pi(image, *options):
    outcome = script("--pi", "--root", image.name, *options, cwd=image.parent)
    assert outcome.status == 0, outcome
    return outcome.out


def test_install_repeats_without_change_and_undo_restores_every_byte(image):
    before = snapshot(image)
    pi(image)
    installed = snapshot(image)
    assert installed["boot/firmware/cmdline.txt"] == CMDLINE.partition(" ")[2].encode()
    assert installed["boot/firmware/config.txt.cyberpilot.bak"] == CONFIG.encode()
    assert installed["boot/config.txt"] == before["boot/config.txt"]
    assert installed["etc/systemd/system/hciuart.service"] == Path("/dev/null")
    assert "write" not in pi(image)
    assert snapshot(image) == installed
    pi(image, "--undo")
    assert snapshot(image) == before
    assert "nothing to undo" in pi(image, "--undo")


def test_systemd_accepts_the_units_without_a_remark(image):
    pi(image)
    units = sorted((image / layout.UNITS).glob("cyberpilot*.service"))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    remarks = [line for line in done.stderr.splitlines() if "cyberpilot" in line]
    assert (len(units), done.returncode, remarks) == (2, 0, [])
    unit = (image / UNIT).read_text()
    assert f" /{layout.PROGRAM} run\n" in unit
    assert f"NUMBA_CACHE_DIR=/{layout.NUMBA_CACHE} " in unit


def test_a_dry_run_prints_the_changes_and_makes_none(image):
    before = snapshot(image)
    said = pi(image, "--dry-run")
    assert "+dtparam=i2c_arm_baudrate=400000" in said and "-console=serial0" in said
    assert "cyberpilot,dialout,gpio,i2c,spi,video -- ada" in said
    assert snapshot(image) == before
    pi(image)
    installed = snapshot(image)
    assert f"would remove {image / UNIT}" in pi(image, "--undo", "--dry-run")
    assert snapshot(image) == installed


def test_the_users_settings_and_later_edits_outlive_a_repeat_and_an_undo(image):
    mask = image / "etc/systemd/system/hciuart.service"
    mask.parent.mkdir(parents=True)
    mask.symlink_to("/dev/null")
    pi(image)
    settings, boot = image / layout.SETTINGS, image / "boot/firmware"
    settings.parent.mkdir()
    for path, text in (
        (settings, "# mine\n"),
        (boot / "config.txt", "dtoverlay=imx219\n"),
        (image / UNIT, "# tuned\n"),
    ):
        with path.open("a") as file:
            file.write(text)
    (boot / "cmdline.txt").write_text("console=tty1 quiet\n")
    assert "cyberpilot init" not in pi(image)
    pi(image, "--undo")
    assert settings.read_text() == "# mine\n" and mask.is_symlink()
    assert (boot / "config.txt").read_text() == CONFIG + "[all]\ndtoverlay=imx219\n"
    assert (boot / "cmdline.txt").read_text() == "console=serial0,115200 console=tty1 quiet\n"
    assert not (image / UNIT).exists()
    assert (image / f"{UNIT}.cyberpilot.yours").read_text().endswith("# tuned\n")


def test_what_stood_in_our_place_comes_back(image):
    program = image / "usr/local/bin/cyberpilot"
    program.parent.mkdir(parents=True)
    program.write_text("#!/bin/sh\n")
    program.chmod(0o755)
    (image / "boot/firmware/config.txt").write_bytes(b"\xef\xbb\xbf# caf\xe9\r\ngpu_mem=64")
    before = snapshot(image)
    pi(image)
    assert b"gpu_mem=64\r\n# cyberpilot" in (image / "boot/firmware/config.txt").read_bytes()
    pi(image, "--undo")
    assert snapshot(image) == before and program.stat().st_mode & 0o111


def test_an_empty_folder_gets_the_files_and_is_left_empty(tmp_path):
    pi(tmp_path)
    assert "disable-bt" in (tmp_path / "boot/firmware/config.txt").read_text()
    pi(tmp_path, "--undo")
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("etc/os-release", b"VERSION_CODENAME=bullseye\n", "'bullseye' is not supported"),
        ("proc/device-tree/model", b"Raspberry Pi 5 Model B Rev 1.0\0", "3B+ or 4B"),
        ("proc/device-tree/model", b"Raspberry Pi 3 Model B Rev 1.2\0", "3B+ or 4B"),
        ("usr/bin/dpkg", elf(40), "not 64-bit"),
        ("boot/firmware/cmdline.txt", CMDLINE.encode("utf-16"), "UTF-8"),
        ("boot/firmware/config.txt", CONFIG.replace("\n", "\r").encode(), "line ends"),
        (layout.LEDGER, b'{"version": 2}', "newer release"),
    ],
)
def test_a_wrong_system_is_refused_untouched(image, name, data, words):
    (image / name).parent.mkdir(parents=True, exist_ok=True)
    (image / name).write_bytes(data)
    before = snapshot(image)
    assert script("--pi", "--root", image).refused(words)
    assert snapshot(image) == before


def test_a_link_out_of_the_folder_is_not_followed(image, tmp_path):
    (tmp_path / "outside").mkdir()
    (image / "etc/systemd").symlink_to(tmp_path / "outside")
    assert script("--pi", "--root", image).refused("a link leads out")
    assert snapshot(tmp_path / "outside") == {}


def test_options_that_make_no_sense_are_refused(image):
    assert script("--root", image).refused("--root goes with --pi")
    assert script("--pi", "--dry-run", "--root").refused("--root needs a folder")
    assert script("--pi", "--dry-run", "--root", "/").refused("leave --root out")
    assert script("--pi", "--dry-run", "--root=").refused("name a folder")
    assert script("--pi", "--root", image / "etc/os-release").refused("this is a file")
    assert script("--pi", "--root", image, "--test").refused("--test")
