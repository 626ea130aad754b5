"""A picture redrawn as a level plane looks from straight above, in metres."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

_TILE = 8  # cells between the points that go through the lens model; the rest are interpolated
_LEAST_COSINE = 0.15  # off the axis
_UNSEEN_PX = -1e4


@dataclass(frozen=True, slots=True)
class PlanView:
    """Columns go along the map's x, and rows along its y. What the camera misses is black."""

    image: NDArray[np.uint8]
    corner_m: Array  # the centre of the first cell
    cell_m: float

    def to_map(self, cells: Array) -> Array:
        places_m: Array = self.corner_m + cells * self.cell_m
        return places_m


def plan_view(
    image: NDArray[np.uint8],
    lens: Camera,
    world_from_camera: Pose,
    centre_m: Array,
    reach_m: float,
    cell_m: float,
) -> PlanView:
    """Of the square that reaches this far to each side of `centre_m`, at that point's height."""
    tiles = max(2, round(2 * reach_m / cell_m / _TILE))
    # With a tile to spare on each side, as resizing does not extrapolate.
    steps_m = (np.arange(tiles + 2) - (tiles + 1) / 2) * _TILE * cell_m
    x, y = np.meshgrid(steps_m, steps_m)
    points_m = np.column_stack((x.ravel(), y.ravel(), np.zeros(x.size))) + centre_m
    rays = world_from_camera.inverse().apply_all(points_m)
    ahead = rays[:, 2] > _LEAST_COSINE * np.linalg.norm(rays, axis=1)
    pixels = np.full((len(rays), 2), _UNSEEN_PX, np.float32)
    if ahead.any():
        pixels[ahead] = lens.project(rays[ahead]).clip(_UNSEEN_PX, -_UNSEEN_PX)
    fine = cv2.resize(pixels.reshape(*x.shape, 2), None, fx=_TILE, fy=_TILE)
    fine = fine[_TILE:-_TILE, _TILE:-_TILE]
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    redrawn = cv2.remap(grey, fine[..., 0].copy(), fine[..., 1].copy(), cv2.INTER_LINEAR)
    corner_m = centre_m[:2] - (tiles * _TILE - 1) / 2 * cell_m
    return PlanView(np.asarray(redrawn, np.uint8), corner_m, cell_m)
