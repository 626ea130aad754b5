"""Where on the walls a marker may hang, and from where a forward camera could read it."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.config.navigation import BoxSettings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.missions.chart import Chart

_ALONG_M, _UP_M = 0.25, 0.45  # between spots
_LOWEST_M, _HIGHEST_M = 0.5, 2.4
_EYES_APART_M = 0.25
_NEAREST_M, _FARTHEST_M = 0.7, 3.0
_SLANT_RAD = math.radians(55)  # from head-on
_OFF_WALL_M = 0.25  # a sight line is checked from here, past the wall's own voxels
_SIGHT_STEPS = 24
_HEADINGS_RAD = np.linspace(-math.pi, math.pi, 16, endpoint=False)
_SLACK_RAD = math.radians(5)  # of the picture's edge, for the vehicle's tilt and error
_STOP_M = 5.0  # a stop and a turn take as long as flying this far
_SAME_EYE_M = 0.4


@dataclass(frozen=True, eq=False)
class Viewpoint:
    position_m: Vec3
    yaw_rad: float
    shows: Mask  # which of the spots
    worth: float


def wall_spots(arena: Arena, place_m: tuple[float, float]) -> Array:
    """Those of the floor plan within reach of a place, as (n, 6): a point and its normal."""
    room = BoxSettings(size_m=arena.size_m, position_m=(0.0, 0.0, arena.size_m[2] / 2))
    spots = [np.zeros((0, 6))]
    for box in (room, *arena.buildings):
        away_m = np.subtract(place_m, box.position_m[:2])
        if np.linalg.norm(away_m) > math.hypot(*box.size_m[:2]) / 2 + arena.wall_reach_m:
            continue
        top_m = min(box.position_m[2] + (box.size_m[2] - arena.wall_marker_m) / 2, _HIGHEST_M)
        count = 1 + math.ceil(max(top_m - _LOWEST_M, 0) / _UP_M)
        for side in range(4):
            angle_rad = math.radians(box.heading_deg + 90 * side)
            out = np.array((math.cos(angle_rad), math.sin(angle_rad)))
            along, length_m = out[::-1] * (-1, 1), box.size_m[1 - side % 2]
            steps = math.ceil(length_m / _ALONG_M)
            feet_m = np.outer(((np.arange(steps) + 0.5) / steps - 0.5) * length_m, along)
            feet_m += out * box.size_m[side % 2] / 2
            feet_m = feet_m[np.linalg.norm(feet_m - away_m, axis=1) <= arena.wall_reach_m]
            feet_m += box.position_m[:2]
            for z in np.linspace(min(_LOWEST_M, top_m), top_m, count):
                rest = (z, *(-out if box is room else out), 0.0)
                spots.append(np.hstack((feet_m, np.tile(rest, (len(feet_m), 1)))))
    return np.vstack(spots)


class Lookout:
    """Chooses where to hover, so that markers of `size_m` are at least `least_px` wide."""

    def __init__(self, chart: Chart, lens: Camera, size_m: float, least_px: float) -> None:
        self.used_m: list[Vec3] = []  # no place near these is offered again
        self._chart, self._size_m = chart, size_m
        self._reach_m = lens.fx * size_m / least_px
        self._across_rad = math.atan(lens.width / 2 / lens.fx) - _SLACK_RAD
        self._up_rad = math.atan(lens.height / 2 / lens.fy) - _SLACK_RAD

    def best(self, spots: Array, odds: Array, here_m: Vec3, height_m: float) -> Viewpoint | None:
        """At that height, the one that best shows the likeliest `spots`, for the way there."""
        eyes_m = self._eyes_m(spots, height_m)
        rays_m = spots[:, :3] - eyes_m[:, None]
        flat_m, range_m = np.linalg.norm(rays_m[..., :2], axis=2), np.linalg.norm(rays_m, axis=2)
        squareness = -(rays_m * spots[:, 3:]).sum(axis=2) / np.maximum(range_m, 1e-6)
        fit = (squareness > math.cos(_SLANT_RAD)) & (flat_m > _NEAREST_M)
        eye, spot = np.nonzero(fit & (range_m < self._reach_m * squareness))
        clear = self._in_sight(eyes_m[eye], spots[spot])
        eye, spot = eye[clear], spot[clear]
        rays_m, flat_m = rays_m[eye, spot], flat_m[eye, spot, None]
        ahead_m = rays_m[:, :2] @ np.array((np.cos(_HEADINGS_RAD), np.sin(_HEADINGS_RAD)))
        aside_m = np.sqrt(np.maximum(flat_m**2 - ahead_m**2, 0))
        framed = (aside_m + self._size_m < ahead_m * math.tan(self._across_rad)) & (
            np.abs(rays_m[:, 2:]) + 0.7 * self._size_m < ahead_m * math.tan(self._up_rad)
        )
        worth = np.zeros((len(eyes_m), len(_HEADINGS_RAD)))
        np.add.at(worth, eye, framed * (odds * squareness)[eye, spot, None] * ahead_m / flat_m)
        worth /= _STOP_M + np.linalg.norm(eyes_m - here_m, axis=1)[:, None]
        if not worth.any():
            return None
        best, heading = np.unravel_index(worth.argmax(), worth.shape)
        shows = np.zeros(len(spots), bool)
        shows[spot[(eye == best) & framed[:, heading]]] = True
        return Viewpoint(vec3(eyes_m[best]), float(_HEADINGS_RAD[heading]), shows, worth.max())

    def _eyes_m(self, spots: Array, height_m: float) -> Array:
        low_m, high_m = spots.min(axis=0) - _FARTHEST_M, spots.max(axis=0) + _FARTHEST_M
        x, y = np.meshgrid(*(np.arange(low_m[i], high_m[i], _EYES_APART_M) for i in (0, 1)))
        eyes_m = np.column_stack((x.ravel(), y.ravel(), np.full(x.size, height_m)))
        grid, settings = self._chart.voxels.grid, self._chart.settings
        eyes_m = eyes_m[((eyes_m > grid.origin_m) & (eyes_m < grid.far_corner_m)).all(axis=1)]
        fit = self._chart.clearance_m(eyes_m) >= settings.least_clearance_m + grid.cell_m / 2
        for used_m in self.used_m:
            fit &= np.linalg.norm(eyes_m - used_m, axis=1) > _SAME_EYE_M
        return np.compress(fit, eyes_m, 0)

    def _in_sight(self, eyes_m: Array, spots: Array) -> Mask:
        grid, blocked = self._chart.voxels.grid, self._chart.voxels.occupancy().blocked
        ends_m = spots[:, :3] + _OFF_WALL_M * spots[:, 3:]
        left = np.arange(len(spots))
        for share in np.linspace(0, 1, _SIGHT_STEPS, endpoint=False):
            points_m = ends_m[left] + share * (eyes_m[left] - ends_m[left])
            cells = ((points_m - grid.origin_m) / grid.cell_m).astype(np.intp)
            left = left[~blocked[tuple(cells.clip(0, np.subtract(grid.shape, 1)).T)]]
        return np.isin(np.arange(len(spots)), left)
