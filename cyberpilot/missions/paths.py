"""Flying a smooth path through points without stopping at them."""

import math
from collections import deque

import numpy as np

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Follow, PlannedPath
from cyberpilot.missions import moves
from cyberpilot.missions.helm import Doing, Helm, Refused
from cyberpilot.planning.spline import SAME_POINT_M, Spline
from cyberpilot.planning.timing import Limits, Trajectory, time_path

_SHOWN_POINTS = 200


def limits_of(helm: Helm, speed_m_s: float, face_forward: bool) -> Limits:
    control = helm.settings.control
    turn_rad_s = math.radians(control.turn_rate_deg_s) if face_forward else None
    return Limits(min(speed_m_s, control.max_speed_m_s), control.acceleration_m_s2, turn_rad_s)


def send(helm: Helm, trajectory: Trajectory) -> int:
    knots = trajectory.knots()
    shown = (*knots[: -1 : 1 + len(knots) // _SHOWN_POINTS], knots[-1])
    helm.outbox.append(PlannedPath(helm.t_s, tuple(knot.position_m for knot in shown)))
    return helm.ask(Follow, knots)


def _refuse_if_blocked(helm: Helm, spline: Spline) -> None:
    if chart := helm.chart:
        points_m = spline.at(np.arange(0, spline.length, chart.voxels.grid.cell_m))
        room_m = chart.clearance_m(points_m)
        if room_m.min() < min(chart.settings.least_clearance_m, room_m[0]):
            x, y, z = points_m[room_m.argmin()]
            raise Refused(f"the path nears an obstacle or the fence at ({x:.1f}, {y:.1f}, {z:.1f})")


def follow(helm: Helm, points_m: deque[Vec3], speed_m_s: float, face_forward: bool) -> Doing[None]:
    """Points are taken off as they are passed, so it goes on from there after an interruption."""
    while True:
        yield from moves.steady(helm)
        while points_m and math.dist(points_m[0], helm.here_m) < SAME_POINT_M:
            points_m.popleft()
        if not points_m:
            return
        spline = Spline(np.array([helm.here_m, *points_m]))
        _refuse_if_blocked(helm, spline)
        trajectory = time_path(spline, limits_of(helm, speed_m_s, face_forward))
        if (yaw_rad := trajectory.first_yaw_rad) is not None:
            yield from moves.turn_to(helm, yaw_rad)
        passing_s = deque(helm.t_s + trajectory.waypoint_times_s[1:])
        request_id = send(helm, trajectory)
        try:
            while not helm.done(request_id):
                while len(passing_s) > 1 and helm.t_s > passing_s[0]:
                    passing_s.popleft()
                    points_m.popleft()
                yield
        except Refused:
            if not any(state.action is Action.HOLD for state in helm.states):
                raise
        else:
            points_m.clear()
            return
