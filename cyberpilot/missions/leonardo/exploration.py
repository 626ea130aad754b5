"""Flying from one next best view to another, until the floor has been seen."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.cells import SEEN
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.leonardo.coverage import CELL_M, Cells, Coverage
from cyberpilot.missions.travel import travel
from cyberpilot.planning.next_view import LEAST_GAIN_M2, Prospect, View, next_view, warm_up
from cyberpilot.planning.plan import NoRoute

_VIEWS_APART_M = 0.8
_MOST_VIEWS = 400  # in a larger arena they are farther apart
_JOIN_M = 1.1  # the next view is chosen this far before the last, so that it need not stop
_LOW_M = (0.4, 1.0)  # whatever stands on the floor passes between these heights
_SCRAP_M = 3.0  # floor with little else unseen this near is dear to come back for
_FAILED = 0.3  # of its worth is left to a cell that a view should have shown, and did not
_MOST_FAILURES = 12  # of legs in a row
_SETTLE_S = 0.3  # for a picture from the view itself


class Exploration:
    def __init__(
        self, chart: Chart, coverage: Coverage, height_m: float, speed_m_s: float, reach_m: float
    ) -> None:
        """`reach_m` is the radius of the floor that is searched from that height."""
        self._chart, self._coverage = chart, coverage
        self._height_m, self._speed_m_s, self._reach_m = height_m, speed_m_s, reach_m
        self._hope = np.ones(len(coverage.points_m))
        self._shunned_m: list[tuple[float, float]] = []
        warm_up()

    def look_closer(self, most_slant: float) -> None:
        """Something was missed, so it goes over what it saw only from the side."""
        self._coverage.doubt(most_slant)
        self._reach_m = min(self._reach_m, 0.9 * most_slant * self._height_m)
        self._hope[:] = 1.0
        self._shunned_m.clear()

    def fly(self, helm: Helm, enough_m2: Callable[[], float]) -> Doing[None]:
        """Until no more than that much floor is left that a view could show."""
        failures = 0
        while True:
            try:
                cells, view = yield from self._choose(helm)
                if view is None or view.left_m2 <= enough_m2():
                    return
                yield from self._visit(helm, view, cells[view.shows])
                failures = 0
            except (MissionError, NoRoute) as error:
                if (failures := failures + 1) >= _MOST_FAILURES or helm.blind:
                    raise MissionError(str(error)) from None
                yield from helm.wait(_SETTLE_S)

    def _choose(self, helm: Helm) -> Doing[tuple[Cells, View | None]]:
        coverage, height_m = self._coverage, self._height_m
        coverage.update()
        views_m = self._views_m()
        yield
        goals_m = np.column_stack((views_m, np.full(len(views_m), height_m)))
        planner = self._chart.planner(height_m, height_m)
        way_m = planner.costs_m(helm.here_m, goals_m, self._chart.settings.least_clearance_m)
        yield
        unseen = coverage.open & ~coverage.seen
        side = round(_SCRAP_M / CELL_M)
        sheet = unseen.reshape(coverage.grid.shape[:2]).astype(float)
        around = cv2.blur(sheet, (side, side), borderType=cv2.BORDER_CONSTANT).ravel()
        cells, voxels = np.flatnonzero(unseen), self._chart.voxels
        hope = self._hope[cells]
        worth = np.where(hope < 1, hope, 1 / np.maximum(around[cells], 0.15))
        low = voxels.flags[:, :, voxels.grid.span(2, *_LOW_M)][coverage.columns]
        unmapped = coverage.open & ~(low & SEEN).any(axis=1)
        prospect = Prospect(
            voxels.grid,
            coverage.tops_m,
            height_m,
            views_m,
            way_m,
            coverage.points_m[cells, :2],
            worth,
            coverage.points_m[unmapped, :2],
            CELL_M**2,
            self._reach_m,
        )
        turn_rad_s = math.radians(helm.settings.control.turn_rate_deg_s)
        motion = (helm.here_m[:2], helm.yaw_rad, self._speed_m_s, turn_rad_s)
        return cells, (yield from next_view(prospect, *motion))

    def _views_m(self) -> Array:
        """The roomiest place in each block, so that a narrow street has views down its middle."""
        points_m, settings = self._coverage.points_m, self._chart.settings
        room_m = self._chart.clearance_m(points_m + np.array((0.0, 0.0, self._height_m)))
        fit = room_m >= settings.least_clearance_m + 0.04
        for place_m in self._shunned_m:
            fit &= np.linalg.norm(points_m[:, :2] - place_m, axis=1) > _VIEWS_APART_M / 2
        places_m, room_m = points_m[fit, :2], np.minimum(room_m[fit], settings.clearance_m + 0.3)
        apart_m = max(_VIEWS_APART_M, CELL_M * math.sqrt(len(points_m) / _MOST_VIEWS))
        blocks, within = np.divmod(places_m / apart_m, 1)
        order = np.argsort(0.05 * np.abs(within - 0.5).sum(axis=1) - room_m, kind="stable")
        return places_m[order[np.unique(blocks[order], axis=0, return_index=True)[1]]]

    def _visit(self, helm: Helm, view: View, cells: Cells) -> Doing[None]:
        """It gives the view up as soon as that has nothing more to show."""
        coverage, goal_m = self._coverage, (*view.place_m, self._height_m)
        passing = math.dist(helm.here_m[:2], view.place_m) > _JOIN_M + 0.4

        def spent() -> bool:
            left_m2 = (coverage.open & ~coverage.seen)[cells].sum() * CELL_M**2
            return bool(left_m2 < LEAST_GAIN_M2 / 2)

        leg = travel(helm, goal_m, self._speed_m_s, move_goal_m=0.5, near_m=_JOIN_M * passing)
        try:
            reached_m = yield from alongside(leg, spent)
        except MissionError:
            self._shunned_m.append(view.place_m)
            raise
        if reached_m and math.dist(reached_m, goal_m) > CELL_M:
            self._shunned_m.append(view.place_m)
        elif reached_m and not passing:
            yield from helm.wait(_SETTLE_S)
            self._hope[cells] *= _FAILED
