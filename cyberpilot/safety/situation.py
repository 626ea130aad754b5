"""What the checks and the supervisor judge by."""

import math
from dataclasses import dataclass

from cyberpilot.config.settings import SafetySettings
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.link.throttle_stick import at_minimum
from cyberpilot.messages import MixerStatus

_IMU_SILENT_S = 0.1
_MIXER_SILENT_S = 0.3


@dataclass(frozen=True, slots=True)
class Situation:
    t_s: float
    limits: SafetySettings
    estimate: Estimate
    mixer: MixerStatus | None
    hover_us: float | None = None  # as tuned
    airborne_s: float = 0.0  # under the pilot's control; zero on the ground and when not engaged
    blind_take_off: bool = False  # it has lifted off and had no fix since
    error_m: float = 0.0  # from the setpoint
    range_m: float = 0.0  # across, from home
    throttle_exhausted: bool = False
    stick_at_start_us: float | None = None  # the throttle stick when the pilot began to fly
    jumps: int = 0  # of the estimate, in this flight
    moved_m: float = math.inf  # since it last stood still
    mission_silent_s: float = 0.0  # zero unless a mission is in charge
    flown_s: float = 0.0  # in the air, since start-up
    battery_low: bool = False
    battery_critical: bool = False
    outside_fence: bool = False
    fence_unplaced: bool = False  # there is a fence, but the vehicle has no place in the map
    wider_limits_us: tuple[int, ...] | None = None  # asked of the mixer, as in `Command`

    @property
    def imu_silent(self) -> bool:
        return not abs(self.t_s - self.estimate.t_s) <= _IMU_SILENT_S

    @property
    def mixer_silent(self) -> bool:
        return self.mixer is None or not self.t_s - self.mixer.t_s <= _MIXER_SILENT_S

    @property
    def throttle_low(self) -> bool:
        return self.mixer is not None and at_minimum(self.mixer.sticks_us[2])

    @property
    def throttle_moved_us(self) -> float:
        if self.mixer is None or self.stick_at_start_us is None:
            return 0.0
        return abs(self.mixer.sticks_us[2] - self.stick_at_start_us)

    @property
    def fix_age_s(self) -> float:
        return self.t_s - self.estimate.fix_t_s

    @property
    def blind_s(self) -> float:
        """How long it has flown with no tag, nor anything else that bounds the velocity."""
        return min(self.fix_age_s, self.airborne_s)

    @property
    def flying(self) -> bool:
        return self.airborne_s > 0

    @property
    def out_of_time(self) -> bool:
        return self.flown_s >= (self.limits.max_flight_s or math.inf)

    @property
    def speed_m_s(self) -> float:
        return math.hypot(*self.estimate.velocity_m_s)
