"""A mission's live map, and the questions that flying asks of it."""

import math
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from cyberpilot.config.settings import Settings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.depth_camera import DepthCamera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping.cells import SEEN
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.mapping.site import starting_map
from cyberpilot.mapping.top_view import top_view
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import DepthFrame, MapLayer
from cyberpilot.missions.senses import Depth
from cyberpilot.planning.plan import NoRoute, Plan
from cyberpilot.planning.planner import Planner, warm_up
from cyberpilot.planning.roadmap import Roadmap

STEP_M = 0.04  # between the points at which a way is looked at

_SHOWN_EVERY_S = 2.0
_LOWEST_M = 0.5  # that a way may dip to, unless it starts or ends lower
_FENCE_SLACK_M = 0.15  # a plan keeps this much more than the fence's margin, for its curves


class Chart:
    """Making one loads the kernels, which takes seconds: do it on the ground."""

    def __init__(self, settings: Settings, file: Path | None, can_see: bool) -> None:
        self.can_see = can_see
        self.settings = settings.navigation
        self.voxels = starting_map(self.settings, file, can_see)
        self._fence = settings.fence
        self._roadmaps: dict[Grid, Roadmap | None] = {}
        self._shown: tuple[float, tuple[int, int]] = (-math.inf, (0, 0))
        self._fence_room_m = self._room_inside_fence_m()
        self._warm_up()

    def see(self, depth: Depth, world_from_body: Pose) -> None:
        self.voxels.insert(
            depth.frame, depth.camera, world_from_body @ depth.camera.body_from_camera
        )

    def news(self, t_s: float) -> MapLayer | None:
        """The view from above, now and then, if it has changed."""
        shown_s, version = self._shown
        if t_s - shown_s < _SHOWN_EVERY_S or version == (id(self.voxels), self.voxels.version):
            return None
        self._shown = (t_s, (id(self.voxels), self.voxels.version))
        grid = self.voxels.grid
        below_top_m = max(grid.far_corner_m[2] - 4 * grid.cell_m, grid.cell_m)
        return top_view(self.voxels.occupancy().band(0.0, below_top_m), t_s)

    def planner(self, low_m: float, high_m: float) -> Planner:
        """For flight between two heights, as seen from above."""
        reach_m = self.settings.clearance_m
        band = self.voxels.occupancy().band(low_m - reach_m, high_m + reach_m)
        return self._planner(DistanceField.of(band), self._fence_room_m >= _FENCE_SLACK_M)

    def plan(self, start_m: Vec3, goal_m: Vec3, move_goal_m: float) -> Plan:
        """Level if it can be, as a forward camera sees little above or below. Raises NoRoute."""
        low_m, high_m = sorted((start_m[2], goal_m[2]))
        try:
            return self._plan(self.planner(low_m, high_m), start_m, goal_m, move_goal_m)
        except NoRoute:
            grid, fence = self.voxels.grid, self._fence
            heights_m = grid.origin_m[2] + (np.arange(grid.shape[2]) + 0.5) * grid.cell_m
            floor_m = _LOWEST_M if fence.floor_m is None else fence.floor_m + fence.margin_m
            top_m = math.inf if fence.ceiling_m is None else fence.ceiling_m - fence.margin_m
            allowed = (self._fence_room_m >= _FENCE_SLACK_M) & (
                (heights_m > min(max(floor_m, _LOWEST_M) + _FENCE_SLACK_M, low_m - grid.cell_m))
                & (heights_m < max(top_m - _FENCE_SLACK_M, high_m + grid.cell_m))
            )
            planner = self._planner(self.voxels.distance_field(), allowed)
            return self._plan(planner, start_m, goal_m, move_goal_m)

    def clearance_m(self, points_m: Array) -> Array:
        """From obstacles. It is zero in the fence's margin."""
        x, y, _ = self._cells(points_m)
        field, most_m = self.voxels.distance_field(), self.settings.clearance_m
        clearance_m = field.clearance_m(points_m)
        if (near := clearance_m < most_m).any():  # the field's own can be a cell short
            clearance_m[near] = Planner(field).clearance_m(points_m[near], most_m)
        return np.where(self._fence_room_m[x, y, 0] >= 0, clearance_m, 0.0)

    def seen(self, points_m: Array) -> Mask:
        """Whether the depth camera has looked there. With none, the map is taken at its word."""
        return np.asarray(
            (self.voxels.flags[self._cells(points_m)] & SEEN != 0) | (not self.can_see)
        )

    def room_m(self, start_m: Vec3, direction: Vec3, most_m: float) -> float:
        """How far it can fly straight, through space that is seen, without nearing anything."""
        least_m = self.settings.least_clearance_m
        along_m = np.arange(0.0, most_m + least_m + STEP_M, STEP_M)
        points_m = np.outer(along_m / math.hypot(*direction), direction) + start_m
        clearance_m = self.clearance_m(points_m)
        # Where it is already close, it may slide along, but never creep below the least.
        slack_m = 0.01 if clearance_m[0] > least_m + STEP_M else 1e-6
        tight = clearance_m < min(
            (least_m + self.settings.clearance_m) / 2, clearance_m[0] - slack_m
        )
        unseen = ~self.seen(points_m) & (along_m > least_m)
        return float(
            min((most_m, *(along_m[tight][:1] - STEP_M), *(along_m[unseen][:1] - least_m)))
        )

    def obstacle_points_m(self, around_m: Vec3, within_m: float) -> Array:
        """The (n, 2) centres of blocked cells at about that height."""
        grid, (x, y, z), reach_m = self.voxels.grid, around_m, self.settings.clearance_m
        across = (
            grid.span(0, x - within_m, x + within_m),
            grid.span(1, y - within_m, y + within_m),
        )
        blocked = self.voxels.occupancy().blocked[*across, grid.span(2, z - reach_m, z + reach_m)]
        cells = np.argwhere(blocked.any(axis=2)) + [span.start for span in across]
        points_m: Array = grid.origin_m[:2] + (cells + 0.5) * grid.cell_m
        return points_m

    def _planner(self, field: DistanceField, allowed: Mask) -> Planner:
        roadmap = self._roadmaps.get(field.grid)
        return Planner(field, self.settings.planner, allowed=allowed, roadmap=roadmap)

    def _plan(self, planner: Planner, start_m: Vec3, goal_m: Vec3, move_goal_m: float) -> Plan:
        radii_m = (self.settings.clearance_m, self.settings.least_clearance_m)
        plan = planner.plan(start_m, goal_m, *radii_m, move_goal_m)
        self._roadmaps[planner.field.grid] = planner.roadmap
        return plan

    def _cells(self, points_m: Array) -> tuple[NDArray[np.intp], ...]:
        grid = self.voxels.grid
        cells = np.floor((points_m - grid.origin_m) / grid.cell_m).astype(np.intp)
        return tuple(cells.clip(0, np.subtract(grid.shape, 1)).T)

    def _room_inside_fence_m(self) -> Array:
        """For each column of cells, how far it is inside the fence's margin."""
        grid, fence = self.voxels.grid, self._fence
        if not fence.polygon_m:
            return np.full((*grid.shape[:2], 1), math.inf)
        x, y = (np.indices(grid.shape[:2]) + 0.5) * grid.cell_m
        x, y, polygon = x + grid.origin_m[0], y + grid.origin_m[1], shapely.Polygon(fence.polygon_m)
        inside_m = shapely.distance(polygon.exterior, shapely.points(x, y))
        inside_m = np.where(shapely.contains_xy(polygon, x, y), inside_m, 0.0)
        return np.asarray(inside_m - fence.margin_m)[:, :, None]

    def _warm_up(self) -> None:
        warm_up(self.settings.planner)
        self.clearance_m(np.zeros((1, 3)))
        if self.can_see:
            camera = DepthCamera(Camera(16, 12, 10.0, 10.0, 7.5, 5.5))
            frame = DepthFrame(0.0, np.ones((12, 16), np.float32))
            scratch = VoxelMap(Grid((-1.0, -1.0, 0.0), 0.2, (10, 10, 10)))
            scratch.insert(frame, camera, Pose((0.0, 0.0, 0.5)))
