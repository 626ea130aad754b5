"""Precision landing on a marked pad: align, descend inside a cone, and go around if it is lost."""

import math
from collections.abc import Callable
from functools import partial

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Action, Land, Severity, Steer
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.sighting import Sighting, find_tag, in_view, sighting, size_of
from cyberpilot.missions.travel import travel

Look = Callable[[float], Sighting | None]  # the newest one captured after a time

_ATTEMPTS = 3
_LOST_S = 1.5
_GO_AROUND_M = 0.3  # higher for each attempt, which widens the view
_CONE_SLOPE = 0.12  # radius over height
_ALIGNED_M = 0.025  # wanted before the last stretch; widened each second, as wind may not allow it
_PATIENCE_M_S = 0.015
_LAST_STRETCH_M = 0.4
_LOOK_DOWN_M = 0.15  # it commits this far above where the tag would overfill the view
_BRISK_ABOVE_M = 1.2
_BLEND = 0.3
_LEVEL_RAD = math.radians(15)
_ORDER_S = 0.4


def land_on_tag(helm: Helm, tag_id: int, size_m: float | None, speed_m_s: float) -> Doing[None]:
    size_m = size_of(helm, tag_id, size_m)
    pad = yield from find_tag(helm, tag_id, size_m)
    if rotations.tilt_of(pad.rotation) > _LEVEL_RAD:
        raise MissionError(f"tag {tag_id} does not lie flat, so it cannot be landed on")
    yield from land_on(helm, pad, size_m, partial(sighting, helm, tag_id, size_m), speed_m_s)


def land_on(helm: Helm, pad: Pose, size_m: float, look: Look, speed_m_s: float) -> Doing[None]:
    """`pad` only leads it there. It lands where the marker, `size_m` wide, is seen to be."""
    if helm.settings.camera.facing != "down":
        raise MissionError("a precision landing needs a camera that faces down")
    x, y, _ = pad.position_m
    z = helm.here_m[2]
    yield from travel(helm, (x, y, z), speed_m_s)
    for attempt in range(1, _ATTEMPTS + 1):
        if (yield from _descend(helm, pad, size_m, look)):
            yield from helm.do(Land)
            return
        if attempt < _ATTEMPTS:
            helm.say("Going around: the pad is not in sight", Severity.WARNING)
            z = min(z + _GO_AROUND_M, helm.ceiling_m)
            yield from travel(helm, (x, y, z), speed_m_s, move_goal_m=2 * _GO_AROUND_M)
    raise MissionError(f"the pad was not kept in sight in {_ATTEMPTS} attempts")


def _descend(helm: Helm, pad: Pose, size_m: float, look: Look) -> Doing[bool]:
    """True once it is lined up for the last stretch, which is flown without the tag."""
    seen_s, found, low_s = helm.t_s, False, math.inf
    first = helm.new_id()
    while helm.t_s - seen_s < _LOST_S:
        if seen := look(seen_s):
            pad = _blended(pad, seen.world_from_tag, _BLEND if found else 1.0)
            seen_s, found = seen.t_s, True
        x, y, z = pad.position_m
        height_m = helm.state.position_m[2] - z
        off_m = math.dist((x, y), helm.state.position_m[:2])
        overhead = Pose((*helm.state.position_m[:2], z), pad.rotation)
        lowest = helm.here_m[2] < max(z + _LAST_STRETCH_M, helm.floor_m + _LOOK_DOWN_M)
        if found and (lowest or not in_view(helm, overhead, size_m, _LOOK_DOWN_M)):
            low_s = min(low_s, helm.t_s)
            allowed_m = _ALIGNED_M + _PATIENCE_M_S * (helm.t_s - low_s)
            if max(off_m, math.dist((x, y), helm.here_m[:2])) < allowed_m:
                return True
        sinking = found and low_s > helm.t_s and off_m < _CONE_SLOPE * height_m
        brisk = 2 if height_m > _BRISK_ABOVE_M else 1
        sink_m_s = brisk * helm.settings.control.descent_m_s * (sinking and helm.t_s - seen_s < 0.6)
        if helm.state.action is Action.CARRY_ON:
            helm.done(first)
            helm.ask(Steer, (0.0, 0.0, -sink_m_s), _ORDER_S, towards_m=(x, y, helm.here_m[2]))
        yield
    return False


def _blended(old: Pose, new: Pose, share: float) -> Pose:
    x, y, z = (a + share * (b - a) for a, b in zip(old.position_m, new.position_m, strict=True))
    return Pose((x, y, z), new.rotation)
