"""The voxel map that a flight starts with."""

import math
from pathlib import Path

from cyberpilot.config.navigation import NavigationSettings
from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping import floor_plan
from cyberpilot.mapping.files import read_map
from cyberpilot.mapping.occupancy import Occupancy, check_size
from cyberpilot.mapping.voxels import LIMIT_CELLS, VoxelMap

_USUAL_SIZE_M = (20.0, 20.0, 3.0)


def starting_map(settings: NavigationSettings, file: Path | None, can_see: bool) -> VoxelMap:
    """The space, walled in by one more cell, with the known boxes and the file's obstacles.

    A vehicle that cannot see obstacles must keep out of what the file leaves unknown.
    """
    plan = read_map(file) if file else None
    grid = _grid(settings, plan)
    check_size(grid.shape, "navigation.size_m", LIMIT_CELLS)
    boxes = (
        floor_plan.Box(box.position_m, box.size_m, math.radians(box.heading_deg))
        for box in settings.boxes
    )
    blocked = floor_plan.from_boxes(grid, boxes).blocked
    blocked[[0, -1]] = blocked[:, [0, -1]] = blocked[:, :, -1] = True
    known = blocked | bool(settings.boxes or not can_see)
    if plan is not None:
        plan = floor_plan.resampled(plan, grid)
        blocked |= plan.blocked if can_see else plan.blocked | ~plan.known
        known = blocked | plan.known
    return VoxelMap(grid, Occupancy(grid, blocked, known))


def space_of(voxels: VoxelMap) -> dict[str, object]:
    """The settings that would give a starting map this grid."""
    grid = voxels.grid
    (x, y, _), (far_x, far_y, top_m), wall_m = grid.origin_m, grid.far_corner_m, grid.cell_m
    size_m = (far_x - x - 2 * wall_m, far_y - y - 2 * wall_m, top_m - wall_m)
    return {"size_m": size_m, "centre_m": ((x + far_x) / 2, (y + far_y) / 2)}


def _grid(settings: NavigationSettings, plan: Occupancy | None) -> Grid:
    (x, y), (length_m, width_m, top_m) = settings.centre_m, settings.size_m or _USUAL_SIZE_M
    low_m, high_m = (x - length_m / 2, y - width_m / 2), (x + length_m / 2, y + width_m / 2)
    if plan is not None and settings.size_m is None:
        low_m, high_m = plan.grid.origin_m[:2], plan.grid.far_corner_m[:2]
        top_m = top_m if plan.grid.flat else plan.grid.far_corner_m[2]
    if top_m < 2 * settings.clearance_m:
        raise InputError(
            f"The space to map reaches only {top_m:g} m above the floor at z = 0, which leaves no "
            "room to fly. Set navigation.size_m."
        )
    cell_m = settings.cell_m
    return Grid.covering(
        (low_m[0] - cell_m, low_m[1] - cell_m, 0.0),
        (high_m[0] + cell_m, high_m[1] + cell_m, top_m + cell_m),
        cell_m,
    )
