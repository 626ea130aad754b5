"""Identification against vehicles whose response is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from cyberpilot.config.settings import Settings, StickSettings
from cyberpilot.errors import InputError
from cyberpilot.flightlog.records import Header
from cyberpilot.messages import Detections, ImuSample, MixerFault, MixerState, MixerStatus
from cyberpilot.tuning.identify import identify
from cyberpilot.tuning.recording import collect
from cyberpilot.tuning.signals import USUAL_ECHO_S
from tests.sim.flying import Flown
from tests.tuning.hand_flying import fly_by_hand

G = 9.80665
# From a control step: 5 ms to the link task, half a frame to the mix, and the pulses of a frame.
TO_THE_CONTROLLER_S = 0.005 + 0.0225 / 2 + 0.0115
# A sample is the mean of the period before its stamp.
IMU_LAG_S = 0.5 / 208
# The flight controller holds each frame, which the model leaves to the 22 Hz hold.
PATH_S = TO_THE_CONTROLLER_S + 0.0225 / 2 + IMU_LAG_S


def tuned(header, messages, settings=None):
    return identify(collect(header, messages), settings or header.settings)


def ideal_flight(models, seed, hover_us=1430, knock=False, one_hz=None):
    """Each axis is exactly a gain, a lag and a delay, under a biased and shaking IMU."""
    rng, t_s = np.random.default_rng(seed), np.arange(0, 30, 0.0005)
    frames_s = t_s[::45]
    sticks_us = signal.lfilter([1], [1, -0.85], rng.normal(0, 20, (4, len(frames_s))))
    if one_hz:
        sticks_us[0] = 60 * np.sin(math.tau * one_hz * frames_s)
    sticks_us = np.rint(sticks_us - sticks_us.mean(axis=1, keepdims=True))
    per_us = (math.radians(35) / 500,) * 2 + (G / (hover_us - 1000), -math.pi / 500)
    answers = []
    for stick_us, scale, (gain, lag_s, delay_s) in zip(sticks_us, per_us, models, strict=True):
        late = stick_us[(np.searchsorted(frames_s, t_s + USUAL_ECHO_S - delay_s) - 1).clip(0)]
        kept = math.exp(-0.0005 / lag_s)
        answers.append(signal.lfilter([1 - kept], [1, -kept], gain * scale * late))
    roll, pitch, up, turn = answers
    rolling, pitching = np.gradient(roll, t_s), np.gradient(pitch, t_s)
    rates = (rolling - turn * pitch, pitching + turn * roll, turn - pitching * roll)
    sensed = np.column_stack((*rates, 0 * up, 0 * up, G + up)).reshape(-1, 10, 6).mean(axis=1)
    imu_s = t_s[5::10]
    sensed += np.outer(np.sin(math.tau * 83 * imu_s), (0.05,) * 3 + (2.0,) * 3)
    sensed += rng.uniform(-1, 1, 6) * ((0.035,) * 3 + (0.3,) * 3)
    if knock:
        sensed[3000:3020] += (3.0, 0, 2.0, 0, 0, 20.0)
    messages = [
        ImuSample(t, tuple(row[:3]), tuple(row[3:]))
        for t, row in zip(imu_s, sensed.tolist(), strict=True)
    ]
    for t, row in zip(frames_s, (sticks_us.T + (1500, 1500, hover_us, 1500)).tolist(), strict=True):  # noqa: RUF005
        read_s = math.ceil(t * 44) / 44 - 0.5 / 44
        pulses = tuple(map(int, row))
        messages.append(
            MixerStatus(read_s, MixerState.MANUAL, MixerFault(0), False, pulses, pulses)
        )
    return Header(Settings(), None, None), messages


@pytest.mark.parametrize("seed", range(6))
def test_any_gain_lag_and_delay_are_recovered_even_with_a_knock(seed):
    models = np.random.default_rng(seed).uniform((0.5, 0.03, 0.04), (2.0, 0.2, 0.16), (4, 3))
    tuning = tuned(*ideal_flight(models, seed, knock=seed % 2))
    for name, (gain, lag_s, delay_s) in zip(
        ("roll", "pitch", "throttle", "yaw"), models, strict=True
    ):
        found = tuning.axes[name].design.model
        assert found.gain == pytest.approx(gain, rel=0.07), name
        assert found.lag_s == pytest.approx(lag_s, abs=0.012), name
        assert found.delay_s == pytest.approx(delay_s, abs=0.006), name
    assert tuning.hover_throttle_us == pytest.approx(1430, abs=4)


USUAL = [(1.0, 0.08, 0.08)] * 4


def test_rocking_at_one_speed_cannot_tell_gain_from_lag():
    with pytest.raises(InputError, match="roll at enough different speeds"):
        tuned(*ideal_flight(USUAL, 0, one_hz=0.9))


def test_swapped_channels_fit_badly():
    header, messages = ideal_flight(USUAL, 0)
    for i, one in enumerate(messages):
        if isinstance(one, MixerStatus):
            messages[i] = replace(one, output_us=(*one.output_us[1::-1], *one.output_us[2:]))
    with pytest.raises(InputError, match=r"roll fits badly.*channel order"):
        tuned(header, messages)


def test_lost_and_absurd_samples_are_stepped_over():
    header, messages = ideal_flight(USUAL, 0)
    messages = [one for one in messages if not 14 < one.t_s < 14.6]
    messages.insert(900, ImuSample(4.5, (math.nan, 0, 0), (0, 0, math.inf)))
    assert tuned(header, messages).axes["pitch"].fit.delay_s == pytest.approx(0.08, abs=0.006)


@pytest.mark.parametrize(
    ("keep", "words"),
    [
        (lambda one: isinstance(one, ImuSample), "no reports from the mixer"),
        (lambda one: one.t_s < 4, "never in the air for 7 s"),
        (lambda one: one.t_s < 0.05, "no flight"),
    ],
)
def test_too_little_is_refused(keep, words):
    header, messages = ideal_flight(USUAL, 0)
    with pytest.raises(InputError, match=words):
        tuned(header, filter(keep, messages))


def assert_like_the_airframe(tuning, vehicle, tilt_gain=1.0, rad_s=14.0, within=0.08, hover_us=8):
    """At 1 Hz, against the attitude loop's second order, and the motors' first."""
    s = 2j * math.pi
    tilt = tilt_gain / (1 + 2 * 0.8 * s / rad_s + (s / rad_s) ** 2)
    for name, truth in (("roll", tilt), ("pitch", tilt), ("throttle", 1 / (1 + 0.04 * s))):
        model = tuning.axes[name].design.model
        found = model.gain * np.exp(-s * model.delay_s) / (1 + s * model.lag_s)
        assert abs(found / (truth * np.exp(-s * PATH_S)) - 1) < within, name
    assert tuning.axes["yaw"].fit.gain == pytest.approx(1, abs=0.08)
    assert tuning.hover_throttle_us == pytest.approx(
        1000 + 1000 * vehicle.hover_throttle, abs=hover_us
    )


@pytest.fixture(scope="module")
def windy_hand_flight():
    slow = ("sim.flight_controller.bandwidth_rad_s=10", "sim.flight_controller.full_tilt_deg=45")
    return fly_by_hand(*slow, "sticks.full_tilt_deg=35", "sim.air.place=outdoor", parked_s=10)


def test_a_hand_flight_in_wind_after_a_wait_on_the_ground(windy_hand_flight):
    flight, log = windy_hand_flight
    assert MixerState.ENGAGED not in {one.state for one in log if isinstance(one, MixerStatus)}
    tuning = tuned(flight.header, log)
    # One lag cannot follow so slow a second order closely: it falls off too soon, then too gently.
    # A mean updraught of 1 m/s is worth 15 µs of throttle.
    assert_like_the_airframe(tuning, flight.world.vehicle, 45 / 35, 10.0, within=0.15, hover_us=15)
    assert tuning.camera.latency_s is None


@pytest.mark.parametrize("axis", ["roll", "pitch", "yaw"])
def test_a_reversed_axis_is_named_with_the_mended_setting(windy_hand_flight, axis):
    flight, log = windy_hand_flight
    with pytest.raises(InputError, match=rf"^{axis} is reversed.*sticks.reverse = \[\]"):
        tuned(flight.header, log, Settings(sticks=StickSettings(reverse=(axis,))))


def test_sticks_that_were_left_alone_are_named():
    flight, log = fly_by_hand(rocked=("roll", "pitch", "throttle"))
    with pytest.raises(InputError, match="does not excite yaw:"):
        tuned(flight.header, log)


def test_the_built_in_excitation_gives_the_axes_and_the_cameras_delay():
    kept = []
    flown = Flown(
        "tune", "estimator=ekf", 'mission=[{do="excite", duration_s=10}]', prepare=kept.append
    )
    misstamped = [
        replace(one, t_s=one.t_s - 0.03) if isinstance(one, Detections) else one
        for one in flown.log
    ]
    recording = collect(kept[0].header, misstamped)
    tuning = identify(recording, kept[0].header.settings)
    assert_like_the_airframe(tuning, flown.vehicle)
    assert recording.echoes_s.mean() == pytest.approx(USUAL_ECHO_S, abs=0.002)
    assert tuning.camera.stamp_error_s == pytest.approx(0.03 + IMU_LAG_S, abs=0.0015)
    assert tuning.camera.latency_s == pytest.approx(0.06 + 0.025, abs=0.006)
