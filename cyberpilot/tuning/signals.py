"""Each stick and the vehicle's answer to it, on one even clock, and when it was in the air."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.config.settings import StickSettings
from cyberpilot.control.sticks import Sticks
from cyberpilot.control.throttle import NO_THRUST_US
from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array
from cyberpilot.link.limits import FRAME_US, IDLE_US
from cyberpilot.runtime.core import LINK_HZ, LINK_LAG_S
from cyberpilot.tuning.recording import Recording

Mask = NDArray[np.bool_]

RATE_HZ = 100
LONGEST_LOG_S = 2 * 3600

_SHORTEST_CLOCK_S = 10.0  # longer than any spell that is cut from it
_CENTRE_US = 1500
_FRAME_S = FRAME_US / 1e6
# A command waits for the link task and for the next frame; its report waits for the link task.
_WIRE_S = 0.002
USUAL_ECHO_S = LINK_LAG_S + _FRAME_S / 2 + 1 / LINK_HZ / 2 + _WIRE_S
_FEWEST_ECHOES = 100
_BEAT_FRAMES = 101  # the link task and the PPM frames slip by one period in about this many
_LONGEST_GAP_S = 0.1
_LEVELLING_S = 4.0  # over this long, the accelerometer's mean points up
# On its feet a vehicle is stiller than this, whatever its motors shake at 50 Hz and above.
_STILL_RAD_S, _STILL_M_S2 = math.radians(0.25), 0.12
_UNLOADED_SHARE = 0.75  # of hover throttle: with less, and no fall, the ground holds it up
_CLEARANCE_S = 0.5  # left out on each side of a take-off, a landing or a gap


@dataclass(frozen=True, eq=False)
class Signals:
    t_s: Array
    airborne: Mask
    wanted: dict[str, Array]  # by axis, timed as the mixer's reports are
    response: dict[str, Array]
    echo_s: float  # how long after its control step a command is reported
    hover_us: float


def signals_of(recording: Recording, sticks: StickSettings) -> Signals:
    imu, outputs = recording.imu, recording.outputs
    t_s = _clock(imu[:, 0], outputs[:, 0])
    sensed = _period_means(t_s, _midways(imu[:, 0]), imu[:, 1:])
    frames_s, axes = _frame_times(outputs[:, 0]), Sticks(sticks)
    asked = [
        (axes.roll.angle(roll), axes.pitch.angle(pitch), axes.yaw.angle(yaw), throttle + _CENTRE_US)
        for roll, pitch, throttle, yaw in (outputs[:, 1:] - _CENTRE_US).tolist()
    ]
    roll, pitch, yaw, throttle_us = _period_means(t_s, frames_s, np.array(asked)).T

    whole = _covered(t_s, imu[:, 0]) & _covered(t_s, outputs[:, 0])
    airborne = _airborne(sensed, throttle_us, whole)
    if not airborne.any():
        raise InputError("it shows no flight. Name the log of one with 20 s or so in the air.")
    roll_rad, pitch_rad, turn_rad_s, upright = _attitude(sensed)
    # Over a whole flight it gains next to no speed, so the mean lift is the weight. Unlike the
    # accelerometer, that has no bias.
    lift_us = float(((throttle_us - NO_THRUST_US) * upright)[airborne].mean())
    up_m_s2 = GRAVITY_M_S2 * ((throttle_us - NO_THRUST_US) / lift_us - 1)
    echoes_s = recording.echoes_s
    return Signals(
        t_s,
        airborne,
        {"roll": roll, "pitch": pitch, "yaw": yaw, "throttle": up_m_s2},
        {"roll": roll_rad, "pitch": pitch_rad, "yaw": turn_rad_s, "throttle": sensed[:, 5]},
        float(echoes_s.mean()) if len(echoes_s) >= _FEWEST_ECHOES else USUAL_ECHO_S,
        NO_THRUST_US + lift_us,
    )


def _clock(imu_s: Array, reports_s: Array) -> Array:
    for times_s, what in ((imu_s, "IMU samples"), (reports_s, "reports from the mixer")):
        if len(times_s) < 2:
            raise InputError(
                f"it has no {what}. Mend what `cyberpilot doctor` names, and fly again."
            )
    start_s, end_s = max(imu_s[0], reports_s[0]), min(imu_s[-1], reports_s[-1])
    if end_s - start_s > LONGEST_LOG_S:
        raise InputError(f"it spans over {LONGEST_LOG_S // 3600} hours. Log one short flight.")
    return np.arange(start_s, max(end_s, start_s + _SHORTEST_CLOCK_S), 1 / RATE_HZ)


def _midways(t_s: Array) -> Array:
    """When each sample begins to be the nearest."""
    return np.concatenate((t_s[:1], (t_s[1:] + t_s[:-1]) / 2))


def _period_means(t_s: Array, starts_s: Array, rows: Array) -> Array:
    """Each row is held until the next. Averaging keeps vibration from folding into the band."""
    areas = np.vstack((0 * rows[:1], (rows[:-1] * np.diff(starts_s)[:, None]).cumsum(axis=0)))
    edges_s = np.append(t_s, t_s[-1] + 1 / RATE_HZ) - 0.5 / RATE_HZ
    at_edges = np.column_stack([np.interp(edges_s, starts_s, area) for area in areas.T])
    return np.diff(at_edges, axis=0) * RATE_HZ


def _frame_times(arrivals_s: Array) -> Array:
    """Frames are even, but their reports are read late by up to a period of the link task."""
    runs = np.split(arrivals_s, np.flatnonzero(np.diff(arrivals_s) > _LONGEST_GAP_S) + 1)
    evened = []
    for run_s in runs:
        even_s = np.arange(len(run_s)) * _FRAME_S
        evened.append(even_s + _mean_of(run_s - even_s, _BEAT_FRAMES))
    return np.maximum.accumulate(np.concatenate(evened))


def _mean_of(values: Array, count: int) -> Array:
    """Of the `count` values around each, or of fewer near an end."""
    sums = np.append(0.0, values.cumsum())
    places = np.arange(len(values))
    first, last = (places - count // 2).clip(0), (places + count // 2 + 1).clip(0, len(values))
    means: Array = (sums[last] - sums[first]) / (last - first)
    return means


def _smooth(values: Array, duration_s: float) -> Array:
    return _mean_of(values, round(duration_s * RATE_HZ))


def _covered(t_s: Array, samples_s: Array) -> Mask:
    after = np.searchsorted(samples_s, t_s).clip(1, len(samples_s) - 1)
    gaps_s = samples_s[after] - samples_s[after - 1]
    covered: Mask = (gaps_s <= _LONGEST_GAP_S) & (t_s <= samples_s[-1])
    return covered


def _airborne(sensed: Array, throttle_us: Array, whole: Mask) -> Mask:
    def restless(values: Array, still: float) -> Mask:
        motion = _smooth(_smooth(values, 0.1), 0.1) - _smooth(values, 2.0)
        return _smooth(motion**2, 1.0) > still**2

    moving = restless(sensed[:, 5], _STILL_M_S2)
    for rate_rad_s in sensed[:, :3].T:
        moving |= restless(rate_rad_s, _STILL_RAD_S)
    powered: Mask = whole & moving & (_smooth(throttle_us, 0.5) > IDLE_US)
    if not powered.any():
        return powered
    share = (_smooth(throttle_us, 0.3) - NO_THRUST_US) / (
        np.median(throttle_us[powered]) - NO_THRUST_US
    )
    load = _smooth(sensed[:, 5], 0.3) / GRAVITY_M_S2
    supported = (share < _UNLOADED_SHARE) & (load > (1 + share) / 2)
    clear: Mask = _smooth((~powered | supported).astype(float), 2 * _CLEARANCE_S) == 0
    return clear


def _attitude(sensed: Array) -> tuple[Array, Array, Array, Array]:
    """Roll and pitch, each with the gyro's drift in it; the rate of turn; and the tilt's cosine.

    An attitude filter would mix the accelerometer into the tilt, and in flight that misleads it.
    Here it only says how a turn about the vertical shows on the other gyros.
    """
    p, q, r, forward, left, up = sensed.T
    rough = []
    for rate_rad_s, felt_m_s2 in ((p, left), (q, -forward)):
        turned_rad = rate_rad_s.cumsum() / RATE_HZ
        felt_rad = np.arctan2(_smooth(felt_m_s2, _LEVELLING_S), _smooth(up, _LEVELLING_S))
        rough.append((turned_rad - _smooth(turned_rad, _LEVELLING_S) + felt_rad).clip(-1, 1))
    roll, pitch = rough
    turn_rad_s = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
    rates_rad_s = np.array((p + turn_rad_s * np.sin(pitch), q * np.cos(roll) - r * np.sin(roll)))
    roll_rad, pitch_rad = (rates_rad_s.cumsum(axis=1) - rates_rad_s / 2) / RATE_HZ
    return roll_rad, pitch_rad, turn_rad_s, np.cos(roll) * np.cos(pitch)
