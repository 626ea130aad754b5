"""The one CSV reader, which takes tables as people really save them, and the one writer."""

import csv
import gzip
import io
import math
import re
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, decode, read_bytes, too_large
from cyberpilot.files.writing import replacing

LIMIT_BYTES = 250 * MEGABYTE  # unpacked; over four hours of an IMU at 200 Hz
LIMIT_LINE_CHARACTERS = 100_000
HEADER_WITHIN_LINES = 200

_SEPARATORS = (",", ";", "\t", "|", " ")
# A first cell such as #VALUE! or #N/A is a spreadsheet's error, and does not start a comment.
_COMMENT = re.compile(r"\s*#(?![#¡¿A-Z][^\sa-z,;|]*[,;\t|][-+\d#])")
_FORMULA_STARTS = ("=", "+", "-", "@")
_CHARACTERS_PER_REPORT = MEGABYTE


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Writes the whole table or nothing, packed if the name ends in `.gz`. None is left empty."""
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with (
        replacing(path) as scratch,
        opener(scratch, "wt", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@dataclass(frozen=True, eq=False)
class Table:
    values: NDArray[np.float64]  # finite, with the columns in the order they were asked for
    lines: NDArray[np.int64]  # where each row is in the file, counting from 1


def read_csv(
    path: Path, columns: Sequence[str], report: Callable[[float], None] = lambda share: None
) -> Table:
    """The numbers under the lower-case headings `columns`, from a plain or gzipped file."""
    text = decode(_unpacked(read_bytes(path, LIMIT_BYTES), path), path)
    lines = _lines(text, path, report)
    header_line, separator, names = _find_header(lines, columns, path)
    places = [names.index(column) for column in columns]
    numbers = _Numbers()
    values, row_lines = array("d"), array("q")
    for line, cells in _rows(lines, separator, header_line, path):
        if len(cells) < len(names) or any(cell.strip() for cell in cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells, but the header has {len(names)}. "
                "Mend or delete the line. With decimal commas, separate cells by semicolons."
            )
        for column, place in zip(columns, places, strict=True):
            try:
                values.append(numbers.parse(cells[place]))
            except ValueError as error:
                raise InputError(f"{path}, line {line}, column '{column}': {error}") from None
        row_lines.append(line)
    if not row_lines:
        raise InputError(f"{path}: no rows below the header. Check that it was saved whole.")
    return Table(np.asarray(values).reshape(-1, len(columns)), np.asarray(row_lines))


def _unpacked(data: bytes, path: Path) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMIT_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: a damaged or cut gzip file. Copy or pack it again.") from None
    if len(data) > LIMIT_BYTES:
        raise too_large(path, LIMIT_BYTES)
    return data


def _lines(text: str, path: Path, report: Callable[[float], None]) -> Iterator[str]:
    """Split a piece at a time, so that a long file is not held twice."""
    start = count = 0
    while start < len(text):
        report(start / len(text))
        end = text.find("\n", start + _CHARACTERS_PER_REPORT)
        end = len(text) if end < 0 else end
        for line in text[start:end].split("\n"):
            count += 1
            if len(line) > LIMIT_LINE_CHARACTERS:
                raise InputError(
                    f"{path}, line {count}: longer than the limit of {LIMIT_LINE_CHARACTERS} "
                    "characters. Check that this is a CSV file with a row on each line."
                )
            yield line
        start = end + 1


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        return (line.split() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_header(
    lines: Iterator[str], columns: Sequence[str], path: Path
) -> tuple[int, str, list[str]]:
    """The first line that names every column: its number, its separator and all its names."""
    nearest: tuple[int, list[str]] = (0, [])
    for number, line in enumerate(islice(lines, HEADER_WITHIN_LINES), start=1):
        heading = line.lower().lstrip("#% ").rstrip()  # numpy and Octave make a comment of it
        for separator in _SEPARATORS:
            names = [name.strip() for name in next(_split([heading], separator))]
            found = [column for column in columns if column in names]
            if len(found) == len(columns):
                if twice := [column for column in columns if names.count(column) > 1]:
                    raise InputError(
                        f"{path}, line {number}: two columns are named '{twice[0]}'. Rename one."
                    )
                while not names[-1]:
                    names.pop()
                return number, separator, names
            if len(found) > len(nearest[1]):
                nearest = (number, found)
    wanted = ",".join(columns)
    if not nearest[1]:
        raise InputError(f"{path}: no header was found. Name the columns in line 1: {wanted}")
    missing = ", ".join(f"'{column}'" for column in columns if column not in nearest[1])
    raise InputError(
        f"{path}, line {nearest[0]}: the header lacks {missing}. It needs these names: {wanted}"
    )


def _rows(
    lines: Iterator[str], separator: str, header_line: int, path: Path
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank or a comment, with the number of its first line."""
    number = header_line
    for line in lines:
        number += 1
        first = number
        if _COMMENT.match(line) or not line.strip(' \t\xa0"' + separator):
            continue
        if '"' not in line:
            yield first, line.split(None if separator == " " else separator)
            continue

        def continued(line: str = line) -> Iterator[str]:
            nonlocal number
            yield line.rstrip(" ")
            for more in lines:  # only a quoted cell that holds a line break reads on
                number += 1
                yield more
            raise csv.Error

        try:
            cells = next(_split(continued(), separator))
        except csv.Error:
            raise InputError(
                f"{path}, line {first}: a quotation mark is never closed. Close or delete it."
            ) from None
        yield first, cells


class _Numbers:
    """Reads decimal points or decimal commas, but not both: one of them would group thousands."""

    def __init__(self) -> None:
        self._mark = ""

    def parse(self, cell: str) -> float:
        mark = "," if "," in cell else "." if "." in cell else self._mark
        try:
            value = math.nan if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = f"{cell.strip()[:40]!r} is not a finite number" if cell.strip() else "empty"
            raise ValueError(f"{found}. Put a plain number there, or delete the line.")
        if self._mark and mark != self._mark:
            raise ValueError(
                f"{cell.strip()[:40]!r} has '{mark}' where earlier numbers have '{self._mark}'. "
                "Use one decimal mark throughout, and no thousands separator."
            )
        self._mark = mark
        return value
