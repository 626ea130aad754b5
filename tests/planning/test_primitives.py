"""Minimum-jerk primitives, and the search for a meeting."""

from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.planning.meeting import meet
from cyberpilot.planning.primitives import Envelope, Primitives

WIDE = Envelope(99, 99, 99, 99, (0, 99), 99)
AFTER_S = np.arange(0.5, 15, 0.1)


def rest_to_rest(way_m, duration_s):
    end = np.zeros((1, 3, 3))
    end[0, 0] = way_m
    return Primitives(np.zeros((3, 3)), end, np.array([duration_s]))


def driving(from_m, speed_m_s):
    path = np.zeros((len(AFTER_S), 3, 3))
    path[:, 0, 0], path[:, 1, 0] = from_m + speed_m_s * AFTER_S, speed_m_s
    return path


def test_any_primitive_joins_its_two_states():
    rng = np.random.default_rng(1)
    starts, ends, durations_s = *rng.normal(0, 3, (2, 20, 3, 3)), rng.uniform(0.3, 9, 20)
    primitives = Primitives(starts, ends, durations_s)
    for i, duration_s in enumerate(durations_s):
        assert primitives.state(i, 0) == pytest.approx(starts[i])
        assert primitives.state(i, duration_s) == pytest.approx(ends[i], abs=1e-7)


@pytest.mark.parametrize(
    ("way_m", "limit", "peak"),
    # Of 10u³ - 15u⁴ + 6u⁵ over 4 m in 2 s: speed 15/8, acceleration 10/√3 and jerk 60, scaled.
    [
        ((4, 0, 0), "speed_m_s", 3.75),
        ((0, 4, 0), "acceleration_m_s2", 10 / 3**0.5),
        ((0, 0, 4), "climb_m_s", 3.75),
        ((0, 0, -4), "sink_m_s", 3.75),
        ((4, 0, 0), "tilting_rad_s", 30 / 9.81),
    ],
)
def test_it_is_feasible_up_to_each_limit(way_m, limit, peak):
    primitive = rest_to_rest(way_m, 2.0)
    assert primitive.feasible(replace(WIDE, **{limit: 1.02 * peak}))[0]
    assert not primitive.feasible(replace(WIDE, **{limit: 0.98 * peak}))[0]


def test_thrust_and_height_are_limited():
    drop = rest_to_rest((0, 0, -4), 2.0)  # its thrust is 9.81 ± 5.77
    assert drop.feasible(replace(WIDE, thrust_m_s2=(3.9, 15.7), lowest_m=-4.01))[0]
    for limits in ({"thrust_m_s2": (4.2, 99)}, {"thrust_m_s2": (0, 15.4)}, {"lowest_m": -3.9}):
        assert not drop.feasible(replace(WIDE, **limits))[0]


def test_the_meeting_is_the_soonest_that_the_envelope_allows():
    meeting = meet(np.zeros((3, 3)), driving(8, 0), AFTER_S, replace(WIDE, speed_m_s=3.05))
    assert meeting.after_s == pytest.approx(15 / 8 * 8 / 3)
    assert meeting.state(meeting.after_s)[0] == pytest.approx((8, 0, 0))


def test_what_is_faster_than_the_vehicle_is_not_met():
    assert meet(np.zeros((3, 3)), driving(-9, 4), AFTER_S, replace(WIDE, speed_m_s=3.9)) is None


def test_it_does_not_join_a_path_just_before_a_part_that_cannot_be_flown():
    path = driving(0, 0)
    path[AFTER_S > 2.45, 0, 0] = 9
    assert meet(np.zeros((3, 3)), path, AFTER_S, replace(WIDE, speed_m_s=5)).after_s > 2.45
