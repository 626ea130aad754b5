"""From a wanted tilt or yaw rate to the stick offset that a flight controller reads as one."""

import math
from dataclasses import dataclass

from cyberpilot.config.settings import ProfileName, StickSettings
from cyberpilot.link.limits import THROTTLE_LIMIT_US, TILT_LIMIT_US, YAW_LIMIT_US

FULL_STICK_US = 500


@dataclass(frozen=True)
class Profile:
    """Factory settings. Past the deadband, stick x gives `linear * x + (1 - linear) * x²`."""

    full_tilt_deg: float
    full_yaw_rate_deg_s: float
    deadband_us: float = 0.0
    linear: float = 1.0
    forward_is_high: bool = True


PROFILES: dict[ProfileName, Profile] = {
    "linear": Profile(35, 180),
    "librepilot": Profile(55, 175, deadband_us=10),
    # From 4.5 on, angle mode goes through the rate curve: 70 °/s at the centre, 670 °/s at full.
    "betaflight": Profile(60, 670, linear=70 / 670),
    "ardupilot": Profile(30, 202.5, deadband_us=20, forward_is_high=False),
}


class Axis:
    def __init__(self, profile: Profile, full_scale: float, high_is_positive: bool) -> None:
        self._profile = profile
        self._full_scale = full_scale
        self._sign = 1 if high_is_positive else -1

    def offset_us(self, wanted: float) -> int:
        share, linear = min(abs(wanted) / self._full_scale, 1.0), self._profile.linear
        stick = 2 * share / (linear + math.sqrt(linear**2 + 4 * (1 - linear) * share))
        travel_us = round(stick * (FULL_STICK_US - self._profile.deadband_us))
        if travel_us == 0:
            return 0
        return self._sign * round(math.copysign(travel_us + self._profile.deadband_us, wanted))

    def reach(self, limit_us: int) -> float:
        """The most that an offset of `limit_us` can ask for."""
        return abs(self.angle(limit_us))

    def angle(self, offset_us: float) -> float:
        """The tilt or rate that the flight controller should read in this offset from centre."""
        deadband_us, linear = self._profile.deadband_us, self._profile.linear
        stick = min(max(abs(offset_us) - deadband_us, 0) / (FULL_STICK_US - deadband_us), 1.0)
        share = linear * stick + (1 - linear) * stick**2
        return self._sign * math.copysign(self._full_scale * share, offset_us)


class Sticks:
    """Positive roll is right side down, pitch nose down, and yaw to the left; all in radians."""

    def __init__(self, settings: StickSettings) -> None:
        profile, reverse = PROFILES[settings.profile], settings.reverse
        tilt_rad = math.radians(settings.full_tilt_deg or profile.full_tilt_deg)
        rate_rad_s = math.radians(settings.full_yaw_rate_deg_s or profile.full_yaw_rate_deg_s)
        self.roll = Axis(profile, tilt_rad, "roll" not in reverse)
        self.pitch = Axis(profile, tilt_rad, profile.forward_is_high != ("pitch" in reverse))
        self.yaw = Axis(profile, rate_rad_s, "yaw" in reverse)
        self.most_tilt_rad = self.roll.reach(settings.tilt_limit_us)  # on each axis
        self.most_yaw_rate_rad_s = self.yaw.reach(settings.yaw_limit_us)
        limits_us: tuple[int, ...] = (settings.tilt_limit_us, settings.yaw_limit_us)
        if settings.lift_limit_us > THROTTLE_LIMIT_US:
            limits_us += (settings.lift_limit_us,)
        # What to ask of the mixer. None for its usual limits, which any firmware has.
        self.wider_limits_us = None if limits_us == (TILT_LIMIT_US, YAW_LIMIT_US) else limits_us
