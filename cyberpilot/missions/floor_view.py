"""Where on the floor a camera really could read a marker."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.occupancy import Mask, Occupancy

_CORNERS = np.array(((-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0))) / 2
_PAPER_SHARE = 1.3  # the detector needs the white border too
_LENS_CLEAR_M = 0.25  # a camera on a wall is inside that wall's voxels
_LITTER_M = 0.2  # above the marker; lower voxels are the floor's own, or the thing that carries it


@dataclass(frozen=True, slots=True)
class Sought:
    """A marker that lies flat."""

    size_m: float
    height_m: float = 0.0
    least_px: float = 18.0  # across its narrowest way: three for each square of a 4 by 4 ArUco
    least_slope_rad: float = math.radians(15)  # of the line of sight; flatter, glare hides it


def floor_grid(space: Grid, cell_m: float) -> Grid:
    """A flat grid under a chart's."""
    x, y, _ = space.far_corner_m
    return Grid.covering((*space.origin_m[:2], 0.0), (x, y, cell_m), cell_m)


def centres_m(floor: Grid, height_m: float = 0.0) -> Array:
    """Of its cells, as (nx, ny, 3)."""
    x, y = (np.indices(floor.shape[:2]) + 0.5) * floor.cell_m
    return np.dstack((x + floor.origin_m[0], y + floor.origin_m[1], np.full_like(x, height_m)))


def floor_view(
    floor: Grid, obstacles: Occupancy, lens: Camera, world_from_camera: Pose, sought: Sought
) -> Mask:
    """The (nx, ny) cells at whose centres it would be in the picture, legible and unhidden."""
    points_m = centres_m(floor, sought.height_m).reshape(-1, 3)
    return readable(points_m, obstacles, lens, world_from_camera, sought).reshape(floor.shape[:2])


def readable(
    points_m: Array, obstacles: Occupancy, lens: Camera, world_from_camera: Pose, sought: Sought
) -> Mask:
    """The same for (n, 3) places. Each test is made only of what passed the cheaper ones."""
    camera_from_world, eye_m = world_from_camera.inverse(), np.array(world_from_camera.position_m)
    range_m = np.linalg.norm(points_m - eye_m, axis=1)
    steep = eye_m[2] - points_m[:, 2] > range_m * math.sin(sought.least_slope_rad)
    ahead = camera_from_world.apply_all(points_m)[:, 2] > range_m * _least_cosine(lens)
    left = np.flatnonzero(steep & ahead)
    if len(left):
        paper_m = points_m[left, None] + _CORNERS * _PAPER_SHARE * sought.size_m
        corners_m = camera_from_world.apply_all(paper_m.reshape(-1, 3))
        pixels = lens.project(corners_m).reshape(-1, 4, 2)
        inside = ((pixels >= 0) & (pixels <= (lens.width - 1, lens.height - 1))).all(axis=(1, 2))
        inside &= (corners_m[:, 2] > 0).reshape(-1, 4).all(axis=1)
        left = left[inside & (_narrowest_px(pixels) >= _PAPER_SHARE * sought.least_px)]
    mask = np.zeros(len(points_m), bool)
    mask[left] = unhidden(points_m[left], obstacles, eye_m)
    return mask


def unhidden(points_m: Array, obstacles: Occupancy, eye_m: Array) -> Mask:
    """Whether no obstacle stands on each of (n, 3) low places, or between it and the eye."""
    grid, rays_m = obstacles.grid, eye_m - points_m
    range_m = np.linalg.norm(rays_m, axis=1)[:, None]
    shares = np.linspace(0, 1, 2 + int(range_m.max(initial=0) / (0.7 * grid.cell_m)))
    steps_m = rays_m[:, None] * shares[:, None]
    steps_m[..., 2] = np.maximum(steps_m[..., 2], _LITTER_M + grid.cell_m)
    cells = np.floor((points_m[:, None] + steps_m - grid.origin_m) / grid.cell_m).astype(np.intp)
    x, y, z = np.moveaxis(cells.clip(0, np.subtract(grid.shape, 1)), 2, 0)
    hit = obstacles.blocked[x, y, z] & ((1 - shares) * range_m > _LENS_CLEAR_M)
    return np.asarray(~hit.any(axis=1))


@functools.lru_cache(maxsize=8)
def _least_cosine(lens: Camera) -> float:
    """Of the angle off the axis. Beyond the picture's corners a lens model folds back into it."""
    corners = (_CORNERS[:, :2] + 0.5) * (lens.width - 1, lens.height - 1)
    return 1 / math.hypot(1, np.linalg.norm(lens.normalise(corners), axis=1).max())


def _narrowest_px(corners: Array) -> Array:
    """The least singular value of the map from a unit square to each of (n, 4, 2) outlines."""
    a, b = (corners[:, 1] - corners[:, 0] + corners[:, 2] - corners[:, 3]).T / 2
    c, d = (corners[:, 3] - corners[:, 0] + corners[:, 2] - corners[:, 1]).T / 2
    narrowest_px: Array = np.abs(np.hypot(a + d, b - c) - np.hypot(a - d, b + c)) / 2
    return narrowest_px
