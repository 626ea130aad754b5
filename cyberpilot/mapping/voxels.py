"""The probabilistic voxel map that depth frames build up."""

import math

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.geometry.depth_camera import DepthCamera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping import cells, floor_plan, rays
from cyberpilot.mapping.cells import BLOCKED, PLAN_BLOCKED, PLAN_FREE, SEEN, Bounds, Bytes, Evidence
from cyberpilot.mapping.depth_filter import Floats
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.distance_kernels import transform_m
from cyberpilot.mapping.occupancy import Mask, Occupancy, check_size
from cyberpilot.messages import DepthFrame

LIMIT_CELLS = 20_000_000  # about 300 MB at the peak, which a Pi can just spare
REACH_M = 2.0  # obstacles farther off than this change no plan
_PLAN_SLACK_M = 0.25  # a wall of the plan, seen from a pose this far out, is still that wall

Window = tuple[slice, ...]


class VoxelMap:
    """The grid's bottom face is the floor, which is not mapped. For one thread at a time.

    `version` rises whenever a cell becomes blocked or stops being so. What the methods return is
    a snapshot, which later frames leave alone.
    """

    def __init__(self, grid: Grid, plan: Occupancy | None = None, reach_m: float = REACH_M) -> None:
        check_size(grid.shape, "The voxel map", LIMIT_CELLS)
        if grid.flat:
            raise InputError("The voxel map is only one cell high. Give it the arena's height.")
        self.grid, self.reach_m, self.version = grid, reach_m, 0
        self.evidence: Evidence = np.zeros(grid.shape, np.int8)
        self.flags: Bytes = np.zeros(grid.shape, np.uint8)
        self._marks: Bytes = np.zeros(grid.shape, np.uint8)
        self._frames = 0
        self._stale: Bounds = np.array(((0, 0, 0), grid.shape), np.int64)
        self._field: DistanceField | None = None
        self._near_plan: Mask | None = None
        if plan is not None:
            plan = floor_plan.resampled(plan, grid)
            self.flags[plan.known] = PLAN_FREE
            self.flags[plan.blocked] = PLAN_BLOCKED | BLOCKED
            self.evidence[plan.blocked] = cells.MOST_EVIDENCE

    def insert(self, depth: DepthFrame, camera: DepthCamera, world_from_camera: Pose) -> None:
        """The pose is that at the frame's time. A frame with no finite pose is passed over."""
        if depth.depth_m.shape != (camera.lens.height, camera.lens.width):
            raise ValueError("the depth frame is not the size of its camera's lens")
        if not np.isfinite((*world_from_camera.position_m, *world_from_camera.rotation)).all():
            return
        self._frames += 1
        marked = rays.mark(
            depth.depth_m,
            camera,
            world_from_camera,
            self.grid,
            self.flags,
            self._marks,
            self._frames,
        )
        self.version += cells.absorb(self._marks, marked, self.evidence, self.flags, self._stale)

    def occupancy(self, seen_only: bool = False) -> Occupancy:
        """With `seen_only`, the plan's word that a cell is free does not make it known."""
        knowing = BLOCKED | SEEN if seen_only else BLOCKED | SEEN | PLAN_FREE
        return Occupancy(self.grid, self.flags & BLOCKED != 0, self.flags & knowing != 0)

    def distance_field(self) -> DistanceField:
        """Exact up to `reach_m`, where it stops. Unknown cells count as free.

        Only the part within reach of a change is worked out again.
        """
        if self._field and (self._stale[0] >= self._stale[1]).any():
            return self._field
        reach = math.ceil(self.reach_m / self.grid.cell_m)
        inner, outer = self._grown(self._stale, reach), self._grown(self._stale, 2 * reach)
        fresh_m = transform_m(self.flags[_window(outer)] & BLOCKED != 0, self.grid.cell_m)
        np.minimum(fresh_m, np.float32(self.reach_m), out=fresh_m)
        distance_m: Floats = fresh_m
        if self._field and fresh_m.shape != self.grid.shape:
            distance_m = self._field.distance_m.copy()
            distance_m[_window(inner)] = fresh_m[_window(inner - outer[0])]
        self._stale[:] = (self.grid.shape, (0, 0, 0))
        self._field = DistanceField(self.grid, distance_m)
        return self._field

    def unmapped(self) -> Occupancy:
        """Only the obstacles that the camera found and the plan does not explain."""
        return Occupancy(self.grid, self._unmapped((slice(None),)), self.occupancy().known)

    def unmapped_points_m(self, around_m: Vec3, within_m: float) -> Array:
        """The (n, 3) centres of the unmapped cells near a point."""
        grid = self.grid
        window = tuple(
            grid.span(axis, at_m - within_m, at_m + within_m) for axis, at_m in enumerate(around_m)
        )
        found = np.argwhere(self._unmapped(window)) + [span.start for span in window]
        points_m: Array = grid.origin_m + (found + 0.5) * grid.cell_m
        return np.compress(np.linalg.norm(points_m - around_m, axis=1) <= within_m, points_m, 0)

    def _unmapped(self, window: Window) -> Mask:
        if self._near_plan is None:
            from_plan_m = transform_m(self.flags & PLAN_BLOCKED != 0, self.grid.cell_m)
            self._near_plan = from_plan_m <= max(_PLAN_SLACK_M, 1.01 * self.grid.cell_m)
        unmapped: Mask = (self.flags[window] & BLOCKED != 0) & ~self._near_plan[window]
        return unmapped

    def _grown(self, box: Bounds, by_cells: int) -> Bounds:
        return np.asarray(np.clip((box[0] - by_cells, box[1] + by_cells), 0, self.grid.shape))


def _window(box: Bounds) -> Window:
    return tuple(slice(low, high) for low, high in box.T)
