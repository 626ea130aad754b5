"""Hold, Steer and Follow, and the mission's heartbeat."""

import math

import numpy as np
import pytest

from cyberpilot.messages import (
    Action,
    Follow,
    GoTo,
    Heartbeat,
    Hold,
    Knot,
    Land,
    MixerState,
    Phase,
    Steer,
    TakeOff,
)

STILL = (0.0, 0.0, 0.0)


def speed(state):
    return math.hypot(*state.setpoint_velocity_m_s)


def steer(vehicle, duration_s, velocity, **named):
    for _ in range(round(22 * duration_s)):
        vehicle.ask(Steer, velocity, 0.4, **named)
        vehicle.step()


def arc(start=(1.0, 2.0, 1.5), duration_s=16.0, count=81):
    """Half a circle of radius 2 m, anticlockwise from its south, rest to rest, nose first."""
    knots = []
    for t_s in np.linspace(0, duration_s, count):
        u = t_s / duration_s
        angle, rate = math.pi * (3 * u**2 - 2 * u**3), math.pi * 6 * u * (1 - u) / duration_s
        sin, cos = math.sin(angle), math.cos(angle)
        position = (start[0] + 2 * sin, start[1] + 2 - 2 * cos, start[2])
        knots.append(Knot(t_s, position, (2 * rate * cos, 2 * rate * sin, 0.0), angle))
    return tuple(knots)


def test_a_steer_reaches_its_velocity_then_brakes_by_itself_and_is_done(puppet):
    vehicle = puppet()
    vehicle.ask(Steer, (0.6, -0.8, 0.0), 5.0, yaw_rate_rad_s=0.2)
    moving = vehicle.fly(5)
    assert moving.setpoint_velocity_m_s == pytest.approx((0.6, -0.8, 0), abs=1e-3)
    end = vehicle.finish()
    assert math.dist(end.setpoint_m, moving.setpoint_m) == pytest.approx(1 / (2 * 0.5), abs=0.05)
    assert (end.phase, speed(end)) == (Phase.HOLDING, 0)
    assert end.setpoint_yaw_rad == pytest.approx(5 * 0.2, abs=0.02)
    assert vehicle.hardest_m_s2() <= 0.5 + 1e-6


def test_a_steer_sent_at_every_step_flies_as_one_sent_once(puppet):
    once, often = puppet(), puppet()
    once.ask(Steer, (1.0, 0.5, 0.2), 9.0)
    steer(often, 4, (1.0, 0.5, 0.2))
    assert often.state.setpoint_m == pytest.approx(once.fly(4).setpoint_m)
    assert (often.state.done_request, often.state.refused_request) == (0, 0)


@pytest.mark.parametrize(
    ("asked", "flown"),
    [((90, 0, 0), (2, 0, 0)), ((1, 0, 4), (0.25, 0, 1)), ((0, 0, -9), (0, 0, -0.7))],
)
def test_too_fast_a_steer_keeps_its_direction(puppet, asked, flown):
    vehicle = puppet()
    vehicle.ask(Steer, asked, 9.0)
    assert vehicle.fly(7).setpoint_velocity_m_s == pytest.approx(flown, abs=1e-3)


def test_a_steer_closes_on_a_moving_point_and_a_heading_without_passing_them(puppet):
    vehicle = puppet()
    start_s = vehicle.t_s
    vehicle.ask(Steer, (0.3, 0, 0), 30.0, yaw_rad=-2.5, towards_m=(1.0, 4.0, 1.5))
    end = vehicle.fly(12)
    assert end.setpoint_m == pytest.approx((1 + 0.3 * (end.t_s - start_s), 4, 1.5), abs=2e-3)
    assert end.setpoint_yaw_rad == pytest.approx(-2.5, abs=1e-3)
    assert max(state.setpoint_m[1] for state in vehicle.states[1:]) < 4.005
    assert min(state.setpoint_yaw_rad for state in vehicle.states[1:]) > -2.505


def test_a_steer_stamped_in_the_future_lasts_no_longer(puppet):
    vehicle = puppet()
    vehicle.commander.take(Steer(1e5, 1, (0.5, 0, 0), 1.0))
    assert vehicle.fly(3).done_request == 1


def test_a_landing_takes_over_a_descent_without_stopping(puppet):
    vehicle = puppet()
    steer(vehicle, 2, (0, 0, -0.2))
    vehicle.ask(Land)
    end = vehicle.fly(1)
    assert all(state.setpoint_velocity_m_s[2] < -0.19 for state in vehicle.states[-22:])
    assert (end.phase, end.setpoint_velocity_m_s[2]) == (Phase.LANDING, pytest.approx(-0.3))
    assert vehicle.hardest_m_s2() <= 0.5 + 1e-6


def test_asking_to_hold_again_and_again_does_not_put_off_the_stop(puppet):
    vehicle = puppet()
    vehicle.ask(GoTo, (20.0, 2.0, 1.5), 1.0)
    start = vehicle.fly(4)
    for _ in range(60):
        vehicle.ask(Hold)
        vehicle.step()
    assert vehicle.finish().setpoint_m[0] - start.setpoint_m[0] == pytest.approx(1 / (2 * 0.5))


@pytest.mark.parametrize(
    "order", [(Hold,), (GoTo, (1.0, 2.0, 2.0), 0.5), (Steer, (0.0, 0.0, 0.3), 2.0)]
)
def test_a_requested_landing_can_be_called_off_but_not_the_supervisors(puppet, order):
    vehicle = puppet()
    vehicle.ask(Land)
    low_m = vehicle.fly(2).setpoint_m[2]
    vehicle.ask(*order)
    assert vehicle.finish().phase is Phase.HOLDING
    assert vehicle.state.setpoint_m[2] >= low_m - 1e-9
    vehicle.commander.take(Heartbeat(vehicle.t_s, True))
    vehicle.fly(7)
    assert "supervisor" in vehicle.refusal(*order)
    assert vehicle.fly(1).phase is Phase.LANDING


def test_a_landing_is_not_called_off_once_it_may_have_touched(puppet):
    vehicle = puppet()
    vehicle.ask(Land)
    vehicle.overrides = {"position_m": vehicle.fly(2).setpoint_m, "velocity_m_s": STILL}
    vehicle.fly(0.15)
    assert "touching the ground" in vehicle.refusal(Hold)
    assert vehicle.state.phase is Phase.LANDING


def test_a_hold_calls_off_a_take_off_on_the_ground_and_in_the_air(puppet):
    vehicle = puppet((0.0, 0.0, 0.1), grounded=True)
    vehicle.ask(TakeOff, 2.0)
    assert vehicle.fly(1).phase is Phase.TAKING_OFF
    vehicle.ask(Hold)
    assert vehicle.finish(0.1).phase is Phase.GROUNDED
    vehicle.lift_off(3.0)
    vehicle.fly(2.5)
    vehicle.ask(Hold)
    assert 0.3 < vehicle.finish().setpoint_m[2] < 1.5


def test_a_path_is_flown_through_its_knots_on_time(puppet):
    vehicle, knots = puppet(), arc()
    vehicle.ask(Follow, knots)
    middle = vehicle.fly(8)
    assert middle.setpoint_m == pytest.approx((3, 4, 1.5))
    assert middle.setpoint_yaw_rad == pytest.approx(math.pi / 2)
    assert vehicle.finish(8.2).setpoint_m == pytest.approx((1, 6, 1.5))


def test_a_path_that_replaces_one_in_flight_is_joined_smoothly(puppet):
    vehicle = puppet()
    vehicle.ask(Follow, arc())
    vehicle.fly(8.2)
    rest = [
        Knot(knot.after_s - 8, knot.position_m, knot.velocity_m_s, knot.yaw_rad + 0.3)
        for knot in arc((1.1, 2.0, 1.6))[40:]
    ]
    vehicle.ask(Follow, tuple(rest))
    assert vehicle.finish().setpoint_m == pytest.approx((1.1, 6, 1.6))
    assert vehicle.state.refused_request == 0
    assert vehicle.hardest_m_s2() < 0.6
    yaws = np.unwrap([state.setpoint_yaw_rad for state in vehicle.states[1:]])
    assert np.abs(np.diff(yaws, 2)).max() * 22**2 < 2


def test_a_supervisors_hold_stops_on_the_path_and_refuses_it(puppet):
    vehicle = puppet()
    vehicle.ask(Follow, arc())
    vehicle.fly(7)
    vehicle.blind = True
    assert "plan it again" in vehicle.fly(1).refusal
    vehicle.blind = False
    end = vehicle.fly(5)
    assert (end.done_request, end.refused_request, speed(end)) == (0, 1, 0)
    assert math.dist(end.setpoint_m, (1, 4, 1.5)) == pytest.approx(2, abs=1e-4)


HERE = Knot(0.0, (1.0, 2.0, 1.5), STILL)


@pytest.mark.parametrize(
    ("knots", "reason"),
    [
        ((), "knots"),
        (arc(count=2001), "2000"),
        ((HERE, Knot(1.0, (math.nan, 2, 1.5), STILL)), "finite"),
        ((HERE, Knot(1.0, (1, 2, 1.5), STILL, math.inf)), "finite"),
        ((HERE, HERE), "must rise"),
        (arc()[:40], "at rest"),
        ((HERE, Knot(40.0, (101, 2, 1.5), STILL)), "max_speed_m_s"),
        ((HERE, Knot(1.0, (2, 2, 1.5), STILL)), "acceleration_m_s2"),
        ((HERE, Knot(1.0, (1, 2, 1.5), STILL, 3.0)), "turn_rate_deg_s"),
        (arc((2.0, 2.0, 1.5)), "1.00 m from"),
        ((Knot(0.0, (1, 2, 1.5), (1, 0, 0)), Knot(4.0, (3, 2, 1.5), STILL)), "velocity"),
        ((Knot(0.0, (1, 2, 1.5), STILL, 2.0),), "heading"),
    ],
)
def test_a_path_that_cannot_be_flown_is_refused_and_changes_nothing(puppet, knots, reason):
    vehicle = puppet()
    assert reason in vehicle.refusal(Follow, knots)
    assert vehicle.fly(0.5).setpoint_m == pytest.approx((1, 2, 1.5))


@pytest.mark.parametrize(
    "named", [{"yaw_rad": math.nan}, {"towards_m": (0, math.inf, 0)}, {"closing_m_s": -1}]
)
def test_a_steer_with_a_bad_number_is_refused(puppet, named):
    assert "finite" in puppet().refusal(Steer, STILL, 1.0, **named)


def test_a_silent_mission_holds_then_lands_unless_it_has_signed_off(puppet):
    vehicle = puppet()
    assert vehicle.fly(7).action is Action.CARRY_ON
    vehicle.commander.take(Heartbeat(vehicle.t_s, True))
    assert vehicle.fly(1.4).action is Action.CARRY_ON
    assert vehicle.fly(0.3).reason == "the mission is silent"
    vehicle.commander.take(Heartbeat(vehicle.t_s, False))
    assert vehicle.fly(7).action is Action.CARRY_ON
    vehicle.commander.take(Heartbeat(vehicle.t_s, True))
    assert vehicle.fly(5.9).action is Action.HOLD
    assert vehicle.fly(0.3).phase is Phase.LANDING


def test_the_take_off_of_a_mission_that_went_silent_does_not_start_later(puppet):
    vehicle = puppet((0.0, 0.0, 0.1), grounded=True)
    vehicle.stick_us = 1000
    vehicle.commander.take(Heartbeat(vehicle.t_s, True))
    vehicle.ask(TakeOff, 1.0)
    vehicle.fly(8)
    vehicle.commander.take(Heartbeat(vehicle.t_s, True))
    vehicle.stick_us = 1450
    end = vehicle.fly(1.4)
    assert (end.phase, end.action, end.refused_request) == (Phase.GROUNDED, Action.CARRY_ON, 1)


def test_a_late_request_from_before_a_take_over_is_refused(puppet):
    vehicle = puppet()
    late = GoTo(vehicle.t_s, 1, (5.0, 2.0, 1.5), 1.0)
    vehicle.step(mixer_state=MixerState.MANUAL)
    vehicle.step()
    vehicle.commander.take(late)
    end = vehicle.fly(1)
    assert (end.refused_request, end.setpoint_m) == (1, pytest.approx((1, 2, 1.5)))
