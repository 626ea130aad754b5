"""The floor that the downward camera has searched, in a place that is still being mapped."""

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.formats.encoding import as_png
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.occupancy import Mask, Occupancy
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import MapLayer
from cyberpilot.missions.floor_view import Sought, centres_m, floor_grid, readable, unhidden

Cells = NDArray[np.intp]  # indices into `points_m`

CELL_M = 0.2

_STEEPER = 0.2  # a cell is looked at again only from this much nearer to overhead
_RECHECKED = 100  # cells with each picture
_CORNERS = np.array(((-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0))) / 2
_MARGIN_M = 0.2  # above the vehicle, of what is taken to stand on the floor


class Coverage:
    """A cell is seen once a marker on it would have been whole in a picture that was searched.

    What hid a cell may be mapped only later. So each keeps where it was best seen from, and is
    tried again as the map grows.
    """

    def __init__(self, voxels: VoxelMap, sought: Sought, height_m: float) -> None:
        self.grid = floor_grid(voxels.grid, CELL_M)
        self.points_m = centres_m(self.grid).reshape(-1, 3)
        self.slant = np.full(len(self.points_m), np.inf)  # across over down, at the best sight
        self.most_slant = np.inf
        self._voxels, self._sought, self._height_m = voxels, sought, height_m
        self._eyes_m = self.points_m + np.array((0.0, 0.0, height_m))
        cells = (self.points_m - voxels.grid.origin_m) / voxels.grid.cell_m + 0.25
        self.columns = tuple(np.minimum(cells.astype(int), np.subtract(voxels.grid.shape, 1)).T[:2])
        self._rechecked = 0
        self.update()

    @property
    def seen(self) -> Mask:
        return np.asarray(np.isfinite(self.slant))

    @property
    def open(self) -> Mask:
        """Where nothing is known to stand."""
        return np.asarray(self._room_m > 0)

    def update(self) -> None:
        """From the map. Whatever it holds is taken to reach down to the floor."""
        grid = self._voxels.grid
        occupancy = self._voxels.occupancy()
        layers = grid.span(2, 0.0, self._height_m + _MARGIN_M).stop
        solid = np.zeros(grid.shape, bool)
        below = occupancy.blocked[:, :, layers - 1 :: -1]
        solid[:, :, layers - 1 :: -1] = np.logical_or.accumulate(below, axis=2)
        self._solid = Occupancy(grid, solid, solid)
        self.tops_m: Array = solid.sum(axis=2) * grid.cell_m
        free = (~solid[:, :, 0]).astype(np.uint8)
        self._room_m = cv2.distanceTransform(free, cv2.DIST_L2, 3)[self.columns] * grid.cell_m

    def look(self, lens: Camera, world_from_camera: Pose) -> None:
        eye_m = np.array(world_from_camera.position_m)
        slant = np.linalg.norm(self.points_m[:, :2] - eye_m[:2], axis=1) / max(eye_m[2], 0.01)
        cells = np.flatnonzero(slant < np.minimum(self.slant - _STEEPER, self.most_slant))
        cells = cells[self.open[cells]]
        points_m = self.points_m[cells]
        cells = cells[readable(points_m, self._solid, lens, world_from_camera, self._sought)]
        cells = cells[self._whole(cells, np.tile(eye_m, (len(cells), 1)))]
        self.slant[cells], self._eyes_m[cells] = slant[cells], eye_m
        self.recheck(_RECHECKED)

    def recheck(self, count: int) -> None:
        """The next so many cells, in turn."""
        cells = (self._rechecked + np.arange(count)) % len(self.slant)
        self._rechecked += count
        cells = cells[self.seen[cells]]
        eyes_m = self._eyes_m[cells]
        good = unhidden(self.points_m[cells], self._solid, eyes_m) & self._whole(cells, eyes_m)
        self.slant[cells[~good]] = np.inf

    def doubt(self, most_slant: float) -> None:
        """Where a pad would fit, only a steeper sight than this counts from now on."""
        self.most_slant = most_slant
        self.slant[self._roomy() & (self.slant > most_slant)] = np.inf
        self.slant[~self._roomy() & self.open] = 0.0

    def layer(self, t_s: float) -> MapLayer:
        """Full where there is floor left to see."""
        left = (self.open & ~self.seen).reshape(self.grid.shape[:2])
        picture = np.ascontiguousarray(left[:, ::-1].T * np.uint8(255))
        png = as_png(picture)
        return MapLayer(t_s, "search", self.grid.origin_m, CELL_M, png)

    def _roomy(self) -> Mask:
        return np.asarray(self._room_m > self._sought.size_m + self._voxels.grid.cell_m)

    def _whole(self, cells: Cells, eyes_m: Array) -> Mask:
        """Where a pad would fit, no corner of its marker may be hidden."""
        whole, roomy = np.ones(len(cells), bool), self._roomy()[cells]
        corners_m = self.points_m[cells[roomy], None] + _CORNERS * self._sought.size_m
        clear = unhidden(corners_m.reshape(-1, 3), self._solid, eyes_m[roomy].repeat(4, axis=0))
        whole[roomy] = clear.reshape(-1, 4).all(axis=1)
        return whole
