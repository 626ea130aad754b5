"""Where to look next: along the lanes, and then wherever errands have left gaps."""

import math

import cv2
import numpy as np
import shapely

from cyberpilot.formats.encoding import as_png
from cyberpilot.geometry.fence import Point
from cyberpilot.messages import MapLayer
from cyberpilot.planning.coverage import Sweep, swath_ahead_m

_CELL_M = 2.0
_OVERLAP = 0.05
_FRAMES = 6  # in which a cell must be, for a balloon there to be accepted
_BELOW_M = 3.0  # nearer than this, a balloon is under the picture
_LEAD_M = 14.0  # enough to brake in from the highest speed
_TURN_SHARE = 0.4  # of the camera's reach, short of a lane's end


class Survey:
    def __init__(self, corners_m: list[Point], reach_m: float, field_rad: float, start_m: Point):
        self.sweep = Sweep(corners_m, swath_ahead_m(reach_m, field_rad, _OVERLAP), start_m)
        self.turn_m = _TURN_SHARE * reach_m
        self._reach_m, self._cos = reach_m, math.cos(field_rad / 2)
        self._origin_m = np.min(corners_m, axis=0)
        shape = np.ceil(np.ptp(corners_m, axis=0) / _CELL_M).astype(int)
        self._x_m, self._y_m = (np.indices(tuple(shape)) + 0.5) * _CELL_M + self._origin_m[
            :, None, None
        ]
        self._inside = shapely.contains_xy(shapely.Polygon(corners_m), self._x_m, self._y_m)
        self._frames = np.zeros(shape, int)
        self._gap: tuple[int, ...] | None = None

    def see(self, here_m: Point, yaw_rad: float) -> None:
        """With each picture."""
        x, y = self._x_m - here_m[0], self._y_m - here_m[1]
        range_m, ahead_m = np.hypot(x, y), x * math.cos(yaw_rad) + y * math.sin(yaw_rad)
        self._frames += (
            (range_m < self._reach_m) & (ahead_m > self._cos * range_m) & (range_m > _BELOW_M)
        )

    def goal_m(self, here_m: Point, whole_leg: bool = False) -> Point | None:
        """None once the whole field has been seen."""
        self.sweep.advance(here_m, self.turn_m)
        if self.sweep.ahead_m:
            return self.sweep.ahead_m[0] if whole_leg else self.sweep.aim_m(_LEAD_M)
        range_m = np.hypot(self._x_m - here_m[0], self._y_m - here_m[1])
        unseen = self._inside & (self._frames < _FRAMES)
        if self._gap is None or not unseen[self._gap] or range_m[self._gap] < _BELOW_M:
            # Large gaps are worth going further for.
            size = cv2.blur(unseen.astype(np.float32), (7, 7))
            worth = np.where(unseen & (range_m > _BELOW_M + 1), size / (range_m + self._reach_m), 0)
            self._gap = tuple(map(int, np.unravel_index(worth.argmax(), worth.shape)))
            if not worth[self._gap]:
                self._gap = None
                return None
        return float(self._x_m[self._gap]), float(self._y_m[self._gap])

    def give_up_goal(self) -> None:
        if self.sweep.ahead_m:
            self.sweep.skip()
        elif self._gap:
            self._frames[self._gap] = _FRAMES

    def layer(self, t_s: float) -> MapLayer:
        seen = (self._inside & (self._frames >= _FRAMES)).T[::-1]
        png = as_png(255 * seen.astype(np.uint8))
        x, y = self._origin_m.tolist()
        return MapLayer(t_s, "search", (x, y, 0.0), _CELL_M, png)
