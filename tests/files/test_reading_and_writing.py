import codecs

import pytest

from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_text
from cyberpilot.files.writing import replacing, write_text

TEXT = "# café\nspeed = 1\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    assert read_text(tmp_path / "a", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"x" * 1001, "limit"),
        (b"\x89PNG\0\1\2\3", "not a text"),
    ],
)
def test_unusable_files_are_refused_with_the_cause(tmp_path, data, cause):
    if data is not None:
        (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", 1000)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_an_impossible_output_is_named(tmp_path):
    write_text(tmp_path / "file", "")
    with pytest.raises(InputError, match=r"file/a: cannot be written"):
        write_text(tmp_path / "file" / "a", "new")
    with pytest.raises(InputError, match="folder"):
        write_text(tmp_path, "new")
