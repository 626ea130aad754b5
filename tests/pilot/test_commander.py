"""The control task, fed estimates directly."""

import math
from dataclasses import astuple, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.settings import Settings
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose
from cyberpilot.link.protocol import encode_command
from cyberpilot.messages import GoTo, MixerFault, MixerState, MixerStatus, Phase, TakeOff
from cyberpilot.pilot.commander import Commander

HOVERING = Estimate(position_m=(1.0, 2.0, 1.5), position_sigma_m=0.01, gyro_calibrated=True)


class Desk:
    def __init__(self, first_state=MixerState.MANUAL, **settings):
        self.commander, self.t_s, self.events = Commander(Settings(**settings)), 0.0, []
        self.step(state=first_state)

    def step(self, steps=1, state=MixerState.ENGAGED, output_us=1450, **changes):
        for _ in range(steps):
            self.t_s += 1 / 22
            estimate = replace(HOVERING, t_s=self.t_s, fix_t_s=self.t_s, **changes)
            sticks, output = (1500, 1500, 1450, 1500), (1500, 1500, output_us, 1500)
            mixer = MixerStatus(self.t_s, state, MixerFault(0), True, sticks, output)
            self.command, self.state, *events = self.commander.step(self.t_s, estimate, mixer)
            self.events += [event.text for event in events]
        return self.command


def offsets(command):
    return (command.roll_us, command.pitch_us, command.throttle_us, command.yaw_us)


def test_engaging_again_starts_from_nothing():
    desk = Desk()
    desk.step()
    assert any(offsets(desk.step(100, position_m=(1.2, 2.2, 1.3))))
    desk.step(state=MixerState.MANUAL)
    assert offsets(desk.step(position_m=(5.0, 5.0, 2.0))) == (0, 0, 0, 0)
    assert desk.state.setpoint_m == pytest.approx((5, 5, 2))


def test_a_jump_of_the_estimate_takes_the_setpoint_along():
    desk, jump = Desk(), Pose((0.7, 0.0, -0.2), rotations.from_yaw(1.0))
    desk.step(5)
    moved_m = jump.apply(HOVERING.position_m)
    command = desk.step(position_m=moved_m, world_from_body=jump.rotation, world_from_start=jump)
    assert offsets(command) == (0, 0, 0, 0)
    assert desk.state.home_m == pytest.approx(moved_m)


def test_a_pilot_that_starts_to_find_the_mixer_engaged_does_not_fly():
    desk = Desk(first_state=MixerState.ENGAGED)
    assert not desk.step(10).ready
    assert desk.state.phase is Phase.MANUAL


@given(st.sampled_from(["position_m", "velocity_m_s", "acceleration_m_s2"]), st.floats())
def test_whatever_the_estimate_the_command_is_whole_numbers_that_encode(field, value):
    desk = Desk()
    desk.step(5)
    command = desk.step(3, **{field: (value, value, value)})
    assert all(isinstance(number, int) for number in astuple(command)[1:-1])
    assert encode_command(command)
    assert math.isfinite(value) or not command.ready


def test_hover_is_learned_within_bounds_and_running_out_of_it_lands():
    desk = Desk()
    desk.step(100, output_us=1490)
    assert desk.state.hover_throttle_us == pytest.approx(1490, abs=3)
    assert desk.command.fallback_throttle_us == pytest.approx(40 - 490 * 0.15 / 9.81, abs=3)
    desk.step(70, output_us=1700)
    assert (desk.state.hover_throttle_us, desk.state.phase) == (1600, Phase.LANDING)


def test_too_far_from_home_it_returns_lands_and_takes_no_more_requests():
    desk = Desk(safety={"max_range_m": 1})
    desk.step()
    desk.commander.take(GoTo(desk.t_s, 1, (9.0, 2.0, 1.5), 0.5))
    for _ in range(400):
        desk.step(position_m=desk.state.setpoint_m)
        if desk.state.phase is Phase.LANDING:
            break
    assert desk.state.phase is Phase.LANDING
    assert desk.state.setpoint_m[:2] == pytest.approx((1, 2))
    desk.commander.take(GoTo(desk.t_s, 2, (9.0, 2.0, 1.5), 0.5))
    desk.step(position_m=desk.state.setpoint_m)
    assert (desk.state.done_request, desk.state.refused_request) == (0, 2)


@pytest.mark.parametrize(
    "asked", [GoTo(0, 1, (math.nan, 0, 0), 1), GoTo(0, 1, (0, 0, 0), 0), TakeOff(0, 1, 1)]
)
def test_an_impossible_request_is_refused_and_changes_nothing(asked):
    desk = Desk()
    desk.step()
    desk.commander.take(asked)
    assert offsets(desk.step(10)) == (0, 0, 0, 0)
    assert any("refused" in text for text in desk.events)
