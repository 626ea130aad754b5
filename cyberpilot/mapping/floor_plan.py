"""What is known of an arena beforehand, laid onto a grid. A cell that is touched is blocked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.mapping.occupancy import Mask, Occupancy, check_size

_TOUCHING_CELLS = 1e-6  # a face that lies on a cell's edge does not enter it


@dataclass(frozen=True, slots=True)
class Box:
    centre_m: Vec3
    size_m: Vec3
    heading_rad: float = 0.0


def from_boxes(grid: Grid, boxes: Iterable[Box]) -> Occupancy:
    """Everything outside the boxes is free."""
    check_size(grid.shape, "The floor plan")
    blocked = np.zeros(grid.shape, dtype=bool)
    for box in boxes:
        cos, sin = math.cos(box.heading_rad), math.sin(box.heading_rad)
        long_m, wide_m, high_m = (side_m / 2 for side_m in box.size_m)
        reach_m = (
            long_m * abs(cos) + wide_m * abs(sin),
            long_m * abs(sin) + wide_m * abs(cos),
            math.inf if grid.flat else high_m,
        )
        spans = tuple(
            grid.span(axis, centre - reach, centre + reach)
            for axis, (centre, reach) in enumerate(zip(box.centre_m, reach_m, strict=True))
        )
        x, y = (
            grid.origin_m[axis] + (cells + 0.5) * grid.cell_m - box.centre_m[axis]
            for axis, cells in enumerate(np.ogrid[spans[0], spans[1]])
        )
        # The spans have tried the grid's axes as separating lines; these are the box's own.
        cell_m = grid.cell_m * ((abs(cos) + abs(sin)) / 2 - _TOUCHING_CELLS)
        along, across = abs(x * cos + y * sin), abs(y * cos - x * sin)
        blocked[spans] |= ((along < long_m + cell_m) & (across < wide_m + cell_m))[:, :, None]
    return Occupancy(grid, blocked, np.ones_like(blocked))


def resampled(plan: Occupancy, grid: Grid) -> Occupancy:
    """`plan` on another grid. A flat plan is extruded, and what it does not cover is unknown."""
    if plan.grid == grid:
        return plan
    check_size(grid.shape, "The floor plan")
    blocked = _touching(plan.blocked, plan.grid, grid, beyond=False)
    doubtful = _touching(~plan.known, plan.grid, grid, beyond=True)
    return Occupancy(grid, blocked, blocked | ~doubtful)


def _touching(mask: Mask, source: Grid, target: Grid, beyond: bool) -> Mask:
    """The target's cells that overlap a set cell, or with `beyond`, the source's outside."""
    slack_m = _TOUCHING_CELLS * source.cell_m
    # The axis that shrinks most goes first, so that no step is larger than both grids.
    for axis in sorted(range(3), key=lambda axis: target.shape[axis] / source.shape[axis]):
        if axis == 2 and source.flat:
            mask = np.repeat(mask, target.shape[2], axis=2)
            continue
        layers = np.moveaxis(mask, axis, 0)
        result = np.empty((target.shape[axis], *layers.shape[1:]), dtype=bool)
        least_m, most_m = source.origin_m[axis] - slack_m, source.far_corner_m[axis] + slack_m
        for index in range(len(result)):
            low_m = target.origin_m[axis] + index * target.cell_m
            high_m = low_m + target.cell_m
            outside = beyond and (low_m < least_m or high_m > most_m)
            result[index] = outside or layers[source.span(axis, low_m, high_m)].any(axis=0)
        mask = np.moveaxis(result, 0, axis)
    return np.ascontiguousarray(mask)
