"""Flying a planned way through a live map.

The pilot is given the path only as far as it has been seen to be clear, ending at rest, and is
given more as more is seen. So it can always stop in time, even if this process dies.
"""

import math

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.messages import Action, Follow, GoTo, Hold, PlannedPath
from cyberpilot.missions import moves
from cyberpilot.missions.chart import STEP_M, Chart
from cyberpilot.missions.dodging import dodge
from cyberpilot.missions.helm import Doing, Helm, MissionError, Refused
from cyberpilot.missions.paths import limits_of
from cyberpilot.planning.plan import NoRoute
from cyberpilot.planning.spline import Spline, clear_spline
from cyberpilot.planning.timing import time_path

_LOOK_EVERY_S = 0.35
_AHEAD_M = 5.0  # of the path is checked and sent at a time
_LATENCY_S = 0.045  # until the pilot has a request
_SHORT_M = 0.7  # across; a shorter move is made without turning to face it
_AT_REST_M_S = 0.05
_CURVE_M = 0.04  # a spline may cut this much into the plan's clearance
_CROWDED_M = 0.08  # and the map may grow this much more, before it plans again
_BESIDE_M = 0.7  # nearer than this, the camera's view is narrower than the vehicle
_STEEP = 0.5
_STUCK_S = 2.0
_DODGE_FROM_M = 2.0
_MOST_STALLS = 6


class _Way:
    """A spline, looked at in small steps, and how far along it the setpoint is."""

    def __init__(self, spline: Spline, clearance_m: float) -> None:
        self.spline, self.clearance_m = spline, clearance_m
        self.stations = np.linspace(0, spline.length, 2 + int(spline.length / STEP_M))
        self.points_m = spline.at(self.stations)
        tangents = spline.at(self.stations, 1)
        self.tangents = tangents / np.maximum(np.linalg.norm(tangents, axis=1)[:, None], 1e-9)
        self.index = 0

    def advance(self, point_m: Array) -> float:
        """Returns the station of a point that is on the way."""
        near = self.points_m[self.index : self.index + round(_AHEAD_M / 2 / STEP_M)]
        self.index += int(np.linalg.norm(near - point_m, axis=1).argmin())
        beyond_m = (point_m - self.points_m[self.index]) @ self.tangents[self.index]
        return float(np.clip(self.stations[self.index] + beyond_m, 0, self.spline.length))

    def look(self, chart: Chart) -> tuple[int, int | None]:
        """The index to which it may be flown, and that at which it is blocked, if it is."""
        ahead = slice(self.index, self.index + round(_AHEAD_M / STEP_M))
        points_m, tangents = self.points_m[ahead], self.tangents[ahead]
        least_m, along_m = chart.settings.least_clearance_m, np.arange(len(points_m)) * STEP_M
        room_m = chart.clearance_m(points_m)
        wanted_m = max(self.clearance_m - _CROWDED_M, least_m - _CURVE_M)
        escaping = np.minimum.accumulate(room_m < wanted_m) & (room_m > room_m[0] - _CURVE_M)
        blocked = np.flatnonzero((room_m < wanted_m) & ~escaping)
        aside_m = 0.7 * least_m * tangents[:, (1, 0, 2)] * (-1, 1, 0)
        flanks = chart.seen(points_m + aside_m) & chart.seen(points_m - aside_m)
        seen = chart.seen(points_m) & (flanks | (along_m < _BESIDE_M))
        unseen = np.flatnonzero(~(seen | (along_m < least_m) | (np.abs(tangents[:, 2]) > _STEEP)))
        short = round(least_m / STEP_M)
        last = max(min((len(points_m) - 1, *(blocked[:1] - short // 2), *(unseen[:1] - short))), 0)
        return self.index + int(last), self.index + int(blocked[0]) if len(blocked) else None


def cruise(
    helm: Helm, chart: Chart, goal_m: Vec3, speed_m_s: float, move_goal_m: float, near_m: float
) -> Doing[Vec3]:
    """Returns the goal as it was moved. Within `near_m` of that, it returns while still flying."""
    stalls, best_m = 0, math.inf
    while stalls < _MOST_STALLS:
        yield from _until_it_can_see(helm)
        start_m = vec3(_soon_m(helm))
        try:
            plan = chart.plan(start_m, goal_m, move_goal_m)
        except NoRoute as why:
            helm.ask(Hold)
            raise MissionError(str(why)) from None
        if len(plan.waypoints_m) == 2 and (
            yield from _step_over(helm, chart, plan.goal_m, speed_m_s)
        ):
            return plan.goal_m
        way = yield from _smoothed(helm, chart, plan.waypoints_m, plan.radius_m, speed_m_s)
        flown = way and (yield from _fly(helm, chart, way, speed_m_s, near_m))
        if way and flown and math.dist(way.points_m[-1], plan.goal_m) < STEP_M:
            return plan.goal_m
        moved = math.dist(start_m, helm.here_m) > _SHORT_M or plan.length_m < best_m - _SHORT_M
        stalls, best_m = 0 if moved else stalls + 1, min(best_m, plan.length_m)
        yield
    helm.ask(Hold)
    raise MissionError("it cannot see a clear way to the goal")


def _until_it_can_see(helm: Helm) -> Doing[None]:
    yield from moves.until_placed(helm)
    began_s = helm.t_s
    while helm.state.action is Action.HOLD or helm.blind:
        if helm.t_s - began_s > 3 * _STUCK_S:
            raise MissionError(helm.blind or f"the supervisor is holding: {helm.state.reason}")
        yield


def _velocity_m_s(helm: Helm) -> Vec3:
    return helm.state.setpoint_velocity_m_s or (0.0, 0.0, 0.0)


def _soon_m(helm: Helm) -> Array:
    soon_m: Array = np.add(helm.here_m, np.multiply(_velocity_m_s(helm), _LATENCY_S))
    return soon_m


def _step_over(helm: Helm, chart: Chart, goal_m: Vec3, speed_m_s: float) -> Doing[bool]:
    """A climb, or a short move through space that has been seen, needs no turn."""
    if math.dist(helm.here_m[:2], goal_m[:2]) > _SHORT_M:
        return False
    yield from moves.steady(helm)
    line_m = np.linspace(helm.here_m, goal_m, 20)
    room_m, least_m = chart.clearance_m(line_m), chart.settings.least_clearance_m
    upright = math.dist(helm.here_m[:2], goal_m[:2]) < least_m / 2
    if room_m.min() < min(least_m, room_m[0]) - _CURVE_M or not (
        upright or chart.seen(line_m).all()
    ):
        return False
    yield from helm.do(GoTo, goal_m, min(speed_m_s, helm.settings.control.climb_m_s))
    return True


def _smoothed(
    helm: Helm, chart: Chart, waypoints_m: Array, radius_m: float, speed_m_s: float
) -> Doing[_Way | None]:
    """It curves away without stopping if it can. None if it had to stop, and must plan again."""
    low_m, high_m = waypoints_m[:, 2].min() - _CURVE_M, waypoints_m[:, 2].max() + _CURVE_M

    def clearance_m(points_m: Array) -> Array:
        level = (low_m <= points_m[:, 2]) & (points_m[:, 2] <= high_m)
        return np.where(level, chart.clearance_m(points_m), 0.0)

    radius_m -= _CURVE_M
    velocity_m_s = _velocity_m_s(helm)
    if (
        math.dist(waypoints_m[0], helm.here_m) < STEP_M * 3
        and math.dist(*waypoints_m[[0, -1]]) > STEP_M
    ):
        if (now_m_s := math.hypot(*velocity_m_s)) < _AT_REST_M_S:
            spline = clear_spline(waypoints_m, clearance_m, radius_m) or Spline(waypoints_m[:2])
            return _Way(spline, radius_m)
        course_rad = moves.bearing_rad((0, 0, 0), velocity_m_s)
        onward_rad = moves.bearing_rad(vec3(waypoints_m[0]), vec3(waypoints_m[1]))
        turns_rad = (rotations.wrap(course_rad - other) for other in (helm.yaw_rad, onward_rad))
        if abs(next(turns_rad)) < 0.15 and abs(next(turns_rad)) < math.pi / 2:
            curve = clear_spline(waypoints_m, clearance_m, radius_m, velocity_m_s)
            limits = limits_of(helm, speed_m_s, chart.can_see)
            if curve and time_path(curve, limits, now_m_s).first_m_s > 0.9 * now_m_s:
                return _Way(curve, radius_m)
    yield from moves.steady(helm)
    return None


def _fly(helm: Helm, chart: Chart, way: _Way, speed_m_s: float, near_m: float) -> Doing[bool]:
    """True at the way's end. False if it must plan again."""
    helm.outbox.append(
        PlannedPath(helm.t_s, tuple(map(vec3, (*way.points_m[::6], way.points_m[-1]))))
    )
    limits, end = limits_of(helm, speed_m_s, chart.can_see), len(way.stations) - 1
    if chart.can_see and math.hypot(*_velocity_m_s(helm)) < _AT_REST_M_S:
        yaw_rad = time_path(way.spline, limits).first_yaw_rad
        if yaw_rad is not None and abs(rotations.wrap(yaw_rad - helm.yaw_rad)) > 0.1:
            yield from moves.turn_to(helm, yaw_rad)
    sent, request_id, looked_s, moving_s = 0, 0, -math.inf, helm.t_s
    while helm.state.action is Action.CARRY_ON and not helm.blind:
        station = way.advance(_soon_m(helm))
        try:
            if (
                request_id
                and sent == end
                and (helm.done(request_id) or way.spline.length - station < near_m)
            ):
                return True
            if request_id and not helm.done(request_id):
                moving_s = helm.t_s
        except Refused:
            break
        if helm.t_s - moving_s > _STUCK_S:
            yield from _look_around(helm, way)
            break
        if helm.t_s - looked_s >= _LOOK_EVERY_S:
            looked_s = helm.t_s
            last, blocked = way.look(chart)
            if blocked is not None and chart.settings.avoidance == "replan":
                return False
            if blocked is not None and (blocked - way.index) * STEP_M < _DODGE_FROM_M:
                yield from dodge(helm, chart, way.points_m[blocked:], speed_m_s)
                return False
            if (
                last != sent
                and (last == end or last > way.index + 2)
                and way.stations[last] > station
            ):
                span, now_m_s = (station, way.stations[last]), math.hypot(*_velocity_m_s(helm))
                trajectory = time_path(way.spline, limits, now_m_s, span)
                if trajectory.first_m_s < 0.8 * now_m_s - _AT_REST_M_S:
                    break
                sent, request_id = last, helm.ask(Follow, trajectory.knots())
        yield
    yield from moves.steady(helm)
    return False


def _look_around(helm: Helm, way: _Way) -> Doing[None]:
    """The way ahead bends out of the camera's view."""
    ahead_m = way.points_m[min(way.index + round(_BESIDE_M / STEP_M), len(way.points_m) - 1)]
    yield from moves.turn_to(helm, moves.bearing_rad(helm.here_m, vec3(ahead_m)))
