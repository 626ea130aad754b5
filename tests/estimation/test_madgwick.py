import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.estimation.madgwick import Madgwick, filter_recording
from cyberpilot.geometry.rotations import rotate, tilt_of, yaw_of
from tests.estimation.synthetic_imu import GRAVITY, MOTORS_S, RATE_HZ, fly

SETTINGS = AttitudeSettings()
UP = (0.0, 0.0, 9.80665)
STILL = (0.0, 0.0, 0.0)


def standing(duration_s, bias=(0.01, -0.02, 0.015), gyro_noise=0.002, motors_s=math.inf):
    rng = np.random.default_rng(1)
    t_s = np.arange(0, duration_s, 0.005)
    shaking = ((t_s > motors_s) * np.sin(2 * np.pi * 90.3 * t_s))[:, None]
    gyro = rng.normal(bias, gyro_noise, (len(t_s), 3)) + 0.05 * shaking
    return t_s, gyro, rng.normal(GRAVITY, 0.02, (len(t_s), 3)) + 2.1 * shaking


def tilts_deg(t_s, gyro, accel):
    return np.degrees([tilt_of(q) for q in filter_recording(t_s, gyro, accel, SETTINGS).tolist()])


def stepped(t_s, gyro, accel):
    """The attitude, bias and rest flag after each sample."""
    madgwick = Madgwick(SETTINGS)
    history = [
        (madgwick.step(t, tuple(g), tuple(a)), madgwick.gyro_bias_rad_s, madgwick.at_rest)
        for t, g, a in zip(t_s.tolist(), gyro.tolist(), accel.tolist(), strict=True)
    ]
    return map(np.array, zip(*history, strict=True))


@given(st.tuples(*[st.sampled_from([0.0, -9.8, 9.8]) | st.floats(-10, 10)] * 3))
def test_first_sample_sets_the_tilt_with_no_heading_in_any_mounting(accel):
    length = math.hypot(*accel)
    q = Madgwick(SETTINGS).step(5.0, STILL, accel)
    assert [type(part) for part in q] == [float] * 4
    assert rotate(q, accel) == pytest.approx((0, 0, length), abs=1e-9)
    forward = rotate(q, (1, 0, 0))
    assert forward[1] == pytest.approx(0, abs=1e-9)
    assert forward[0] > -1e-9


def test_follows_a_tumble_at_irregular_times():
    t_s = np.cumsum(np.random.default_rng(2).uniform(0.001, 0.015, 2000))
    rate = np.array([0.9, -1.3, 0.4])
    truth = Rotation.from_rotvec(np.outer(t_s - t_s[0], rate))
    q = filter_recording(t_s, np.tile(rate, (2000, 1)), truth.inv().apply(GRAVITY), SETTINGS)
    assert (Rotation.from_quat(np.roll(q, -1, axis=1)) * truth.inv()).magnitude().max() < 1e-6


def test_correction_descends_madgwicks_gradient_and_never_turns_the_heading():
    madgwick = Madgwick(SETTINGS)
    start = Rotation.from_quat(np.roll(madgwick.step(0.0, STILL, (3.0, -4.0, 8.0)), -1))
    accel = np.array([4.0, -2.0, 9.0])
    after = Rotation.from_quat(np.roll(madgwick.step(0.005, STILL, tuple(accel)), -1))

    def cost(turn):
        expected = (Rotation.from_rotvec(turn) * start).inv().apply((0, 0, 1))
        return np.sum((expected - accel / np.linalg.norm(accel)) ** 2)

    gradient = np.array([cost(turn) - cost(-turn) for turn in 1e-6 * np.eye(3)])
    step = (after * start.inv()).as_rotvec()
    assert step / np.linalg.norm(step) == pytest.approx(
        -gradient / np.linalg.norm(gradient), abs=1e-4
    )
    assert abs(step[2]) < 1e-12


def test_a_recording_gives_what_stepping_gives_and_ignores_the_future():
    flight = fly(0, duration_s=10)
    whole = filter_recording(flight.t_s, flight.gyro, flight.accel, SETTINGS)
    first_part, _, _ = stepped(flight.t_s[:1500], flight.gyro[:1500], flight.accel[:1500])
    assert np.array_equal(first_part, whole[:1500])


@pytest.mark.parametrize("seed", range(3))
def test_bias_is_learned_on_the_ground_and_kept_in_flight(seed):
    flight = fly(seed, legs=True)
    _, bias, at_rest = stepped(flight.t_s, flight.gyro, flight.accel)
    error_deg_s = np.degrees(bias - flight.gyro_bias)
    # Two seconds of 0.007 °/s/√Hz average to σ 0.005 °/s; in 75 s the bias walks σ 0.009 °/s.
    assert np.abs(error_deg_s[int(2.5 * RATE_HZ)]).max() < 0.02
    assert np.degrees(np.ptp(bias[flight.t_s > MOTORS_S, 2])) < 0.01
    assert at_rest[(flight.t_s > 1.1) & (flight.t_s < MOTORS_S)].all()
    assert not at_rest[flight.t_s > MOTORS_S + 0.02].any()


@pytest.mark.parametrize("legs", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_tilt_stays_steady_in_flight(seed, legs):
    flight = fly(seed, legs)
    errors = flight.errors_deg(filter_recording(flight.t_s, flight.gyro, flight.accel, SETTINGS))
    assert errors[flight.t_s > 5, :2].std(axis=0).max() < 0.15  # 1 cm at 4 m


def test_a_hover_with_no_vibration_at_all_is_not_rest():
    flight = fly(4, shaking=0.0)
    _, _, at_rest = stepped(flight.t_s, flight.gyro, flight.accel)
    assert not at_rest[flight.t_s > 5].any()


@pytest.mark.parametrize("gyro_noise", [0.002, 0.01])
def test_a_large_bias_is_learned_at_rest_and_the_heading_stops(gyro_noise):
    bias = (-0.03, 0.02, 0.1)
    q, learned, _ = stepped(*standing(20, bias, gyro_noise))
    assert learned[-1] == pytest.approx(bias, abs=gyro_noise / 15)
    assert abs(yaw_of(q[-1]) - yaw_of(q[1000])) < gyro_noise


def test_bias_across_gravity_is_learned_without_any_rest():
    t_s, gyro, accel = standing(30, bias=(0.08, -0.03, 0.0), motors_s=-1)
    _, learned, at_rest = stepped(t_s, gyro, accel)
    assert not at_rest.any()
    assert learned[-1, :2] == pytest.approx((0.08, -0.03), abs=0.002)


def test_a_slow_steady_turn_is_not_taken_for_bias():
    t_s, gyro, accel = standing(14, bias=STILL)
    gyro[(t_s > 4) & (t_s < 12), 2] += 0.05
    assert yaw_of(filter_recording(t_s, gyro, accel, SETTINGS)[-1]) == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("push_m_s2", [0.5, 2.0, 5.0])
@pytest.mark.parametrize(("motors_s", "share"), [(math.inf, 0.05), (3.0, 0.4)])
def test_five_seconds_of_acceleration_barely_lean_the_estimate(push_m_s2, motors_s, share):
    t_s, gyro, accel = standing(60, motors_s=motors_s)
    accel[(t_s > 20) & (t_s < 25), 0] += push_m_s2
    feigned_deg = math.degrees(math.atan(push_m_s2 / 9.81))
    assert tilts_deg(t_s, gyro, accel)[t_s > 5].max() < share * feigned_deg


@pytest.mark.parametrize("motors_s", [math.inf, 3.0])
@pytest.mark.parametrize("false_turn_deg", [6, 40, 179])
def test_recovers_from_a_turn_that_never_happened(false_turn_deg, motors_s):
    t_s, gyro, accel = standing(40, motors_s=motors_s)
    gyro[2000:2400, 0] += math.radians(false_turn_deg) / 2
    assert tilts_deg(t_s, gyro, accel)[t_s > 35].max() < 0.5


@pytest.mark.parametrize("jump_s", [3.0, 1e6, -100.0])
def test_tilt_is_found_again_after_a_gap_or_a_jump_of_the_clock(jump_s):
    t_s, gyro, accel = standing(10)
    t_s[1000:] += jump_s
    accel[1000:] = Rotation.from_euler("x", 100, degrees=True).apply(accel[1000:])
    assert tilts_deg(t_s, gyro, accel)[1000:] == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize(
    "bad",
    [
        (math.nan, STILL, UP),
        (math.inf, STILL, UP),
        (0.995, (math.nan, 0.0, 0.0), UP),
        (0.995, STILL, (0.0, -math.inf, 0.0)),
        (0.995, (1e200, 0.0, 0.0), UP),
        (0.99, (1.0, 0.0, 0.0), UP),
        (0.9, (1.0, 0.0, 0.0), UP),
    ],
)
def test_a_bad_sample_leaves_no_trace(bad):
    clean, hit = Madgwick(SETTINGS), Madgwick(SETTINGS)
    for madgwick in (clean, hit):
        before = [madgwick.step(i / 100, (0.1, 0.2, 0.3), UP) for i in range(100)][-1]
    assert hit.step(*bad) == before
    assert hit.step(1.0, STILL, UP) == clean.step(1.0, STILL, UP)


READING = st.tuples(*[st.floats(-200, 200) | st.floats()] * 3)


@given(st.lists(st.tuples(st.floats(-1, 1), READING, READING), max_size=30))
def test_any_samples_give_a_unit_quaternion(samples):
    madgwick, t_s = Madgwick(SETTINGS), 0.0
    for dt_s, gyro, accel in samples:
        t_s += dt_s
        assert math.hypot(*madgwick.step(t_s, gyro, accel)) == pytest.approx(1)
        assert all(map(math.isfinite, madgwick.gyro_bias_rad_s))
