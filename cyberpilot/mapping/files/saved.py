"""Our own map file, which keeps a voxel map's evidence.

After the magic: version and header length (little-endian u32), a JSON header, one zlib stream of
the evidence and then the flags, and a CRC-32 of all that came before.
"""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cyberpilot.config.section import Number, Section, Triple, Whole, check
from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_bytes
from cyberpilot.files.writing import write_bytes
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.occupancy import check_size
from cyberpilot.mapping.voxels import LIMIT_CELLS, VoxelMap

MAGIC = b"\x89CPMAP\r\n"
VERSION = 1
LIMIT_HEADER_BYTES = MEGABYTE

_LIMIT_BYTES = 50 * MEGABYTE
_START = struct.Struct("<8sII")
_Count = Annotated[Whole, Field(ge=1)]


class _Header(Section):
    origin_m: Triple
    cell_m: Annotated[Number, Field(ge=0.001, le=1000)]
    shape: tuple[_Count, _Count, Annotated[Whole, Field(ge=2)]]
    arena: str
    notes: dict[str, Any]


@dataclass(frozen=True, eq=False)
class SavedMap:
    voxels: VoxelMap
    arena: str
    notes: dict[str, Any]


def save_map(
    path: Path, voxels: VoxelMap, arena: str = "", notes: Mapping[str, object] | None = None
) -> None:
    """`notes` is anything that JSON holds. A map that would not load is refused."""
    grid = voxels.grid
    table = {"origin_m": grid.origin_m, "cell_m": grid.cell_m, "shape": grid.shape}
    checked = check(_Header, {**table, "arena": arena, "notes": dict(notes or {})}, str(path))
    try:
        header = json.dumps(dict(checked), allow_nan=False).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: the notes cannot be saved ({error}). Use text, finite numbers and lists."
        ) from None
    if len(header) > LIMIT_HEADER_BYTES:
        raise InputError(f"{path}: the name and notes are past the limit of 1 MB. Shorten them.")
    cells = zlib.compress(voxels.evidence.tobytes() + voxels.flags.tobytes(), 3)
    data = _START.pack(MAGIC, VERSION, len(header)) + header + cells
    write_bytes(path, data + zlib.crc32(data).to_bytes(4, "little"))


def load_map(path: Path) -> SavedMap:
    return parse(read_bytes(path, _LIMIT_BYTES), path)


def parse(data: bytes, path: Path) -> SavedMap:
    damaged = InputError(f"{path}: the map is cut short or damaged. Copy or save it again.")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise InputError(f"{path}: not a map that cyberpilot saved. Check the path.")
    if len(data) < _START.size + 4:
        raise damaged
    _, version, header_bytes = _START.unpack_from(data)
    if version > VERSION:
        raise InputError(
            f"{path}: a map of version {version}, and this cyberpilot reads {VERSION}. Update it."
        )
    body = memoryview(data)[:-4]
    if zlib.crc32(body) != int.from_bytes(data[-4:], "little") or header_bytes > LIMIT_HEADER_BYTES:
        raise damaged
    cells_at = _START.size + header_bytes
    try:
        header = check(_Header, json.loads(data[_START.size : cells_at]), str(path))
        check_size(header.shape, path, LIMIT_CELLS)
        count = math.prod(header.shape)
        cells = zlib.decompressobj().decompress(body[cells_at:], 2 * count + 1)
    except (ValueError, RecursionError, zlib.error):
        raise damaged from None
    if len(cells) != 2 * count:
        raise damaged
    voxels = VoxelMap(Grid(header.origin_m, header.cell_m, header.shape))
    voxels.evidence.ravel()[:] = np.frombuffer(cells, np.int8, count)
    voxels.flags.ravel()[:] = np.frombuffer(cells, np.uint8, count, offset=count)
    return SavedMap(voxels, header.arena, header.notes)
