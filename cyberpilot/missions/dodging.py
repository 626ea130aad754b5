"""Steering round something unmapped, by the potential field or by VFH*."""

import math

import numpy as np

from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.messages import Action, Steer
from cyberpilot.missions.chart import STEP_M, Chart
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.planning import potential_field, vfh
from cyberpilot.planning.obstacles import Obstacle, cluster

ORDER_EVERY_S = 0.13
ORDER_S = 0.5

_SENSED_M = 3.0
_BEYOND_M = 0.8  # past the obstacle is where the path is joined again
_JOINED_M = 0.5
_TRAPPED_S, _PROGRESS_M = 3.0, 0.15
_REACTION_S = 0.35  # from an order's news being old to the brakes being full on


def dodge(helm: Helm, chart: Chart, onward_m: Array, speed_m_s: float) -> Doing[None]:
    """`onward_m` is the path from where it is blocked. It returns when past, or trapped."""
    clear = chart.clearance_m(onward_m) >= chart.settings.least_clearance_m
    beyond = round(_BEYOND_M / STEP_M)
    runs = np.convolve(clear, np.ones(beyond, int))[: len(clear)] == beyond
    if not runs[2 * beyond :].any():
        return
    goal_m = onward_m[2 * beyond + int(runs[2 * beyond :].argmax()), :2]
    best_m, progress_s = math.inf, helm.t_s
    while (left_m := math.dist(helm.here_m[:2], goal_m)) > _JOINED_M:
        if left_m < best_m - _PROGRESS_M:
            best_m, progress_s = left_m, helm.t_s
        wanted_m_s = _wanted_m_s(helm, chart, goal_m, speed_m_s)
        if wanted_m_s is None or helm.t_s - progress_s > _TRAPPED_S:
            helm.say("Trapped: planning again")
            return
        if helm.state.action is not Action.CARRY_ON or helm.blind:
            return
        x, y = wanted_m_s.tolist()
        velocity_m_s = stoppable_m_s(helm, chart, (x, y, 0.0))
        helm.ask(Steer, velocity_m_s, ORDER_S, yaw_rad=math.atan2(y, x))
        yield from helm.wait(ORDER_EVERY_S)


def unmapped_near(chart: Chart, here_m: Vec3) -> list[Obstacle]:
    points_m = chart.voxels.unmapped_points_m(here_m, _SENSED_M)
    return cluster(points_m[np.abs(points_m[:, 2] - here_m[2]) < chart.settings.clearance_m])


def stoppable_m_s(helm: Helm, chart: Chart, wanted_m_s: Vec3) -> Vec3:
    """Slowed, so that it can stop in space that it has seen to be clear."""
    braking_m_s2 = 0.8 * helm.settings.control.acceleration_m_s2

    def share(velocity_m_s: Vec3) -> float:
        if (speed_m_s := math.hypot(*velocity_m_s)) < 1e-3:
            return 1.0
        needed_m = speed_m_s * (_REACTION_S + speed_m_s / (2 * braking_m_s2))
        room_m = max(chart.room_m(helm.here_m, velocity_m_s, needed_m), 0.0)
        lag_m_s = braking_m_s2 * _REACTION_S
        return (math.sqrt(lag_m_s**2 + 2 * braking_m_s2 * room_m) - lag_m_s) / speed_m_s

    # What it is doing counts too: a turn takes as long as a stop.
    if share(helm.state.setpoint_velocity_m_s or (0.0, 0.0, 0.0)) < 0.85:
        return (0.0, 0.0, 0.0)
    return vec3(np.multiply(wanted_m_s, share(wanted_m_s)))


def _wanted_m_s(helm: Helm, chart: Chart, goal_m: Array, speed_m_s: float) -> Array | None:
    here_m, settings = np.array(helm.here_m[:2]), chart.settings
    if settings.avoidance == "potential-field":
        near = unmapped_near(chart, helm.here_m)
        return potential_field.velocity_m_s(here_m, goal_m, near, settings.clearance_m, speed_m_s)
    points_m = chart.obstacle_points_m(helm.here_m, _SENSED_M)
    for radius_m in (settings.clearance_m, settings.least_clearance_m + chart.voxels.grid.cell_m):
        if (
            way_rad := vfh.direction_rad(here_m, helm.yaw_rad, goal_m, points_m, radius_m)
        ) is not None:
            return np.array((speed_m_s * math.cos(way_rad), speed_m_s * math.sin(way_rad)))
    return None
