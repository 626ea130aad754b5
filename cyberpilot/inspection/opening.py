"""The start of a file, which is enough to tell its kind even if the rest is broken."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.config.tables import SIZE_LIMIT_BYTES
from cyberpilot.errors import InputError
from cyberpilot.files.reading import decode, unreadable

_NAME = r"""[ \t]*["']?([a-z][\w-]*)["']?[ \t]*"""
_TOML_KEY = re.compile(rf"^{_NAME}[.=]", re.MULTILINE)
_TOML_TABLE = re.compile(rf"^[ \t]*\[\[?{_NAME}[.\]]", re.MULTILINE)
_TOML_KIND = re.compile(r"""^[ \t]*["']?kind["']?[ \t]*=[ \t]*["']([\w-]+)""", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Opening:
    data: bytes
    text: str  # in lower case; empty if the file is not text
    toml_names: frozenset[str]  # of top-level keys and tables
    toml_kind: str  # what the file says it is, if it does


def read_opening(path: Path) -> Opening:
    try:
        if path.is_fifo() or path.is_char_device():
            raise InputError(f"{path}: a pipe or device cannot be inspected. Save it as a file.")
        with path.open("rb") as file:
            data = file.read(SIZE_LIMIT_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None
    text = _text(data, path).lower()
    first_table = _TOML_TABLE.search(text)
    top = text[: first_table.start()] if first_table else text
    kind = _TOML_KIND.search(top)
    names = frozenset(_TOML_KEY.findall(top) + _TOML_TABLE.findall(text))
    return Opening(data, text, names, kind[1] if kind else "")


def _text(data: bytes, path: Path) -> str:
    for spare in range(4):  # the opening may end inside a character
        with suppress(InputError):
            return decode(data[: len(data) - spare], path)
    return ""
