"""One short flight for each feature, from pixels to PPM."""

import numpy as np
import pytest

from cyberpilot.messages import Command, Detections, Frame, ImuSample, MixerState, MixerStatus
from tests.sim.flying import Flown, hold_for, hop


@pytest.mark.parametrize(
    ("estimator", "profile"),
    [
        ("scf-3dof", "linear"),
        ("scf-2dof", "librepilot"),
        ("fcf-mf", "betaflight"),
        ("fcf-cf", "ardupilot"),
    ],
)
def test_every_estimator_and_stick_profile_holds_position(estimator, profile):
    flown = Flown("hover", hold_for(6), f"estimator={estimator}", f"sticks.profile={profile}")
    assert flown.verdict.success, flown.verdict.reason
    assert (
        np.ptp(flown.path_m(flown.when("Engaged") + 3, flown.when("Switched off")), 0).max() < 0.12
    )


def test_it_takes_off_flies_a_line_turns_and_lands_through_the_firmware():
    steps = [
        'do="take_off", height_m=0.8',
        'do="go_to", from_home_m=[0.6, 0.3, 0.8], heading_deg=100',
        'do="go_to", from_home_m=[0, 0, 0.8], profile="triangular"',
        'do="land"',
    ]
    mission = "mission=[{" + "}, {".join(steps) + "}]"
    flown = Flown("square", mission, "arena.start_heading_spread_deg=0", mixer="firmware")
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["landing_error_m"] < 0.1
    assert flown.metrics["touchdown_m_s"] < 0.5
    assert not flown.vehicle.flight_controller.armed


def test_engaging_in_the_air_is_bumpless_and_taking_over_returns_the_sticks():
    flown = Flown("hover", hold_for(30), "sim.human.take_over_after_s=2")
    first = next(c for c in flown.all(Command) if c.t_s >= flown.when("Engaged"))
    assert max(map(abs, (first.roll_us, first.pitch_us, first.throttle_us, first.yaw_us))) <= 12
    afterwards = [s for s in flown.all(MixerStatus) if s.t_s >= flown.when("Switched off")]
    assert {status.state for status in afterwards} == {MixerState.MANUAL}
    assert all(status.output_us == status.sticks_us[:4] for status in afterwards)
    assert flown.vehicle.on_ground
    assert not flown.verdict.success
    assert "stopped at step 1" in flown.verdict.reason


def test_engaging_with_no_tag_in_view_is_refused_with_the_reason():
    flown = Flown("hover", "arena.start_heading_deg=180")
    assert "no mapped tag is in view" in flown.verdict.reason
    assert MixerState.ENGAGED not in {status.state for status in flown.all(MixerStatus)}


def test_the_same_seed_gives_the_same_flight_and_another_does_not():
    def inputs(seed):
        flown = Flown("hover", "rules.time_limit_s=4.5", seed=seed)
        pictures = [frame.image.tobytes() for frame in flown.all(Frame)]
        return flown.all(ImuSample | Detections | Command), pictures

    assert inputs(5) == inputs(5) != inputs(6)


def test_frames_reach_the_pilot_late_and_a_few_not_at_all():
    flown = Flown("hover", "rules.time_limit_s=3", "sim.camera={latency_s=0.2, lost_share=0.2}")
    now_s, delays_s = 0.0, []
    for message in flown.all(ImuSample | Detections):
        if isinstance(message, ImuSample):
            now_s = message.t_s
        else:
            delays_s.append(now_s - message.t_s)
    assert np.mean(delays_s) == pytest.approx(0.2 + 0.025, abs=0.006)
    assert len(delays_s) == pytest.approx(0.8 * 30 * 2.8, abs=9)


def test_the_referee_fails_a_flight_into_a_box():
    flown = Flown(
        "hover",
        'mission=[{do="go_to", position_m=[3, 0, 1.5], speed_m_s=1}]',
        "arena.boxes=[{size_m=[0.3, 1, 1.3], position_m=[2.2, 0, 0.65]}]",
    )
    assert not flown.verdict.success
    assert "collided" in flown.verdict.reason


def test_a_take_off_with_the_stick_far_above_hover_is_abandoned():
    def stick_too_high(flight):
        flight.world.human._throttle_error_us = 240

    flown = Flown("square", hop(), "rules.time_limit_s=9", prepare=stick_too_high)
    assert flown.when("far above hover")
    assert flown.path_m()[:, 2].max() < 0.35
    assert flown.vehicle.on_ground


@pytest.mark.parametrize("push_us", [-250, 250])
def test_a_shove_of_the_throttle_hands_back_and_the_old_stick_position_still_hovers(push_us):
    def shove(flight):
        def push(by_us):
            flight.world.human.channels_us[2] += by_us

        flight.world.timeline.at(10.0, lambda _: push(push_us))
        flight.world.timeline.at(10.15, lambda _: push(-push_us))

    flown = Flown("hover", hold_for(9), prepare=shove)
    assert 10 < flown.when("took the throttle") < 10.15
    fallback = [
        s for s in flown.all(MixerStatus) if s.state is MixerState.FALLBACK and s.t_s > 10.3
    ]
    hover_us = 1000 + 1000 * flown.vehicle.hover_throttle
    assert all(hover_us - 15 < status.output_us[2] < hover_us for status in fallback) and fallback


def test_a_slow_landing_straight_after_engaging_with_a_high_stick_ends_on_the_ground():
    def stick_high(flight):
        flight.world.human._throttle_error_us = 70

    changes = (
        'mission=[{do="land"}]',
        "control.descent_m_s=0.1",
        "sim.human.engage_at_m=[1,0,0.7]",
    )
    flown = Flown("hover", *changes, prepare=stick_high)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["touchdown_m_s"] < 0.4
