"""The one way in which a command writes its results into the user's settings file."""

import os
import re
import stat
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from cyberpilot.config.aircraft import KIND, VERSION, Aircraft
from cyberpilot.config.section import check
from cyberpilot.config.tables import SIZE_LIMIT_BYTES, Table, merged, pop_format, read_table
from cyberpilot.errors import InputError
from cyberpilot.files.reading import decode, read_bytes
from cyberpilot.files.writing import replacing

# Each of these keeps a byte-order mark as a character.
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_NAMESAKES = 20  # commented-out lines of one name that are tried; `kp` has three


def check_editable(path: Path) -> None:
    """For a command to call before it puts a person to work."""
    if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
        raise InputError(
            f"{path}: you may not change it, or its folder. Join the group that owns them, "
            "or use sudo."
        )


def update_settings(path: Path, changes: Mapping[str, object]) -> None:
    """Sets each dotted key to a plain value, and leaves the rest of the file as it was.

    The file is replaced whole, and only by valid settings.
    """
    values = {tuple(key.lower().split(".")): _listed(value) for key, value in changes.items()}
    wanted = read_table(path)
    for names, value in values.items():
        wanted = merged(wanted, _nested(names, value))
    settings = dict(wanted)
    pop_format(settings, KIND, VERSION, str(path))
    check(Aircraft, settings, str(path))
    check_editable(path)

    data = read_bytes(path, SIZE_LIMIT_BYTES)
    text = decode(data, path).removesuffix("\n") + "\n"
    with suppress(
        TOMLKitError, tomllib.TOMLDecodeError
    ):  # which the reading back, below, then reports
        for names, value in values.items():
            text = _with_value(_with_line(text, names), names, value)
    with replacing(path) as scratch:
        _copy_rights(path, scratch)
        scratch.write_bytes(_encoded_like(data, text, path))
        if not _reads_as(scratch, wanted):
            lines = (tomlkit.dumps({names[-1]: value}) for names, value in values.items())
            by_hand = "; ".join(
                ".".join((*names[:-1], line.strip()))
                for names, line in zip(values, lines, strict=True)
            )
            raise InputError(f"{path}: its layout cannot be edited safely. Set by hand: {by_hand}")


def _listed(value: object) -> object:
    return [_listed(item) for item in value] if isinstance(value, list | tuple) else value


def _nested(names: tuple[str, ...], value: object) -> Table:
    return {names[0]: _nested(names[1:], value) if names[1:] else value}


def _reads_as(path: Path, table: Table) -> bool:
    try:
        return read_table(path) == table
    except InputError:
        return False


def _spelling(table: Mapping[str, object], name: str) -> str:
    return next((key for key in table if key.strip().lower() == name), name)


def _follow(table: Table, names: tuple[str, ...]) -> tuple[list[str], bool]:
    """`names` in the file's letter case, and whether all are there."""
    spelt, found = [], True
    for name in names:
        spelt.append(key := _spelling(table, name))
        found, table = key in table, table.get(key, {})
    return spelt, found


def _has(text: str, names: tuple[str, ...]) -> bool:
    try:
        return _follow(tomllib.loads(text), names)[1]
    except ValueError:
        return False


def _with_line(text: str, names: tuple[str, ...]) -> str:
    """Gives a new key a line, if a good place is found. tomlkit finds the others."""
    if _has(text, names):
        return text
    return next((trial for trial in _places(text, names) if _has(trial, names)), text)


def _places(text: str, names: tuple[str, ...]) -> Iterator[str]:
    """Under the key's commented-out default, where its explanation is, or in a new table."""
    comments = re.finditer(rf"(?im)^([ \t]*)#[ \t]*({re.escape(names[-1])})[ \t]*=.*\n", text)
    for comment in islice(comments, _NAMESAKES):
        yield f"{text[: comment.end()]}{comment[1]}{comment[2]} = 0\n{text[comment.end() :]}"
    if parents := names[:-1]:
        spelt, _ = _follow(tomllib.loads(text), parents)
        yield f"{text}\n[{'.'.join(spelt)}]\n{names[-1]} = 0\n"


def _with_value(text: str, names: tuple[str, ...], value: object) -> str:
    document = tomlkit.parse(text)
    table: Any = document
    while names[1:] and (key := _spelling(table, names[0])) in table:
        table, names = table[key], names[1:]
    if isinstance(table, InlineTable):
        table[_spelling(table, names[0])] = _inline(names[1:], value)
    else:
        table[_spelling(table, names[0])] = _nested(names, value)[names[0]]
    return document.as_string()


def _inline(names: tuple[str, ...], value: object) -> object:
    if not names:
        return value
    table = tomlkit.inline_table()
    table[names[0]] = _inline(names[1:], value)
    return table


def _encoded_like(data: bytes, text: str, path: Path) -> bytes:
    """`text` with the encoding, byte-order mark and line ends of `data`."""
    meant = decode(data, path)
    for encoding in _ENCODINGS:
        with suppress(UnicodeError, InputError):
            before = data.decode(encoding)
            if decode(before.encode(), path) == meant:
                mark = "\ufeff" * before.startswith("\ufeff")
                line_end = "\r\n" if "\r\n" in before else "\n"
                return (mark + text.replace("\n", line_end)).encode(encoding)
    return text.encode()


def _copy_rights(source: Path, copy: Path) -> None:
    """Only root may give a file away. Anyone else keeps the group, which the service reads by."""
    rights = source.stat()
    for owner, group in ((-1, rights.st_gid), (rights.st_uid, -1)):
        with suppress(PermissionError):
            os.chown(copy, owner, group)
    with suppress(PermissionError):  # a FAT card has no modes
        copy.chmod(stat.S_IMODE(rights.st_mode))
