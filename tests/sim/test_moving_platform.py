"""The deck that bears weight, and one flight with an abort and then a landing."""

import math

import pytest

from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import MissionStatus, Phase, PilotState
from cyberpilot.sim.settings import SimSettings
from cyberpilot.sim.vehicle import Vehicle
from tests.sim.flying import Flown


def dropped_on_a_deck(place, motion, duration_s):
    vehicle = Vehicle(SimSettings(body={"drag_per_s": 0}, air={"draught_m_s2": 0}), 1, Pose())
    vehicle.move_deck(1.5, 0.02, place, motion)
    vehicle.advance(duration_s)
    return vehicle


def test_friction_drags_the_vehicle_up_to_the_decks_speed():
    vehicle = dropped_on_a_deck((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), 2.0)
    assert vehicle.feet_on_deck == 4
    assert vehicle.velocity_m_s == pytest.approx((1, 0, 0), abs=1e-3)
    assert vehicle.height_m == pytest.approx(0.1, abs=0.005)
    assert 2.0 - vehicle.pose.position_m[0] < 0.3


def test_a_turning_deck_carries_it_round():
    vehicle = dropped_on_a_deck((0.4, 0.0, 0.0), (0.0, 0.0, 0.5), math.pi)
    assert vehicle.pose.position_m[:2] == pytest.approx((0.4, -0.4), abs=0.03)


def test_beside_the_deck_it_stands_on_the_floor():
    vehicle = dropped_on_a_deck((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), 1.0)
    assert (vehicle.on_ground, vehicle.feet_on_deck) == (True, 0)
    assert vehicle.pose.position_m[:2] == pytest.approx((0, 0), abs=1e-6)


def test_it_aborts_when_the_cart_veers_and_then_lands_and_rides_along():
    near = ("start_from_crossing_m=10", "cart_from_crossing_m=70")
    trouble = ("trouble=swerve", "trouble_s=2")
    flown = Flown("moving-platform", *(f"game.{each}" for each in (*near, *trouble)))
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["score"] == 1
    assert "abort" in [status.state for status in flown.all(MissionStatus)]
    assert flown.metrics["lowest_after_trouble_m"] > 0.1
    # On the deck the estimate keeps moving with it, and nothing starts it flying again.
    aboard = [state for state in flown.all(PilotState) if state.t_s >= flown.when("Landed")]
    assert {state.phase for state in aboard} == {Phase.LANDED, Phase.MANUAL}
    assert math.dist(aboard[-1].position_m, flown.vehicle.pose.position_m) < 0.6
    assert math.hypot(*aboard[-1].velocity_m_s) > 3.5
