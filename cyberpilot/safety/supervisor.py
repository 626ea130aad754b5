"""One ranked table decides what an engaged pilot may do.

No verdict disarms or cuts the throttle. Handing back leaves the mixer in its fallback, level and
just under hover, until the human switches off.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from cyberpilot.geometry import rotations
from cyberpilot.messages import Action
from cyberpilot.safety.situation import Situation

# More than a nudge. The loops would fight it, and be wound up when the stick came back.
_THROTTLE_TAKEN_US = 100
_CLIPPED_SHARE = 0.15  # a hard landing clips two or three samples, and stays under this
_MISSION_LATE_S = 1.5


@dataclass(frozen=True)
class Rule:
    action: Action
    reason: str
    applies: Callable[[Situation], bool]
    latches: bool = True


def _tipped(now: Situation) -> bool:
    return math.degrees(rotations.tilt_of(now.estimate.world_from_body)) > now.limits.max_tilt_deg


# Gravest first.
RULES = (
    Rule(Action.HAND_BACK, "the IMU stopped", lambda now: now.imu_silent),
    Rule(Action.HAND_BACK, "the estimate is not a number", lambda now: not now.estimate.finite),
    Rule(
        Action.HAND_BACK,
        "the IMU is at the end of its range; check the propellers and the IMU's damping",
        lambda now: now.estimate.clipped_share > _CLIPPED_SHARE,
    ),
    Rule(
        Action.HAND_BACK,
        "the position fixes and the IMU keep disagreeing",
        lambda now: now.jumps >= 3,
    ),
    Rule(Action.HAND_BACK, "the mixer stopped reporting", lambda now: now.mixer_silent),
    Rule(Action.HAND_BACK, "the vehicle tilted too far", _tipped),
    Rule(
        Action.HAND_BACK,
        "the human took the throttle",
        lambda now: now.throttle_moved_us > _THROTTLE_TAKEN_US,
    ),
    Rule(
        Action.HAND_BACK,
        "the vehicle is not following; check the stick profile and each axis's direction",
        lambda now: now.error_m > now.limits.max_error_m,
    ),
    Rule(
        Action.HAND_BACK,
        "the blind descent found no ground",
        lambda now: now.blind_s > now.limits.blind_descent_s,
    ),
    Rule(
        Action.DESCEND_BLIND,
        "no position fix came after take-off",
        lambda now: now.blind_take_off and now.blind_s > now.limits.blind_take_off_s,
    ),
    Rule(
        Action.DESCEND_BLIND,
        "the position fixes are gone",
        lambda now: not now.blind_take_off and now.blind_s > now.limits.descend_after_s,
    ),
    Rule(
        Action.LAND,
        "hovering needs nearly all the throttle the mixer allows; the battery may be flat",
        lambda now: now.throttle_exhausted,
    ),
    Rule(
        Action.LAND,
        "the position jumped; a tag may have moved, or another fix gone wrong",
        lambda now: now.jumps > 0,
    ),
    Rule(Action.LAND, "the battery is critical", lambda now: now.flying and now.battery_critical),
    Rule(
        Action.LAND,
        "there is a fence, but no place in the map was found after take-off",
        lambda now: now.fence_unplaced and now.airborne_s > now.limits.blind_take_off_s,
    ),
    Rule(
        Action.LAND,
        "the mission stayed silent",
        lambda now: now.flying and now.mission_silent_s > now.limits.mission_silent_s,
    ),
    Rule(Action.RETURN, "the vehicle is outside the fence", lambda now: now.outside_fence),
    Rule(Action.RETURN, "the battery is low", lambda now: now.flying and now.battery_low),
    Rule(Action.RETURN, "the flight time is used up", lambda now: now.flying and now.out_of_time),
    Rule(Action.RETURN, "too far from home", lambda now: now.range_m > now.limits.max_range_m),
    Rule(
        Action.HOLD,
        "no position fix is coming in",
        lambda now: not now.blind_take_off and now.blind_s > now.limits.hold_after_s,
        latches=False,
    ),
    Rule(
        Action.HOLD,
        "the mission is silent",
        lambda now: now.mission_silent_s > _MISSION_LATE_S,
        latches=False,
    ),
    Rule(Action.CARRY_ON, "all is well", lambda now: True, latches=False),
)


class Supervisor:
    """Made anew at each engagement. Once a rule has latched, only a graver one replaces it."""

    def __init__(self) -> None:
        self.rule = RULES[-1]

    def judge(self, now: Situation) -> Rule:
        latched = self.rule if self.rule.latches else None
        self.rule = next(rule for rule in RULES if rule is latched or rule.applies(now))
        return self.rule
