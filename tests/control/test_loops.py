import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.settings import Settings, StickSettings
from cyberpilot.control.loops import Loops
from cyberpilot.control.pid import Pid
from cyberpilot.control.sticks import PROFILES, Sticks
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.sim import settings as simulated
from cyberpilot.sim.flight_controller import FlightController


def test_the_integral_does_not_wind_up_at_the_limit():
    pid = Pid(kp=1, ki=1, kd=0, integral_limit=10)
    assert {pid.step(5, 0, 0, (-1, 1), 0.1) for _ in range(100)} == {1}
    assert pid.step(-0.5, 0, 0, (-1, 1), 0.1) == -0.5


def test_the_integral_has_a_limit_of_its_own():
    pid = Pid(kp=1, ki=1, kd=0, integral_limit=0.3)
    assert [pid.step(0.1, 0, 0, (-1, 1), 0.1) for _ in range(99)][-1] == pytest.approx(0.4)


@given(st.floats(-math.pi, math.pi))
def test_a_goal_ahead_and_to_the_left_pitches_down_and_rolls_left_at_any_heading(yaw):
    ahead, left = (
        np.array((math.cos(yaw), math.sin(yaw))),
        np.array((-math.sin(yaw), math.cos(yaw))),
    )
    goal = Setpoint((*(0.1 * ahead + 0.05 * left), 0.02), yaw + 0.1)
    gains, here = Settings().control, Setpoint((0, 0, 0), yaw)
    demand = Loops(Settings(), predictive=False).step(lambda _: goal, here, (-4, 4), 0.045)
    assert demand.pitch_rad == pytest.approx(gains.horizontal.kp * 0.1 / 9.81, rel=0.01)
    assert demand.roll_rad == pytest.approx(-gains.horizontal.kp * 0.05 / 9.81, rel=0.01)
    assert demand.up_m_s2 > 0
    assert demand.yaw_rate_rad_s > 0


@pytest.mark.parametrize("profile", PROFILES)
@given(angle=st.floats(-0.3, 0.3))
def test_the_flight_controller_reads_the_angle_that_was_asked_for(profile, angle):
    sticks = Sticks(StickSettings(profile=profile, full_tilt_deg=35, full_yaw_rate_deg_s=180))
    config = simulated.FlightController(profile=profile)
    pulses_us = (1500 + axis.offset_us(angle) for axis in (sticks.roll, sticks.pitch, sticks.yaw))
    read = FlightController(config, np.random.default_rng(0)).angles(*pulses_us)
    assert read == pytest.approx((angle, angle, angle), abs=0.004)


def test_betaflights_published_curve_points():
    roll = Sticks(StickSettings(profile="betaflight")).roll
    assert [roll.offset_us(math.radians(deg)) for deg in (1.16, 16.57, 60)] == [50, 250, 500]
    assert math.degrees(roll.reach(250)) == pytest.approx(16.57, abs=0.01)


def test_an_axis_can_be_reversed():
    usual, reverse = Sticks(StickSettings()), Sticks(StickSettings(reverse=("pitch",)))
    assert reverse.pitch.offset_us(0.1) == -usual.pitch.offset_us(0.1) != 0
    assert reverse.roll.offset_us(0.1) == usual.roll.offset_us(0.1)


@pytest.mark.parametrize(("limit_us", "most_m_s2"), [(200, 2.0), (400, 0.7 * 9.81 * 0.5317)])
def test_wider_limits_let_the_integral_hold_more_drag(limit_us, most_m_s2):
    settings = Settings(control={"max_tilt_deg": 28}, sticks={"tilt_limit_us": limit_us})
    loops, here = Loops(settings, predictive=False, trim_m_s2=(9, 0, 0)), Setpoint((0, 0, 0), 0)
    demand = loops.step(lambda _: here, here, (-4, 4), 0.045)
    assert 9.81 * math.tan(demand.pitch_rad) == pytest.approx(most_m_s2, rel=0.01)
