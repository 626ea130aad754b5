"""Checks before engaging. Each returns what is wrong and how to put it right, or None."""

import math
from collections.abc import Callable

from cyberpilot.geometry import rotations
from cyberpilot.link.limits import THROTTLE_LIMIT_US
from cyberpilot.link.throttle_stick import at_hover
from cyberpilot.messages import MixerState
from cyberpilot.safety.situation import Situation

_SIGMA_LIMIT_M = 0.15
_AIRBORNE_M = 0.25
_GROUND_TILT_DEG = 10.0
_AIR_TILT_DEG = 25.0


def check_imu(now: Situation) -> str | None:
    if now.imu_silent or not now.estimate.finite:
        return "the IMU gives no usable samples; check its wiring"
    if not now.estimate.gyro_calibrated:
        return "the gyro is not calibrated; leave the vehicle still for 3 s with the motors off"
    return None


def check_mixer(now: Situation) -> str | None:
    if now.mixer is None or now.mixer_silent:
        return "the mixer is silent; check its power and the UART"
    if now.mixer.state is MixerState.NO_RECEIVER:
        return "the mixer hears no receiver; turn the transmitter on"
    return None


def check_limits(now: Situation) -> str | None:
    if now.mixer is None or now.wider_limits_us is None:
        return None
    tilt_us, yaw_us, lift_us, *_ = (*now.wider_limits_us, THROTTLE_LIMIT_US)
    lift_in_force_us = now.mixer.lift_limit_us or THROTTLE_LIMIT_US
    if (now.mixer.limits_us, lift_in_force_us) == ((tilt_us, yaw_us), lift_us):
        return None
    if now.mixer.lift_limit_us is None and lift_us > THROTTLE_LIMIT_US:
        return (
            "the mixer's firmware is too old for sticks.lift_limit_us; "
            "reflash it with `cyberpilot mixer flash`"
        )
    if now.mixer.limits_us is None:
        return (
            "the mixer's firmware is too old for sticks.tilt_limit_us and sticks.yaw_limit_us; "
            "flash it with `cyberpilot mixer flash`"
        )
    return (
        "the mixer has not confirmed the wider limits; switch off, and if this stays, "
        "check the wire to its RX and flash it with `cyberpilot mixer flash`"
    )


def check_level(now: Situation) -> str | None:
    tilt_deg = math.degrees(rotations.tilt_of(now.estimate.world_from_body))
    if tilt_deg > (_GROUND_TILT_DEG if now.throttle_low else _AIR_TILT_DEG):
        return "the vehicle is tilted; level it"
    return None


def check_throttle(now: Situation) -> str | None:
    if now.throttle_low:
        if not now.estimate.standing:
            return "the throttle is at minimum but the vehicle is moving; let it stand"
    elif now.mixer and not at_hover(now.mixer.sticks_us[2], now.hover_us):
        return "the throttle stick must be at minimum on the ground, or near hover in the air"
    return None


def check_position(now: Situation) -> str | None:
    if now.throttle_low:  # floor tags are out of view from the ground
        return None
    if now.moved_m < _AIRBORNE_M:
        return "the vehicle has not left the ground; lower the throttle stick to minimum first"
    if now.fix_age_s > now.limits.hold_after_s:
        return "no mapped tag is in view, and there is no other fix; point the camera at a tag"
    if now.estimate.position_sigma_m > _SIGMA_LIMIT_M:
        return "the position is too uncertain; keep a tag in view for a moment, or fly closer"
    if now.speed_m_s > now.limits.engage_speed_m_s:
        return "the vehicle is moving too fast; bring it to a hover"
    return None


CHECKS: tuple[Callable[[Situation], str | None], ...] = (
    check_imu,
    check_mixer,
    check_limits,
    check_level,
    check_throttle,
    check_position,
)


def refusal(now: Situation) -> str | None:
    """The first reason not to engage."""
    return next(filter(None, (check(now) for check in CHECKS)), None)
