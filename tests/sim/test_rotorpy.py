"""The RotorPy plant moves as RotorPy's own solver does."""

import math
import sys

import numpy as np
import pytest

from cyberpilot.geometry import rotations
from cyberpilot.sim.plants.rotorpy import load_multirotor
from tests.sim.flying import Flown, hop
from tests.sim.test_airframe import EXACT, armed, hold

AIRFRAMES = ("hummingbird", "crazyflie")


def hovering(airframe):
    """High in the air, and the pulse that holds it there."""
    vehicle = armed(body=EXACT["body"] | {"plant": "rotorpy", "airframe": airframe})
    hover_us = 1000 + 1000 * vehicle.hover_throttle
    hold(vehicle, 1, throttle=hover_us + 100)
    hold(vehicle, 1, throttle=hover_us)
    return vehicle, hover_us


@pytest.mark.parametrize("airframe", AIRFRAMES)
def test_a_step_of_roll_and_throttle_follows_rotorpys_own_solver(airframe):
    vehicle, hover_us = hovering(airframe)
    model = load_multirotor(airframe)
    state = {
        "x": np.array(vehicle.pose.position_m),
        "v": np.array(vehicle.velocity_m_s),
        "q": np.array((0.0, 0.0, 0.0, 1.0)),
        "w": np.zeros(3),
        "wind": np.zeros(3),
        "rotor_speeds": np.full(4, model.rotor_speed_max * vehicle.hover_throttle),
    }
    roll_rad, speed_rad_s = math.radians(7), model.rotor_speed_max * (hover_us - 980) / 1000
    command = {
        "cmd_thrust": 4 * model.k_eta * speed_rad_s**2,
        "cmd_q": (math.sin(roll_rad / 2), 0, 0, math.cos(roll_rad / 2)),
    }
    for pose in hold(vehicle, 0.8, roll=1600, throttle=hover_us + 20):
        for _ in range(4):
            state = model.step(state, command, 0.0025)
        assert rotations.to_euler(pose.rotation)[0] == pytest.approx(
            2 * math.asin(state["q"][0]), abs=0.05 * roll_rad
        )
        assert pose.position_m == pytest.approx(state["x"], abs=0.005)
    assert abs(state["x"][1]) > 0.15


def test_the_yaw_stick_sets_a_rate():
    vehicle, hover_us = hovering("hummingbird")
    headings = [
        rotations.yaw_of(one.rotation) for one in hold(vehicle, 1, 1500, 1500, hover_us, 1600)
    ]
    assert (headings[-1] - headings[-51]) / 0.5 == pytest.approx(-math.radians(36), rel=0.02)


def test_no_armed_rotor_stops_when_it_fights_the_ground():
    vehicle = armed(body={"plant": "rotorpy"})
    before_rad = vehicle.rotor_angles_rad.copy()
    hold(vehicle, 1, roll=1550, throttle=1000)
    assert (vehicle.rotor_angles_rad - before_rad).min() > 100


def test_the_untuned_pilot_takes_off_and_lands_on_soft_loops():
    flown = Flown("square", "sim.body.plant=rotorpy", "control.law=pid", hop())
    assert flown.verdict.success, flown.verdict.reason


def test_without_rotorpy_the_message_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "rotorpy.vehicles.multirotor", None)
    assert cli("sim", "hover", "--set", "sim.body.plant=rotorpy").refused("rotorpy", ".[bench]")
