"""The `ekf` on a swaying, turning body whose motion is known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.geometry import rotations
from cyberpilot.messages import Detections, ImuSample, Marker, RangeSample
from tests.estimation.swaying import CAMERA, START, Rig, body_at, imu_at

FOUR_TAGS = {i: ((0.6 * (i % 2) - 0.3, 0.6 * (i // 2) - 0.3, 2.5), 0.2) for i in range(4)}


def settled(**options):
    rig = Rig("ekf", places=FOUR_TAGS, **options)
    rig.run(5)
    return rig


def range_at(t_s, floor_m=-0.4):
    body = body_at(t_s)
    up = rotations.rotate(body.rotation, (0, 0, 1))
    return RangeSample(t_s, (body.position_m[2] - floor_m) / up[2])


@pytest.mark.parametrize(
    ("facing", "model", "latency_s"),
    [("forward", "pinhole", 1.0), ("down", "fisheye", 0.2), ("up", "pinhole", 0.06)],
)
def test_late_rolling_frames_of_wall_floor_or_ceiling_are_fused_row_by_row(
    facing, model, latency_s
):
    rig = Rig("ekf", facing, FOUR_TAGS, replace(CAMERA, model=model), readout_s=0.06)
    rig.run(6, latency_s)
    assert rig.run(8, latency_s) < 0.003 + 0.01 * latency_s  # it moves at up to 0.45 m/s
    true_yaw = rotations.yaw_of(body_at(8).rotation)
    assert abs(rotations.wrap(rig.estimator.estimate.yaw_rad - true_yaw)) < math.radians(0.3)


def test_frames_that_arrive_after_newer_ranges_give_the_same_estimate_as_in_order():
    def flown(late):
        rig = settled()
        rig.run(5.5, blind=True)
        frames = [rig.seen_at(t_s, (0.001, 0, 0)) for t_s in (5.6, 5.7, 5.8)]
        for step in range(1101, 1260):
            rig.estimator.on_imu(imu_at(t_s := step * 0.005), motors_idle=False)
            if frames and t_s > frames[0].t_s + (0.4 if late else 0.01):
                rig.estimator.on_detections(frames.pop(0))
            if step % 4 == 0:
                rig.estimator.on_range(range_at(t_s - 0.017))
        return rig.estimator.estimate

    prompt, late = flown(False), flown(True)
    assert late.fix_t_s == prompt.fix_t_s == 5.8
    assert late.position_m == pytest.approx(prompt.position_m, abs=1e-7)
    assert np.array(late.position_covariance_m2) == pytest.approx(
        np.array(prompt.position_covariance_m2), abs=1e-9
    )


@pytest.mark.parametrize(
    ("shift_m", "blind_s"), [(0.02, 0.01), (0.1, 0.01), (0.5, 0.01), (0.1, 3), (0.5, 3)]
)
def test_one_moved_tag_among_four_does_not_move_it(shift_m, blind_s):
    rig = settled()
    start = rig.estimator.estimate.world_from_start
    rig.run(5 + blind_s, blind=True)
    assert rig.run(7 + blind_s, shift_m=(0, 0, shift_m), moved={2}) < 0.004
    assert rig.estimator.estimate.fix_t_s > 6.7 + blind_s
    assert rig.estimator.estimate.world_from_start == start


def test_a_brief_wrong_fix_is_ignored_and_a_lasting_one_is_recorded_as_a_jump():
    rig = settled()
    before = rig.estimator.estimate.world_from_start
    assert rig.run(5.15, shift_m=(0, 0, 0.6)) < 0.003
    rig.run(5.5)
    assert rig.estimator.estimate.world_from_start == before
    rig.run(6.5, shift_m=(0, 0, 0.6))
    jump = rig.estimator.estimate.world_from_start @ before.inverse()
    here = body_at(6.5).position_m
    assert np.subtract(jump.apply(here), here) == pytest.approx((0, 0, -0.6), abs=0.01)


@pytest.mark.parametrize("gyro_rad_s", [0.5, 3.0, 15.0])
def test_it_finds_itself_again_after_the_gyro_has_lied(gyro_rad_s):
    rig = settled()
    rig.run(5.1, each=lambda sample: replace(sample, gyro_rad_s=(gyro_rad_s, 0.0, gyro_rad_s)))
    rig.run(14)
    assert rig.run(15) < 0.02


def test_a_blind_start_counts_from_where_it_stood_and_the_first_fix_places_that():
    def biased(sample):
        return replace(sample, accel_m_s2=tuple(np.add(sample.accel_m_s2, (0.2, -0.3, 0.25))))

    rig = Rig("ekf", "down", FOUR_TAGS)
    rig.run(4, blind=True, each=biased)
    estimate = rig.estimator.estimate
    travelled_m = START.inverse().apply(body_at(estimate.t_s).position_m)
    assert not estimate.localised
    assert estimate.position_m == pytest.approx(travelled_m, abs=0.015)
    rig.run(4.5, each=biased)
    start = rig.estimator.estimate.world_from_start
    assert start.position_m == pytest.approx(START.position_m, abs=0.03)


def test_a_step_in_the_floor_does_not_drag_the_height():
    rig = settled()

    def ranging(sample):
        if rig.samples % 4 == 0:
            floor_m = (-0.4, -0.35, 0.3, -0.4)[int(sample.t_s) % 4]
            rig.estimator.on_range(range_at(sample.t_s, floor_m))
        return sample

    assert rig.run(9, each=ranging) < 0.003


def test_the_rangefinder_holds_the_height_in_blind_flight():
    def height_error_m(fitted):
        rig, rng = settled(), np.random.default_rng(0)

        def each(sample):
            if fitted and rig.samples % 4 == 0:
                rig.estimator.on_range(range_at(sample.t_s, rng.normal(-0.4, 0.02)))
            drift = (0, 0, 0.01 * (sample.t_s > 7))
            return replace(sample, accel_m_s2=tuple(np.add(sample.accel_m_s2, drift)))

        rig.run(7, each=each)
        rig.run(15, blind=True, each=each)
        return abs(rig.estimator.estimate.position_m[2] - body_at(15).position_m[2])

    assert height_error_m(fitted=False) > 0.25  # half of 0.01 m/s² times 8 s squared is 0.32 m
    assert height_error_m(fitted=True) < 0.08


def test_more_tags_than_slots_and_a_rough_survey_leave_it_steady():
    rng = np.random.default_rng(4)
    grid = {i: ((0.25 * (i % 5) - 0.5, 0.25 * (i // 5) - 0.5, 2.5), 0.15) for i in range(25)}
    rig = Rig("ekf", "down", grid)
    for i, tag in rig.tags.items():
        place_m = tuple(tag.world_from_tag.position_m + rng.uniform(-0.003, 0.003, 3))
        rig.tags[i] = replace(tag, world_from_tag=replace(tag.world_from_tag, position_m=place_m))
    every_tag, shown = rig.tags, list(rig.tags)
    errors_m = []
    for step in range(40):
        rng.shuffle(shown)
        rig.tags = {i: every_tag[i] for i in shown[:8]}
        rig.run(4 + step / 10)
        estimate = rig.estimator.estimate
        errors_m.append(np.subtract(estimate.position_m, body_at(estimate.t_s).position_m))
    assert np.abs(errors_m[20:]).max() < 0.008
    assert np.abs(np.diff(errors_m[20:], axis=0)).max() < 0.002


def test_nonsense_changes_nothing():
    clean, rig = settled(), settled()
    estimator = rig.estimator
    estimator.on_imu(ImuSample(5.1, (math.nan, 0, 0), (0, 0, 9.8)), False)
    estimator.on_imu(ImuSample(5.1, (1e200, 0, 0), (0, 0, 9.8)), False)
    estimator.on_imu(ImuSample(3.0, (1, 0, 0), (0, 0, 9.8)), False)
    for pixel in ((math.nan, 0.0), (5.0, 5.0), (1e30, -1e30)):
        estimator.on_detections(Detections(4.99, (Marker(1, (pixel,) * 4),)))
    for t_s in (math.nan, 1.0, 9.0):
        estimator.on_detections(replace(rig.seen_at(4.9), t_s=t_s))
        estimator.on_range(RangeSample(t_s, 1.0))
    for range_m in (math.nan, -1.0, math.inf):
        estimator.on_range(RangeSample(4.99, range_m))
    rig.run(5.5)
    clean.run(5.5)
    assert estimator.estimate == clean.estimator.estimate
