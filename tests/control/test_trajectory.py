import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.guidance import Guidance
from cyberpilot.control.trajectory import Line, Setpoint, Stop

points = st.tuples(*[st.floats(-5, 5)] * 3)
ORIGIN = Setpoint((0, 0, 0), 0.0)


def test_a_triangular_profile_peaks_half_way():
    line = Line(ORIGIN, Setpoint((2.5, 0, 0), 0.0), 0.1, 0.5, 1.0, triangular=True)
    assert line.duration_s == pytest.approx(2 * 2.5 / 0.1)
    assert [line.at(t).velocity_m_s[0] for t in (12.5, 25, 37.5)] == pytest.approx(
        [0.05, 0.1, 0.05]
    )
    assert line.at(25).position_m[0] == pytest.approx(1.25)


def test_a_trapezoidal_profile_cruises():
    line = Line(ORIGIN, Setpoint((0, 2, 0), 0.0), 0.5, 0.5, 1.0)
    assert line.duration_s == pytest.approx(2 / 0.5 + 0.5 / 0.5)
    assert [line.at(t).velocity_m_s[1] for t in (0.5, 1.5, 4)] == pytest.approx([0.25, 0.5, 0.5])


def test_a_turn_goes_the_shorter_way():
    line = Line(Setpoint((0, 0, 0), 3.0), Setpoint((0, 0, 0), -3.0), 0.5, 0.5, 0.5)
    assert abs(line.at(line.duration_s / 2).yaw_rad) == pytest.approx(math.pi)
    assert line.at(99).yaw_rad == pytest.approx(-3.0)


@given(points, points, st.floats(0.1, 2), st.booleans())
def test_a_line_arrives_within_its_limits_and_its_speed_is_its_slope(start, end, speed, triangular):
    line = Line(Setpoint(start, 0.0), Setpoint(end, 0.0), speed, 0.5, 1.0, triangular)
    assert line.at(line.duration_s).position_m == pytest.approx(end, abs=1e-8)
    for t_s in np.linspace(0, line.duration_s, 15):
        now, soon = line.at(t_s), line.at(t_s + 1e-5)
        slope = np.subtract(soon.position_m, now.position_m) / 1e-5
        assert slope == pytest.approx(now.velocity_m_s, abs=1e-3)
        assert math.hypot(*now.velocity_m_s) <= speed + 1e-9
        assert math.hypot(*now.acceleration_m_s2) <= 0.5 + 1e-9


def test_a_stop_starts_with_the_motion_and_no_braking():
    stop = Stop(Setpoint((1, 0, 0), 0.0, (1.0, 0, 0)), 0.5)
    assert (stop.at(0).velocity_m_s, stop.at(0).acceleration_m_s2) == ((1, 0, 0), (0, 0, 0))
    assert stop.at(9).position_m == pytest.approx((1 + 1.0**2 / (2 * 0.5), 0, 0))


@given(st.lists(st.tuples(points, st.integers(1, 60)), max_size=5))
def test_new_orders_never_make_the_setpoint_jump(orders):
    guidance = Guidance(ControlSettings(), ORIGIN)
    for goal, steps in orders:
        guidance.go_to(goal, 9.0)
        for _ in range(steps):
            before, after = guidance.setpoint, guidance.step(0.05)
            assert math.dist(before.position_m, after.position_m) <= 2.0 * 0.05 + 1e-9
            assert math.dist(before.velocity_m_s, after.velocity_m_s) <= 1.5 * 0.5 * 0.05 + 1e-9
