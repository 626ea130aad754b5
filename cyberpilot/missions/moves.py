"""The plain moves that missions are made of. Each may be begun again after a pause."""

import math

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, GoTo, Hold, Land, Phase, TakeOff
from cyberpilot.missions.helm import Doing, Helm, MissionError

_PATIENCE_S = 3.0


def take_off(helm: Helm, height_m: float) -> Doing[None]:
    """One that was interrupted in the air is carried on."""
    if not (helm.flying and helm.has_stood):
        began_s = helm.t_s
        while why_not := helm.blind:
            if helm.t_s - began_s > _PATIENCE_S:
                raise MissionError(why_not)
            yield
        yield from helm.do(TakeOff, height_m)
        return
    yield from steady(helm)
    x, y, _ = helm.here_m
    goal_m = (x, y, helm.ground_m + height_m)
    yield from helm.do(GoTo, goal_m, helm.settings.control.climb_m_s)


def steady(helm: Helm) -> Doing[None]:
    """Until the setpoint is at rest, and the supervisor has no objection."""
    if helm.state.phase is not Phase.HOLDING or any(helm.state.setpoint_velocity_m_s or ()):
        yield from helm.do(Hold)
    while helm.state.action is Action.HOLD:
        yield


def until_placed(helm: Helm) -> Doing[None]:
    """A goal in the map means nothing before the vehicle has a place there."""
    began_s = helm.t_s
    while helm.flying and not helm.state.localised:
        if helm.t_s - began_s > 2 * _PATIENCE_S:
            raise MissionError("it has no place in the map; show it a mapped tag")
        yield


def until_rtk(helm: Helm, patience_s: float) -> Doing[bool]:
    until_s = helm.t_s + patience_s
    while not helm.has_rtk and helm.t_s < until_s:
        yield
    return helm.has_rtk


def turn_to(helm: Helm, yaw_rad: float) -> Doing[None]:
    yield from steady(helm)
    yield from helm.do(GoTo, helm.here_m, helm.settings.control.climb_m_s, yaw_rad=yaw_rad)


def land(helm: Helm) -> Doing[None]:
    if helm.flying:
        yield from helm.do(Land)


def bearing_rad(start_m: Vec3, end_m: Vec3) -> float:
    return math.atan2(end_m[1] - start_m[1], end_m[0] - start_m[0])
