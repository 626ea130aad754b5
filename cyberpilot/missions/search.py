"""Where a rover may be, and where to look next: the probability grid of Roggi et al. (2023)."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from cyberpilot.formats.encoding import as_png
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.messages import MapLayer
from cyberpilot.missions import moves
from cyberpilot.missions.floor_view import Sought, centres_m, floor_grid, floor_view
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.travel import travel
from cyberpilot.planning.lattice import Lattice

if TYPE_CHECKING:
    from cyberpilot.missions.chart import Chart

Place = tuple[float, float]

_CELL_M = 0.25
_ROVER_ROOM_M = 0.15  # its middle is no nearer than this to an obstacle
_OPEN_M = 2.25  # the side of the square whose open share is a cell's prior
_MISSED = 0.3  # the chance that one picture misses a marker that it could have read
_LEAST = 0.01  # of its prior is left to any cell, as the map and the pose may be wrong
_STRAIGHT_M = 0.5  # that a rover drives between turns, which sets how fast it diffuses
_FORGET_S = 400.0  # for all that diffusion does not explain
_LOOK_EVERY_S = 0.25
_SHOWN_EVERY_S = 3.0
_PLACES_APART = 3  # cells, between the places that are weighed
_LEG_S = 3.0  # lost in starting any leg
_SHORTEST_LEG_M = 1.2
_JOIN_M = 0.8  # the next leg is chosen this far before the end of the last
_MOST_FAILURES = 8  # of legs in a row


class Search:
    """The prior is open space. What a camera could have read and did not is discounted."""

    def __init__(self, chart: "Chart", sought: Sought, rover_m_s: float = 0.2) -> None:
        self.sought, self._chart = sought, chart
        self.grid = floor_grid(chart.voxels.grid, _CELL_M)
        self.places_m = centres_m(self.grid)[..., :2]
        self._open = self._room_m(sought.height_m + 0.3) >= _ROVER_ROOM_M
        side = round(_OPEN_M / _CELL_M)
        around = cv2.blur(self._open.astype(float), (side, side), borderType=cv2.BORDER_CONSTANT)
        self._prior: Array = np.asarray(self._open * around**2, float)
        self._left = np.ones(self._open.shape)  # of each cell's prior
        self._spread_m2_s = rover_m_s * _STRAIGHT_M / 4
        self._shunned = np.zeros(self._open.shape, bool)  # places that could not be flown to
        self._aged_s: float | None = None
        self._looked_s = self._shown_s = -math.inf

    @property
    def probability(self) -> Array:
        """Indexed [x, y]. It adds up to 1."""
        weight: Array = self._prior * self._left
        return weight / (float(weight.sum()) or 1.0)

    def look(self, lens: Camera, world_from_camera: Pose, sought: Sought | None = None) -> None:
        """A picture from there was searched, and did not show it."""
        obstacles = self._chart.voxels.occupancy()
        seen = floor_view(self.grid, obstacles, lens, world_from_camera, sought or self.sought)
        self._left[seen] = np.maximum(self._left[seen] * _MISSED, _LEAST)

    def rule_out(self, place_m: Place, radius_m: float) -> None:
        """Another rover is there, and rovers keep apart."""
        self._left[self._from_m(place_m) <= radius_m] = _LEAST

    def suspect(self, place_m: Place, radius_m: float, share: float = 0.9) -> None:
        """It was seen or lost about there, so that `share` of the probability goes there."""
        near = np.exp(-0.5 * (self._from_m(place_m) / radius_m) ** 2)
        if (weight := (near * self._prior).sum()) > 0:
            self._left = np.minimum(self._left, 1.0)  # an older suspicion is dropped
            total = (self._prior * self._left).sum()
            self._left += near * total / weight * share / (1 - share)
            self._shunned[:] = False

    def age(self, t_s: float) -> None:
        """Probability leaks back between open neighbours, as the rover may have moved."""
        passed_s, self._aged_s = 0.0 if self._aged_s is None else t_s - self._aged_s, t_s
        rate = self._spread_m2_s * passed_s / _CELL_M**2
        steps = min(math.ceil(rate / 0.2), 50)  # an explicit step is stable below a quarter
        for _ in range(steps):
            for left, free in ((self._left, self._open), (self._left.T, self._open.T)):
                flow = min(rate / steps, 0.2) * np.diff(left, axis=0) * (free[1:] & free[:-1])
                left[:-1] += flow
                left[1:] -= flow
        self._left += (1 - self._left) * -math.expm1(-passed_s / _FORGET_S)

    def watch(self, helm: Helm) -> None:
        """At each step: discounts what the main camera sees, and shows the map now and then."""
        if helm.detections and (t_s := helm.detections[-1].t_s) - self._looked_s >= _LOOK_EVERY_S:
            self._looked_s = t_s
            self.age(t_s)
            if helm.state.localised:
                self.look(helm.header.camera, helm.world_from_body(t_s) @ helm.body_from_camera)
        if helm.t_s - self._shown_s >= _SHOWN_EVERY_S:
            self._shown_s = helm.t_s
            helm.outbox.append(self.layer(helm.t_s))

    def layer(self, t_s: float) -> MapLayer:
        probability = self.probability
        picture = np.rint(255 * probability / (probability.max() or 1.0)).astype(np.uint8)
        png = as_png(picture[:, ::-1].T)
        return MapLayer(t_s, "search", self.grid.origin_m, _CELL_M, png)

    def best_place(self, helm: Helm, height_m: float, speed_m_s: float) -> Vec3 | None:
        """The one whose way sweeps the most probability for each second that it takes."""
        room_m, settings = self._room_m(height_m), self._chart.settings
        free = room_m >= settings.least_clearance_m - _CELL_M / 4
        if not free.any():
            return None
        away_m = self._from_m(helm.here_m[:2])
        x, y = np.unravel_index(np.where(free, away_m, np.inf).argmin(), free.shape)
        lattice = Lattice(free[:, :, None])
        way_m = lattice.flood([(int(x), int(y), 0)])[..., 0] * _CELL_M
        fit = np.isfinite(way_m) & (room_m >= settings.clearance_m) & ~self._shunned
        cells = np.argwhere(fit & (away_m >= _SHORTEST_LEG_M))
        # One from each block of cells, so that a narrow street has its places too.
        cells = cells[np.unique(cells // _PLACES_APART, axis=0, return_index=True)[1]]
        probability, swath = self.probability, self._swath_cells(helm.header.camera, height_m)
        turn_rad_s = math.radians(helm.settings.control.turn_rate_deg_s)
        best: tuple[float, Vec3 | None] = (-1.0, None)
        for i, j in cells.tolist():
            route = lattice.route_to((i, j, 0)).cells
            swept = np.zeros(free.shape, np.uint8)
            cv2.polylines(swept, [route[:, 1::-1].astype(np.int32)], False, (1,), swath)
            onward_m = vec3(np.append(self.places_m[tuple(route[:6][-1, :2])], height_m))
            turn_rad = abs(rotations.wrap(moves.bearing_rad(helm.here_m, onward_m) - helm.yaw_rad))
            time_s = _LEG_S + way_m[i, j] / speed_m_s + 2 * turn_rad / turn_rad_s
            if (rate := probability[swept > 0].sum() / time_s) > best[0]:
                best = (rate, vec3(np.append(self.places_m[i, j], height_m)))
        return best[1]

    def shun(self, place_m: Place) -> None:
        """There was no way there."""
        self._shunned |= self._from_m(place_m) < _SHORTEST_LEG_M

    def _swath_cells(self, lens: Camera, height_m: float) -> int:
        share = min(lens.width / lens.fx, lens.height / lens.fy, 2.0)
        swath_m = share * (height_m - self.sought.height_m) - 2 * self.sought.size_m
        return max(round(swath_m / _CELL_M) - 1, 1)

    def _room_m(self, height_m: float) -> Array:
        points_m = centres_m(self.grid, height_m)
        return self._chart.clearance_m(points_m.reshape(-1, 3)).reshape(points_m.shape[:2])

    def _from_m(self, place_m: Place) -> Array:
        return np.asarray(np.linalg.norm(self.places_m - place_m, axis=2))


def fly_search(
    helm: Helm, search: Search, height_m: float, speed_m_s: float, found: Callable[[], object]
) -> Doing[None]:
    """Until `found()`, which is asked at each step. It returns still flying its last leg.

    `height_m` is in the map. The state's time-out ends a search that finds nothing.
    """
    legs = _legs(helm, search, height_m, speed_m_s)
    try:
        while not found():
            search.watch(helm)
            next(legs)
            yield
    finally:
        legs.close()


def _legs(helm: Helm, search: Search, height_m: float, speed_m_s: float) -> Doing[None]:
    failures = 0
    while True:
        if (goal_m := search.best_place(helm, height_m, speed_m_s)) is None:
            raise MissionError("there is no open place left to search from")
        yield
        try:
            yield from travel(helm, goal_m, speed_m_s, move_goal_m=0.7, near_m=_JOIN_M)
            failures = 0
        except MissionError:
            if (failures := failures + 1) >= _MOST_FAILURES or helm.blind:
                raise
            search.shun(goal_m[:2])
        yield
