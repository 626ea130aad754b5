"""Text with a row of numbers on each line, no header and `#` comments."""

import re
from collections.abc import Iterator

from cyberpilot.errors import InputError

_LINE = re.compile(r"^.+", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|-?nan", re.IGNORECASE)
_MOST_CELLS = 64


def rows(text: str, columns: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that holds any.

    Two tabs together only align a row that has all its `columns`. Otherwise they hide a cell.
    """
    line, counted = 1, 0
    for match in _LINE.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        if content := match[0].partition("#")[0].replace('"', "").rstrip(",; \t\xa0").strip():
            cells = _cells(content)
            if "\t\t" in content and len(cells) < columns:
                cells = content.split("\t", _MOST_CELLS)
            yield line, cells


def _cells(content: str) -> list[str]:
    """A comma separates cells only where nothing else does. Otherwise it is a decimal mark."""
    if ";" in content:
        cells = content.split(";", _MOST_CELLS)
    else:
        cells = content.split(None, _MOST_CELLS)
        if len(cells) == 1 or any(cell.endswith(",") or cell.count(",") > 1 for cell in cells):
            cells = content.split(",", _MOST_CELLS)
    return [cell.strip() for cell in cells]


def as_number(cell: str) -> float | None:
    plain = cell.replace(",", ".").replace("−", "-")
    return float(plain) if _NUMBER.fullmatch(plain) else None


def numbers(cells: list[str], place: str) -> list[float]:
    values = []
    for column, cell in enumerate(cells, 1):
        if (value := as_number(cell)) is None:
            raise InputError(
                f"{place}, column {column}: {cell!r:.40} is not a number. "
                "Mend it, or start the line with # if it is a remark."
            )
        values.append(value)
    return values
