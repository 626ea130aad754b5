"""TOML files and `KEY=VALUE` arguments as plain nested tables."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cyberpilot.config.section import S, check
from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_text

Table = dict[str, Any]

SIZE_LIMIT_BYTES = 4 * MEGABYTE
DEPTH_LIMIT = 12


def read_table(path: Path) -> Table:
    """A TOML file, with its keys in lower case."""
    text = read_text(path, SIZE_LIMIT_BYTES)
    try:
        table: Table = _tidy(tomllib.loads(text), str(path))
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Mend that line.") from None
    except RecursionError:
        raise _too_deep(str(path)) from None
    return table


def pop_format(table: Table, kind: str, newest: int, source: str) -> int:
    """Takes `kind` and `version` out of a file's table, checks them and returns the version.

    A file typed by hand may leave both out, and is then version 1.
    """
    found = table.pop("kind", kind)
    if str(found).lower() != kind:
        given, needed = (_with_article(f"{name!s:.40} file") for name in (found, kind))
        raise InputError(f"{source}: this is {given}, but {needed} is needed.")
    version = table.pop("version", 1)
    if type(version) is not int or version < 1:
        raise InputError(
            f"{source}: 'version' cannot be {version!r:.40}. Write version = {newest}."
        )
    if version > newest:
        raise InputError(
            f"{source}: {kind} format {version} is newer than this release reads ({newest}). "
            "Upgrade cyberpilot."
        )
    return version


def _with_article(words: str) -> str:
    return f"{'an' if words[0].lower() in 'aeiou' else 'a'} {words}"


def load_settings(
    model: type[S], path: Path, kind: str, newest: int, assignments: Sequence[str] = ()
) -> S:
    """A file of settings, changed by `KEY=VALUE` assignments."""
    table = changed = read_table(path)
    pop_format(table, kind, newest, str(path))
    for assignment in assignments:
        changed = merged(changed, parse_assignment(assignment))
    try:
        return check(model, changed, "--set")
    except InputError:
        check(model, table, str(path))  # blames the file, if it is wrong by itself
        raise


def parse_assignment(assignment: str) -> Table:
    """`a.b=1` as `{"a": {"b": 1}}`. A value that is not TOML is taken as a word."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    names = key.split(".")
    if not (equals and text and all(names)):
        raise InputError(
            f"--set {assignment}: write it as KEY=VALUE, such as sim.camera.latency_s=0.2."
        )
    try:
        value: Any = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    for name in reversed(names):
        value = {name: value}
    table: Table = _tidy(value, f"--set {key}")
    return table


def merged(base: Table, changes: Table) -> Table:
    """`base` with `changes` laid over it, table by table. A list is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        below = result.get(key)
        both_tables = isinstance(value, dict) and isinstance(below, dict)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def _tidy(value: Any, source: str, depth: int = 0) -> Any:
    if depth > DEPTH_LIMIT:
        raise _too_deep(source)
    if isinstance(value, list):
        return [_tidy(item, source, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table: Table = {}
    for key, item in value.items():
        if (name := key.strip().lower()) in table:
            raise InputError(f"{source}: '{key}' is given twice, in different case. Keep one.")
        table[name] = _tidy(item, source, depth + 1)
    return table


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: nested more than {DEPTH_LIMIT} deep. Check that it is ours.")
