"""What an exploration saves for a later flight: the map, the pads and the floor that it saw."""

import base64
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cyberpilot.config.leonardo import Place
from cyberpilot.config.section import Section, check
from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.files.saved import load_map, save_map
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.missions.floor_view import floor_grid
from cyberpilot.missions.leonardo.coverage import CELL_M


class _Notes(Section):
    version: Literal[1]
    pads: Annotated[dict[str, Place], Field(max_length=1000)]
    floor_seen: str  # a bit for each 0.2 m cell, x major, through zlib and base 64


@dataclass(frozen=True, eq=False)
class Findings:
    voxels: VoxelMap
    pads_m: dict[str, Place]
    floor_seen: Mask


def save_findings(path: Path, arena: str, findings: Findings) -> None:
    bits = zlib.compress(np.packbits(findings.floor_seen).tobytes())
    pads = {text: (round(x, 3), round(y, 3)) for text, (x, y) in findings.pads_m.items()}
    notes = _Notes(version=1, pads=pads, floor_seen=base64.b64encode(bits).decode())
    save_map(path, findings.voxels, arena, notes.model_dump(mode="json"))


def load_findings(path: Path, arena: str, grid: Grid) -> Findings:
    """Refuses those of another arena, or on another grid."""
    saved = load_map(path)
    again = "Name another file in saved_map, and explore"
    if saved.arena != arena:
        raise InputError(
            f"{path}: the map is of another arena ({saved.arena!r:.200}), whose name, size or "
            f"poles differ from the arena file's. {again}."
        )
    if saved.voxels.grid != grid:
        raise InputError(
            f"{path}: the map has other cells than navigation.cell_m gives. "
            f"Set that to {saved.voxels.grid.cell_m:g}, or explore again."
        )
    notes = check(_Notes, saved.notes, f"{path}, in its notes")
    nx, ny, _ = floor_grid(grid, CELL_M).shape
    try:
        bits = zlib.decompressobj().decompress(base64.b64decode(notes.floor_seen), nx * ny)
    except (ValueError, zlib.error):
        bits = b""
    if len(bits) != -(-nx * ny // 8):
        raise InputError(f"{path}: its record of the floor is damaged. {again}.")
    seen = np.unpackbits(np.frombuffer(bits, np.uint8), count=nx * ny).astype(bool)
    return Findings(saved.voxels, notes.pads, seen)
