"""The fence, the flight time and the battery, through the whole control step."""

import math

import pytest
import shapely

from cyberpilot.geometry.fence import way_inside
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import (
    Action,
    Battery,
    Follow,
    GoTo,
    Hold,
    Knot,
    Land,
    Phase,
    Steer,
    TakeOff,
)

ELL = ((0, 0), (10, 0), (10, 4), (4, 4), (4, 10), (0, 10))
FENCE = {"polygon_m": ELL, "floor_m": 0.8, "ceiling_m": 3.0}
STILL = (0.0, 0.0, 0.0)
PACK = {"battery_low_v": 10.5, "battery_critical_v": 9.9}


def least_clearance_m(vehicle):
    line = shapely.LineString([state.setpoint_m[:2] for state in vehicle.states[1:]])
    return shapely.Polygon(ELL).exterior.distance(line)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ((8, 8, 1.5), "goal is outside the fence"),
        ((8, 2, 3.1), "goal is outside the fence"),
        ((8, 2, 0.5), "goal is outside the fence"),
        ((9.7, 2, 1.5), "goal is within 0.50 m of the fence's edge"),
        ((8, 2, 2.7), "ceiling"),
        ((8, 2, 1.0), "floor"),
        ((2, 9, 1.5), "straight line"),
    ],
)
def test_a_goal_or_a_line_outside_is_refused(puppet, goal, reason):
    vehicle = puppet((8.0, 2.0, 1.5), fence=FENCE)
    assert reason in vehicle.refusal(GoTo, goal, 1.0)
    assert vehicle.fly(1).setpoint_m == pytest.approx((8, 2, 1.5))


def test_the_way_round_a_corner_is_accepted_leg_by_leg_even_to_a_home_in_the_margin(puppet):
    home = (9.8, 2.0, 1.5)
    vehicle = puppet(home, fence=FENCE)
    for goal in ((0.5, 9.5, 2.5), home):
        for point in way_inside(ELL, vehicle.state.setpoint_m, goal, 0.5):
            vehicle.ask(GoTo, point, 2.0)
            vehicle.finish()
        assert vehicle.state.setpoint_m == pytest.approx(goal)


def test_an_uncertain_position_widens_the_margin(puppet):
    vehicle = puppet((8.0, 2.0, 1.5), fence={"polygon_m": ELL})
    vehicle.overrides = {"position_sigma_m": 0.3}
    vehicle.ask(Steer, (2.0, 0.0, 0.0), 20.0)
    assert vehicle.fly(10).setpoint_m[0] == pytest.approx(10 - 0.25 - 3 * 0.3, abs=0.03)
    assert "uncertain" in vehicle.refusal(GoTo, (9.2, 2.0, 1.5), 1.0)


def test_a_path_is_judged_between_its_knots_too(puppet):
    vehicle = puppet((8.0, 2.0, 1.5), fence=FENCE)
    start, end = Knot(0.0, (8, 2, 1.5), STILL), Knot(20.0, (2, 9, 1.5), STILL)
    assert "edge" in vehicle.refusal(Follow, (start, end))
    rising = Knot(10.0, (2, 2, 2.4), (0, 0, 0.4))
    assert "ceiling" in vehicle.refusal(Follow, (start, rising, Knot(20.0, (2, 9, 2.4), STILL)))
    vehicle.ask(Follow, (start, Knot(10.0, (2, 2, 2), (-0.3, 0.3, 0)), end))
    assert vehicle.finish().setpoint_m == pytest.approx((2, 9, 1.5))


@pytest.mark.parametrize("order", [(Hold,), (Land,), (GoTo, (2.0, 2.0, 1.5), 2.0)])
def test_no_request_repeated_at_speed_carries_it_past_the_margin(puppet, order):
    vehicle = puppet((1.0, 2.0, 1.5), fence=FENCE)
    vehicle.ask(GoTo, (9.5, 2.0, 1.5), 2.0)
    vehicle.fly(5)
    for _ in range(100):
        vehicle.ask(*order)
        vehicle.step()
    assert least_clearance_m(vehicle) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("at_m", "seen", "reason"),
    [
        ((8, 8, 1.5), {}, "outside the fence"),
        ((2, 2, 0.5), {}, "outside the fence"),
        ((9.5, 2, 1.5), {"velocity_m_s": (0.9, 0, 0)}, "could not stop"),
        ((2, 2, 1.5), {"placed": False}, "no place in the map"),
    ],
)
def test_engaging_is_refused_unless_it_is_known_to_be_inside(puppet, at_m, seen, reason):
    state = puppet(at_m, seen=seen, fence=FENCE).state
    assert state.phase is Phase.MANUAL
    assert reason in state.reason


def test_take_off_and_landing_pass_the_floor_but_not_the_ceiling(puppet):
    vehicle = puppet((2.0, 2.0, 0.1), grounded=True, fence=FENCE)
    assert "ceiling" in vehicle.refusal(TakeOff, 2.6)
    vehicle.lift_off(2.0)
    assert vehicle.finish().setpoint_m[2] == pytest.approx(2.1, abs=0.05)
    vehicle.ask(Land)
    assert vehicle.fly(6).setpoint_m[2] < 0.6
    vehicle.ask(GoTo, (2.0, 2.0, 1.5), 0.5)
    vehicle.finish()
    assert {state.action for state in vehicle.states} == {Action.CARRY_ON}


def test_a_take_off_with_no_place_in_the_map_stays_low_until_it_has_one(puppet):
    low = {"polygon_m": ELL, "ceiling_m": 1.3}
    vehicle = puppet((-5.0, 0.0, 0.0), grounded=True, seen={"placed": False}, fence=low)
    vehicle.lift_off(2.0)
    vehicle.fly(4)
    assert "no place in the map" in vehicle.refusal(Steer, (1.0, 0, 0), 1.0)
    assert vehicle.fly(2).phase is Phase.LANDING
    assert max(state.setpoint_m[2] for state in vehicle.states[1:]) == pytest.approx(0.8, abs=0.01)


def test_a_take_off_that_turns_out_too_high_is_refused_in_the_air(puppet):
    vehicle = puppet((2.0, 2.0, 0.0), grounded=True, seen={"placed": False}, fence=FENCE)
    vehicle.lift_off(5.0)
    vehicle.fly(1)
    vehicle.overrides = {}
    end = vehicle.fly(4)
    assert "ceiling" in end.refusal
    assert (end.phase, end.setpoint_velocity_m_s) == (Phase.HOLDING, STILL)


def test_finding_the_map_in_flight_is_no_cause_to_land(puppet):
    vehicle = puppet(seen={"placed": False, "world_from_start": Pose((3.0, -1.0, 0.5))})
    vehicle.fly(1)
    vehicle.overrides = {"world_from_start": Pose((3.0, -1.0, 0.7))}
    assert vehicle.fly(1).action is Action.CARRY_ON


def test_after_a_breach_it_returns_round_the_corner_and_lands(puppet):
    vehicle = puppet((8.0, 2.0, 1.5), fence=FENCE, safety={"return_m_s": 2})
    for goal in ((2.0, 2.0, 1.5), (3.5, 9.0, 1.5)):
        vehicle.ask(GoTo, goal, 2.0)
        vehicle.finish()
    vehicle.overrides = {"position_m": (4.1, 9.0, 1.5)}
    assert vehicle.fly(0.1).reason == "the vehicle is outside the fence"
    vehicle.overrides = {}
    end = vehicle.fly(40, lambda state: state.phase is Phase.LANDING)
    assert (end.phase, end.setpoint_m[:2]) == (Phase.LANDING, pytest.approx((8, 2)))
    assert least_clearance_m(vehicle) >= 0.5 - 1e-6


def test_the_flight_time_brings_it_home(puppet):
    vehicle = puppet(safety={"max_flight_s": 4})
    vehicle.ask(Steer, (0.5, 0.0, 0.0), 99.0)
    assert vehicle.fly(9, lambda s: s.action is Action.RETURN).flown_s == pytest.approx(4, abs=0.05)
    end = vehicle.fly(20, lambda state: state.phase is Phase.LANDING)
    assert (end.phase, end.setpoint_m[:2]) == (Phase.LANDING, pytest.approx((1, 2)))


def drain(vehicle, voltage_v, duration_s):
    for _ in range(round(22 * duration_s)):
        vehicle.commander.take(Battery(vehicle.t_s, voltage_v))
        vehicle.step()
    return vehicle.state


def test_a_sag_is_ridden_out_but_a_low_battery_returns_and_a_critical_one_lands(puppet):
    vehicle = puppet(safety=PACK)
    for _ in range(3):
        drain(vehicle, 10.8, 2)
        assert drain(vehicle, 9.0, 2.5).action is Action.CARRY_ON
    assert drain(vehicle, 10.8, 3).battery_v == pytest.approx(10.8, abs=0.01)
    assert drain(vehicle, 10.3, 4).action is Action.RETURN
    assert drain(vehicle, 9.7, 4).action is Action.LAND


def test_a_take_off_needs_a_battery_that_has_not_merely_rested(puppet):
    vehicle = puppet((0.0, 0.0, 0.1), grounded=True, safety=PACK)
    assert "unknown" in vehicle.refusal(TakeOff, 1.0)
    drain(vehicle, 10.3, 4)
    drain(vehicle, 11.0, 4)
    assert "battery is low" in vehicle.refusal(TakeOff, 1.0)
    drain(vehicle, 12.5, 2)
    assert vehicle.refusal(TakeOff, 1.0) == ""


def test_a_battery_sensor_that_goes_silent_is_reported_once(puppet):
    vehicle = puppet()
    vehicle.fly(4)
    drain(vehicle, 12.0, 1)
    end = drain(vehicle, math.nan, 6)
    assert (end.battery_v, end.action) == (None, Action.CARRY_ON)
    assert sum("battery sensor is silent" in text for text in vehicle.events) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"control": {"acceleration_m_s2": 2.2}},  # 12° gives 2.09 m/s²
        {"control": {"acceleration_m_s2": 2.5, "max_tilt_deg": 35}},  # the mixer's 14° gives 2.45
        {"sticks": {"full_tilt_deg": 7}},  # 2.8° gives 0.48
    ],
)
def test_a_fence_that_it_has_not_the_tilt_to_brake_for_refuses_engaging(puppet, settings):
    state = puppet(fence=FENCE, **settings).state
    assert state.phase is Phase.MANUAL
    assert "lower control.acceleration_m_s2" in state.reason
    assert puppet(**settings).state.phase is Phase.HOLDING


def test_among_obstacles_it_lands_where_it_is_and_does_not_fly_home_through_them(puppet):
    vehicle = puppet(safety={"max_flight_s": 8}, navigation={"size_m": (20, 20, 3)})
    vehicle.ask(GoTo, (4.0, 2.0, 1.5), 1.0)
    end = vehicle.fly(20, lambda state: state.phase is Phase.LANDING)
    assert (end.phase, end.setpoint_m[:2]) == (Phase.LANDING, pytest.approx((4, 2)))
