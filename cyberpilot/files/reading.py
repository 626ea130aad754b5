"""The one place where a user's file becomes bytes or text."""

import codecs
from pathlib import Path

from cyberpilot.errors import InputError

MEGABYTE = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The whole file, refused if it is missing, empty or past the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > limit_bytes:
        raise too_large(path, limit_bytes)
    if not data:
        raise InputError(f"{path}: the file is empty. Check that it was saved or copied whole.")
    return data


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file. Check the path.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path}: this is a folder. Name a file in it.")
    return InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.")


def too_large(path: Path, limit_bytes: int) -> InputError:
    return InputError(
        f"{path}: larger than the limit of {limit_bytes / MEGABYTE:g} MB for this kind of file. "
        "Check that it is the right file, or split it."
    )


def read_text(path: Path, limit_bytes: int) -> str:
    return decode(read_bytes(path, limit_bytes), path)


def decode(data: bytes, path: Path) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows' Western code page.

    Names and numbers in our formats are ASCII, so a wrong guess at a legacy code page can only
    change a comment.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace") if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or a damaged one. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII UTF-16 with no mark has a zero in every other byte.
    head = data[:400]
    if head[1::2].count(0) > 0.4 * len(head):
        return "utf-16-le"
    if head[0::2].count(0) > 0.4 * len(head):
        return "utf-16-be"
    return "utf-8"
