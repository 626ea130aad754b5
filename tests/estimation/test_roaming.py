import math

import numpy as np
import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.estimation.choice import make_estimator
from cyberpilot.estimation.ekf import kernel, terrain
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import FlowSample, GnssFix, Odometry, RangeSample
from tests.estimation.cruising import CAMERA, START, STEP_S, Cruise

EAST_NORTH_M = np.array((40.0, -25.0, 7.0))  # where the receiver has the start


def fastest_slip_m_s(cruise, from_s=5):
    return np.linalg.norm(np.diff(cruise.errors_m(from_s), axis=0), axis=1).max() / STEP_S


def jumps(cruise):
    return len({estimate.world_from_start for estimate in cruise.estimates}) - 1


def give_gnss(cruise, quality):
    """`quality` gives whether the fix is RTK and its error, or None for no fix."""

    def each(t_s):
        if (given := quality(t_s)) is not None:
            true_m = EAST_NORTH_M + cruise.body_at(t_s - 0.1).position_m
            position_m = rotations.vec3(cruise.rng.normal(true_m + given[1], 0.02))
            cruise.estimator.on_gnss(GnssFix(t_s - 0.1, position_m, given[0]))

    cruise.each = each


def test_odometry_follows_the_flight_and_learns_nothing_of_its_heading():
    cruise = Cruise(**START)
    estimate = cruise.run(11)
    assert np.abs(cruise.errors_m()).max() < 0.06
    assert estimate.localised
    assert estimate.t_s - estimate.fix_t_s < 0.25
    heading_rad2 = cruise.estimator.history.latest.covariance[kernel.TURN + 2, kernel.TURN + 2]
    assert math.degrees(math.sqrt(heading_rad2)) > 0.95


@pytest.mark.parametrize(("tags", "localised"), [((), True), ((50,), False)])
def test_the_start_frame_is_the_map_only_if_nothing_is_mapped(tags, localised):
    estimate = Cruise(way_m=0, tags=tags).run(5.5)
    assert estimate.localised is localised
    assert estimate.position_m == pytest.approx((0, 0, 2), abs=0.05)


def test_a_rover_with_most_of_the_features_does_not_drag_a_hover():
    cruise = Cruise(way_m=0, **START)
    on_rover = np.arange(60) % 3 > 0

    def moved(points_m, t_s):
        return points_m + np.outer(on_rover[: len(points_m)], (0.1 * max(t_s - 6, 0), 0, 0))

    cruise.moved = moved
    estimate = cruise.run(10)
    assert np.ptp(cruise.errors_m(6), axis=0).max() < 0.02
    assert estimate.t_s - estimate.fix_t_s < 0.25


def test_odometry_is_picked_up_again_after_a_bump_that_the_imu_misread():
    cruise = Cruise(way_m=0, **START)
    cruise.run(6)
    honest, cruise.accel_error_m_s2 = cruise.accel_error_m_s2, (10, 0, 0)
    cruise.run(6.025)
    cruise.accel_error_m_s2 = honest
    assert math.hypot(*cruise.run(8.5).velocity_m_s) < 0.03


@pytest.mark.parametrize("roof_m", [0.15, 1.4])
def test_a_rooftop_is_a_step_and_the_floor_is_found_again(roof_m):
    cruise = Cruise(**START)
    cruise.ground = lambda x_m: roof_m * (2 < x_m < 4)
    assert cruise.run(8.2).ground_m == pytest.approx(roof_m, abs=0.03)
    assert cruise.run(11).ground_m == pytest.approx(0, abs=0.005)
    assert np.abs(cruise.errors_m()[:, 2]).max() < 0.04


def test_a_rooftop_explains_features_only_while_it_may_be_in_view():
    def levels_at(t_s):
        cruise.run(t_s)
        return terrain.levels_in_view(cruise.estimator.history.latest)

    cruise = Cruise(**START)
    cruise.ground = lambda x_m: 1.4 * (1 < x_m < 3)
    assert levels_at(7.7) == (kernel.ROOF, kernel.FLOOR)
    assert levels_at(8.5) == (kernel.FLOOR, kernel.ROOF)
    assert levels_at(11) == (kernel.FLOOR,)
    assert terrain.terrain_of(cruise.estimator.history.latest).has_roof


def test_a_start_on_a_rooftop_knows_where_the_floor_is():
    cruise = Cruise(start_m=(0, 0, 1), start_heading_deg=130)
    cruise.ground = lambda x_m: -1.0 * (x_m > 2)
    estimate = cruise.run(11)
    assert (estimate.position_m[2], estimate.ground_m) == pytest.approx((3, 0), abs=0.03)


def test_a_pad_corrects_the_drift_at_the_bounded_rate_and_with_no_jump():
    cruise = Cruise(tags=(6,), start_m=(0.2, 0.2, 0), start_heading_deg=130, drift_m_sqrt_m=0.06)
    cruise.run(12)
    assert math.hypot(*cruise.errors_m(8)[0]) > 0.25
    assert math.hypot(*cruise.errors_m()[-1]) < 0.04
    assert 0.2 < fastest_slip_m_s(cruise) < 0.3
    assert jumps(cruise) == 0


def test_a_misplaced_pad_is_gated_out_however_long_it_is_seen():
    cruise = Cruise(tags=(6.5,), **START)
    cruise.tag_shifts_m = {0: (-0.5, 0, 0)}
    cruise.run(15)
    assert np.abs(cruise.errors_m()).max() < 0.06
    assert jumps(cruise) == 0


def test_two_pads_that_agree_outvote_the_odometry():
    cruise = Cruise(tags=(3, 6), start_m=(0.7, 0, 0), start_heading_deg=130)
    cruise.run(14)
    assert cruise.errors_m(8.5)[0, 0] == pytest.approx(0.7, abs=0.06)
    assert math.hypot(*cruise.errors_m()[-1]) < 0.05
    assert jumps(cruise) == 0


@pytest.mark.parametrize("odometry", [True, False])
def test_gnss_gives_no_place_until_motion_has_shown_the_heading(odometry):
    cruise = Cruise(odometry=odometry)
    give_gnss(cruise, lambda _: (True, 0))
    assert not cruise.run(5).localised
    estimate = cruise.run(10)
    assert estimate.localised
    assert math.degrees(estimate.yaw_rad) == pytest.approx(130, abs=2)
    # Heights count from the ground, whatever the receiver's altitude.
    assert cruise.errors_m()[-1] == pytest.approx((40, -25, 0), abs=0.06)
    assert jumps(cruise) == 1


def test_a_wandering_fix_does_not_make_a_heading_out_of_a_hover():
    cruise = Cruise(way_m=0)
    walk_m = cruise.rng.normal(0, 0.087, (200, 3)).cumsum(axis=0)  # σ 1.5 m over 60 s
    give_gnss(cruise, lambda t_s: (False, walk_m[round(10 * t_s)]))
    assert not cruise.run(12).localised


def test_odometry_bridges_a_lost_fix_and_rtk_after_a_plain_one_is_let_in_slowly():
    cruise = Cruise(start_heading_deg=130)
    plain = (False, np.array((0.6, -0.4, 2)))
    give_gnss(cruise, lambda t_s: plain if t_s < 6 else None if t_s < 9 else (True, 0))
    estimate = cruise.run(8.9)
    assert estimate.t_s - estimate.fix_t_s < 0.25
    assert estimate.position_sigma_m < 0.15  # so the pilot may engage
    assert cruise.errors_m()[-1] == pytest.approx((40.6, -25.4, 0), abs=0.1)
    cruise.run(13)
    assert cruise.errors_m()[-1] == pytest.approx((40, -25, 0), abs=0.06)
    assert fastest_slip_m_s(cruise) < 0.3


def test_a_glitch_of_rtk_is_passed_over():
    cruise = Cruise(odometry=False, start_heading_deg=130)
    give_gnss(cruise, lambda t_s: (True, 3.0 * (7 < t_s < 7.5)))
    cruise.run(9)
    assert np.abs(cruise.errors_m() - (40, -25, 0)).max() < 0.08


def test_flow_bounds_the_velocity():
    cruise = Cruise(odometry=False, **START)

    def each(t_s):
        cruise.accel_error_m_s2 = (0.1 + 0.004 * t_s, -0.15, 0.1)
        body = cruise.body_at(t_s - 0.05)
        back, height_m = rotations.inverse(body.rotation), body.position_m[2]
        forward, left, _ = rotations.rotate(back, tuple(cruise.velocity_at(t_s - 0.05)))
        turn_rad = (0.1 * left / height_m, -0.1 * forward / height_m)
        cruise.estimator.on_flow(FlowSample(t_s, 0.1, turn_rad, 0.5))

    cruise.each = each
    estimate = cruise.run(13)
    assert estimate.t_s - estimate.fix_t_s < 0.25
    assert math.hypot(*estimate.velocity_m_s) < 0.03
    assert np.abs(cruise.errors_m()).max() < 0.2


def test_absurd_measurements_change_nothing():
    cruise = Cruise(way_m=0, **START)

    def each(t_s):
        for bad in (math.nan, math.inf, 1e300):
            cruise.estimator.on_gnss(GnssFix(t_s, (bad, 0, 0), True))
            cruise.estimator.on_gnss(GnssFix(bad, (0, 0, 0), True))
            cruise.estimator.on_flow(FlowSample(t_s, 0.02, (bad, 0), 1))
            cruise.estimator.on_odometry(Odometry(t_s, (1,), (bad,), (0,), True))
            cruise.estimator.on_range(RangeSample(t_s, bad))
        cruise.estimator.on_odometry(Odometry(t_s, (1, 2), (0,), (0,)))

    cruise.each = each
    cruise.run(6)
    assert np.abs(cruise.errors_m()).max() < 0.05


@pytest.mark.parametrize(
    ("estimator", "facing", "words"),
    [("fcf-mf", "down", 'estimator = "ekf"'), ("ekf", "forward", 'facing = "down"')],
)
def test_odometry_is_refused_where_it_cannot_work(estimator, facing, words):
    changes = {"camera": {"facing": facing}, "localisation": {"odometry": True}}
    with pytest.raises(InputError, match=words):
        make_estimator(Settings(estimator=estimator, **changes), CAMERA, MarkerMap("tag36h11", {}))
