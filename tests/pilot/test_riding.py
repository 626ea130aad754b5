"""A landing that keeps pace with a moving deck, and the ways out of one."""

import math

import pytest

from cyberpilot.messages import Hold, Land, Phase, Steer

FAST = {"max_speed_m_s": 7, "acceleration_m_s2": 2.5, "descent_m_s": 0.5}
EAST = (4.0, 0.0, 0.0)


@pytest.fixture
def riding(puppet, request):
    fence = getattr(request, "param", {})
    vehicle = puppet(at_m=(0.0, 0.0, 5.0), control=FAST, safety={"max_range_m": 200}, fence=fence)
    vehicle.ask(Steer, EAST, 9.0)
    x, _, _ = vehicle.fly(4).setpoint_m
    began_s = vehicle.t_s

    def renew(duration_s):
        for _ in range(round(22 * duration_s)):
            vehicle.deck_m = (x + 4 * (vehicle.t_s - began_s), 0.3, 0.0)
            vehicle.ask(Land, vehicle.deck_m, EAST)
            vehicle.step()

    vehicle.renew = renew
    renew(4)
    return vehicle


def test_it_sinks_at_the_landing_speed_while_it_closes_on_the_deck(riding):
    state = riding.state
    assert state.phase is Phase.LANDING
    assert state.setpoint_velocity_m_s == pytest.approx((4, 0, -0.5), abs=0.02)
    assert state.setpoint_m[:2] == pytest.approx((riding.deck_m[0] + 4 / 22, 0.3), abs=0.02)
    assert not riding.command.grounded


@pytest.mark.parametrize("riding", [{}, {"floor_m": 3.0}], indirect=True)
@pytest.mark.parametrize("cause", ["lapse", "hold", "no fix"])
def test_whatever_interrupts_it_makes_it_climb_before_it_stops(riding, cause):
    if cause == "hold":
        riding.ask(Hold)
    elif cause == "no fix":
        riding.blind = True
        riding.renew(0.6)
        riding.blind = False
    height_m, count = riding.state.setpoint_m[2], len(riding.states)
    end = riding.fly(5)
    # A lapse takes 0.3 s, and stopping 0.5 m/s takes 0.1 m.
    assert min(state.setpoint_m[2] for state in riding.states[count:]) > height_m - 0.3
    assert end.setpoint_m[2] > height_m + 0.5
    assert (end.phase, end.setpoint_velocity_m_s) == (Phase.HOLDING, (0, 0, 0))


def test_orders_that_all_come_too_late_make_it_climb_only_once(riding):
    height_m = riding.state.setpoint_m[2]
    for count in range(22 * 6):
        riding.commander.take(Land(riding.t_s - 0.4, 1000 + count, riding.deck_m, EAST))
        riding.step()
    assert riding.state.setpoint_m[2] < height_m + 2
    assert riding.state.setpoint_velocity_m_s == (0, 0, 0)
    assert "too late" in riding.state.refusal


def test_a_deck_that_is_not_a_number_is_refused(riding):
    assert "finite" in riding.refusal(Land, (math.nan, 0.0, 0.0), EAST)


def test_a_steer_with_its_acceleration_does_not_cut_a_bend(puppet):
    vehicle = puppet(at_m=(16.0, 0.0, 5.0), control=FAST, safety={"max_range_m": 200})
    began_s = vehicle.t_s
    for _ in range(22 * 12):
        angle_rad = (vehicle.t_s - began_s) / 4
        cos, sin = math.cos(angle_rad), math.sin(angle_rad)
        bend = {"towards_m": (16 * cos, 16 * sin, 5.0), "acceleration_m_s2": (-cos, -sin, 0.0)}
        vehicle.ask(Steer, (-4 * sin, 4 * cos, 0.0), 0.5, closing_m_s=2.0, **bend)
        vehicle.step()
    assert math.hypot(*vehicle.state.setpoint_m[:2]) == pytest.approx(16, abs=0.02)
