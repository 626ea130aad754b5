"""The ways in which systems like this one are known to fail, each as a flight."""

import math

import numpy as np
import pytest

from cyberpilot.flightlog.records import Truth
from cyberpilot.geometry import rotations
from cyberpilot.messages import Detections, PilotState
from tests.sim.flying import Flown, hold_for, hop


def estimate_and_truth(flown, from_s):
    truth = {round(row.t_s, 6): row for row in flown.all(Truth)}
    states = (state for state in flown.all(PilotState) if state.t_s >= from_s and state.setpoint_m)
    return [(state, truth[round(state.t_s, 6)]) for state in states]


def test_a_head_on_tag_makes_no_jumps_in_position():
    flown = Flown("hover", hold_for(5), "arena.start_heading_spread_deg=0")
    pairs = estimate_and_truth(flown, flown.when("Engaged"))
    errors_m = np.array([np.subtract(state.position_m, row.position_m) for state, row in pairs])
    assert np.abs(np.diff(errors_m, axis=0)).max() < 0.01


@pytest.mark.parametrize("heading_deg", [90, 200])
def test_it_does_not_circle_at_headings_where_a_frame_error_would_show(heading_deg):
    exactly = "arena={random_heading=false, start_heading_spread_deg=0}"
    flown = Flown("square", hop(5), exactly, f"arena.start_heading_deg={heading_deg}")
    assert flown.verdict.success, flown.verdict.reason
    assert max(flown.metrics["scatter_x_m"], flown.metrics["scatter_y_m"]) < 0.03


def test_the_tilt_estimate_does_not_lean_while_accelerating():
    dash = '{do="take_off", height_m=1}, {do="go_to", from_home_m=[2, 0, 1], speed_m_s=1.5}'
    flown = Flown("square", f"mission=[{dash}]", "control.acceleration_m_s2=1.2")
    tilts = np.degrees(
        [
            [rotations.to_euler(each.world_from_body)[:2] for each in pair]
            for pair in estimate_and_truth(flown, flown.when("Travelling"))
        ]
    )
    assert np.abs(tilts[:, 1]).max() > 4
    assert np.ptp(tilts[:, 0] - tilts[:, 1], axis=0).max() < 1.5


def test_it_holds_under_aruco_tags_on_the_ceiling_through_a_fisheye():
    grid = 'columns=3, rows=3, spacing_m=0.6, size_m=0.2, on="ceiling", position_m=[1, 0, 3]'
    flown = Flown(
        "hover-wall",
        hold_for(4),
        "camera.facing=up",
        "estimator=fcf-mf",
        "markers.family=DICT_6X6_250",
        f"markers.grids=[{{{grid}}}]",
        "sim.camera={model='fisheye', focal_px=400}",
    )
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["max_error_m"] < 0.25


def test_a_long_wait_on_the_ground_with_the_stick_at_hover_gives_no_leap():
    steps = '{do="hold", duration_s=6}, {do="take_off", height_m=0.6}, {do="land"}'
    flown = Flown("square", f"mission=[{steps}]")
    assert flown.verdict.success, flown.verdict.reason
    assert flown.path_m(0, flown.when("Taking off"))[:, 2].max() <= 0.1
    assert np.diff(flown.path_m()[:, 2]).max() * 22 < 0.7


def test_a_take_off_that_sees_no_tag_stops_at_the_blind_height_and_lands():
    flown = Flown(
        "square", hop().replace("0.6", "2.5"), "arena={size_m=[20,20,3], start_m=[-5,-5]}"
    )
    assert flown.when("no position fix came")
    assert 0.8 < flown.path_m()[:, 2].max() - 0.1 < 1.4
    assert flown.when("Landed")
    assert flown.metrics["touchdown_m_s"] < 0.7
    assert not flown.verdict.success


def test_small_tags_keep_the_pad_in_view_after_the_large_ones_have_left():
    flown = Flown("square", hop())
    assert flown.metrics["landing_error_m"] < 0.05

    def lowest_m(wanted):
        times_s = (d.t_s for d in flown.all(Detections) if any(wanted(m.id) for m in d.markers))
        return flown.path_m(max(times_s))[0, 2]

    assert lowest_m(lambda tag: tag >= 100) < 0.3 < lowest_m(lambda tag: tag < 100)


def test_when_detection_slows_stale_poses_are_not_trusted():
    def overload(flight):
        def slow_down(_):
            flight.world.tampering["camera"] = lambda delivered_s, frame: (delivered_s + 3, frame)

        flight.world.timeline.at(10.0, slow_down)

    flown = Flown("hover", hold_for(20), prepare=overload)
    assert 10.3 < flown.when("Hold: no position fix") < 10.8
    assert flown.when("Descend blind") < flown.when("Landed")
    assert np.ptp(flown.path_m(10)[:, :2], axis=0).max() < 1.5


@pytest.mark.parametrize(
    "mistake",
    [
        ('sticks.reverse=["roll"]',),
        ("sticks.profile=ardupilot", "sim.flight_controller.profile=linear"),
        ("sticks.profile=betaflight", "sim.flight_controller.profile=linear"),
    ],
)
def test_a_wrong_sign_or_stick_curve_does_not_fly_away(mistake):
    flown = Flown("hover", hold_for(8), "sim.human.noticing_s=0.7", *mistake)
    assert flown.when("Hand back") or flown.verdict.success
    assert max(math.dist(place[:2], flown.path_m()[0, :2]) for place in flown.path_m()) < 2.5
    assert flown.vehicle.on_ground
