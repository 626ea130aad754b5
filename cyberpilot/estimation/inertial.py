"""What the IMU alone can tell: attitude in its own level frame, and whether it stands still."""

import bisect
import math
from collections import deque

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.estimation.madgwick import Madgwick
from cyberpilot.estimation.track import HISTORY_SAMPLES
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import GRAVITY_M_S2, IDENTITY, Quat, Vec3
from cyberpilot.messages import ImuSample

# Standing is fused this often, once the tags have been gone this long.
STANDING_PERIOD_S = 0.1
TAGS_GONE_S = 0.5

_LONGEST_STEP_S = 0.1  # a longer gap in the IMU is not integrated across
_LARGEST_READING = 1e4  # rad/s or m/s², beyond any IMU
_SMOOTHING_S = 0.08  # leaves a fiftieth of the rotors' vibration
# Idling on the ground stays inside these. Idling in the air is a fall, and far outside them.
_STILL_RAD_S = math.radians(5.0)
_STILL_M_S2 = 2.0
_STILL_FOR_S = 0.3
_CLIPPED_M_S2 = 7.5 * GRAVITY_M_S2  # every supported chip is set to 8 g or more
_CLIPPING_S = 0.1


def smoothed(old: Vec3, new: Vec3, dt_s: float) -> Vec3:
    share = dt_s / (dt_s + _SMOOTHING_S)
    x, y, z = old
    return (x + share * (new[0] - x), y + share * (new[1] - y), z + share * (new[2] - z))


class Inertial:
    """Madgwick's attitude, or the gyro's alone once `gyro_only` is set, with a short memory."""

    def __init__(self, settings: AttitudeSettings) -> None:
        self.gyro_only = False
        self.attitude: Quat = IDENTITY
        self.rate_rad_s: Vec3 = (0.0, 0.0, 0.0)
        self.standing = False
        self.calibrated = False
        self.at_rest = False
        self.gyro_bias_rad_s: Vec3 = (0.0, 0.0, 0.0)
        self.clipped = False
        self.clipped_share = 0.0
        self._t_s = -math.inf
        self._filter = Madgwick(settings)
        self._force_m_s2: Vec3 = (0.0, 0.0, 0.0)
        self._still_s = 0.0
        self._last_reading: tuple[float, ...] = ()
        self._times_s: deque[float] = deque(maxlen=HISTORY_SAMPLES)
        self._attitudes: deque[Quat] = deque(maxlen=HISTORY_SAMPLES)

    def take(self, sample: ImuSample, motors_idle: bool) -> float | None:
        """The time since the last sample, or None for one that is absurd, not newer or stuck."""
        t_s, reading = sample.t_s, sample.gyro_rad_s + sample.accel_m_s2
        if not (self._t_s < t_s < math.inf and math.hypot(*reading) < _LARGEST_READING):
            return None
        # With the rotors turning, only a hung chip gives the same six numbers twice running.
        last, self._last_reading = self._last_reading, reading
        if self.calibrated and not motors_idle and last == reading:
            return None
        dt_s = min(t_s - self._t_s, _LONGEST_STEP_S) if last else 0.0
        self._t_s = t_s
        self._step(sample, dt_s, motors_idle)
        return dt_s

    def _step(self, sample: ImuSample, dt_s: float, motors_idle: bool) -> None:
        levelled = self._filter.step(sample.t_s, sample.gyro_rad_s, sample.accel_m_s2)
        self.at_rest, self.gyro_bias_rad_s = self._filter.at_rest, self._filter.gyro_bias_rad_s
        (gx, gy, gz), (bx, by, bz) = sample.gyro_rad_s, self.gyro_bias_rad_s
        x, y, z = gx - bx, gy - by, gz - bz
        if not self.gyro_only:
            self.attitude = levelled
        elif not self.at_rest:
            turn = rotations.from_rotation_vector((x * dt_s, y * dt_s, z * dt_s))
            self.attitude = rotations.multiply(self.attitude, turn)
        self._times_s.append(sample.t_s)
        self._attitudes.append(self.attitude)

        self.rate_rad_s = smoothed(self.rate_rad_s, (x, y, z), dt_s)
        self._force_m_s2 = smoothed(self._force_m_s2, sample.accel_m_s2, dt_s)
        still = (
            math.hypot(*self.rate_rad_s) < _STILL_RAD_S
            and abs(math.hypot(*self._force_m_s2) - GRAVITY_M_S2) < _STILL_M_S2
        )
        self._still_s = self._still_s + dt_s if still and motors_idle else 0.0
        self.standing = self._still_s > _STILL_FOR_S
        self.clipped = max(map(abs, sample.accel_m_s2)) > _CLIPPED_M_S2
        self.clipped_share += (self.clipped - self.clipped_share) * dt_s / (dt_s + _CLIPPING_S)
        self.calibrated = self.calibrated or self.at_rest

    def attitude_at(self, t_s: float) -> Quat | None:
        """None outside the time that is remembered."""
        after = bisect.bisect_left(self._times_s, t_s)
        if not 0 < after < len(self._times_s):
            return None
        start_s, end_s = self._times_s[after - 1], self._times_s[after]
        share = (t_s - start_s) / (end_s - start_s)
        return rotations.slerp(self._attitudes[after - 1], self._attitudes[after], share)
