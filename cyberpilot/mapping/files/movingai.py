"""Moving AI's benchmark maps. A cell is 1 m, and the file's cell (x, y) is centred on (x, y)."""

import io
import re
from pathlib import Path

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Cell, Grid
from cyberpilot.mapping.occupancy import Mask, Occupancy, check_size

_SKIPPED = r"(?:[^\S\n]*+(?:#[^\n]*+)?\n)*+[^\S\n]*+"  # blank lines and comments
STARTS_2D = re.compile(_SKIPPED + r"type\s+octile\b", re.IGNORECASE)
STARTS_3D = re.compile(_SKIPPED + r"voxel\b", re.IGNORECASE)

_HEADER_2D = re.compile(
    STARTS_2D.pattern
    + r"\s+(height|width)\s+(\d{1,18})\s+(?!\1)(height|width)\s+(\d{1,18})\s+map\b",
    re.IGNORECASE,
)
_HEADER_3D = re.compile(STARTS_3D.pattern + r"[^\S\n]+(\d{1,18})" * 3 + r"[^\S\n]*$", re.I | re.M)
_VOXELS = re.compile(
    r"(?:[ \t]*+(?:\d{1,9}+[ \t]++\d{1,9}+[ \t]++\d{1,9}+[ \t]*+)?+(?:\n|\Z))*+", re.ASCII
)
_FREE = ".GS"  # ground and swamp
_BLOCKED = "@OTW"  # out of bounds, trees and water
_STRANGE = re.compile(f"[^{_FREE}{_BLOCKED}]")


def read_2d(text: str, path: Path) -> Occupancy:
    header = _HEADER_2D.match(text)
    if not header:
        raise InputError(
            f"{path}: the header is cut short or wrong. It needs four lines: "
            "'type octile', 'height N', 'width N' and 'map'."
        )
    sides = {header[1].lower(): int(header[2]), header[3].lower(): int(header[4])}
    width, height = sides["width"], sides["height"]
    _check_shape((width, height, 1), path)
    rows: list[str] = []
    for number, line in enumerate(io.StringIO(text[header.end() :]), _line_at(text, header.end())):
        if not (row := line.strip().upper()):
            continue
        if strange := _STRANGE.search(row):
            raise InputError(
                f"{path}, line {number}, column {strange.start() + 1}: {strange[0]!r} is not a "
                "kind of cell. Use '.' for a free one and '@' for a blocked one."
            )
        if len(row) != width:
            raise InputError(
                f"{path}, line {number}: {len(row)} cells, but the width is {width}. "
                "If the file is cut short, copy it again; otherwise mend the line."
            )
        if len(rows) == height:
            raise InputError(
                f"{path}, line {number}: more rows than the height of {height}. Mend the header."
            )
        rows.append(row)
    if len(rows) < height:
        raise InputError(f"{path}: cut short after {len(rows)} of {height} rows. Copy it again.")
    blocks = np.zeros(256, dtype=bool)
    blocks[list(_BLOCKED.encode())] = True
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width, 1)
    return _centred(np.ascontiguousarray(blocks[cells].transpose(1, 0, 2)))


def read_3d(text: str, path: Path) -> Occupancy:
    header = _HEADER_3D.match(text)
    if not header:
        raise InputError(f"{path}: the header is cut short or wrong. Write it as 'voxel X Y Z'.")
    shape = (int(header[1]), int(header[2]), int(header[3]))
    _check_shape(shape, path)
    sound = _VOXELS.match(text, header.end())
    if sound and sound.end() < len(text):
        raise InputError(
            f"{path}, line {_line_at(text, sound.end())}: a blocked voxel is three whole numbers, "
            "x y z. If the file is cut short, copy it again; otherwise mend the line."
        )
    body = text[header.end() :].strip()
    voxels = (np.fromstring(body, np.int32, sep=" ") if body else np.empty(0, int)).reshape(-1, 3)
    if len(outside := np.flatnonzero((voxels >= shape).any(axis=1))):
        raise InputError(
            f"{path}: voxel {' '.join(map(str, voxels[outside[0]]))}, number {outside[0] + 1} in "
            f"the list, is outside the map of {' x '.join(map(str, shape))}. Mend it or the header."
        )
    blocked = np.zeros(shape, dtype=bool)
    blocked[tuple(voxels.T)] = True
    return _centred(blocked)


def _check_shape(shape: Cell, path: Path) -> None:
    if 0 in shape:
        raise InputError(f"{path}: the header gives a side of 0 cells. Mend it.")
    check_size(shape, path)


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _centred(blocked: Mask) -> Occupancy:
    nx, ny, nz = blocked.shape
    return Occupancy(Grid((-0.5, -0.5, -0.5), 1.0, (nx, ny, nz)), blocked, np.ones_like(blocked))
