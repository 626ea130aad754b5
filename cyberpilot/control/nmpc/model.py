"""The vehicle as the NMPC knows it: what its commands have done, and what else pushes it."""

import math
from typing import NamedTuple

import numpy as np

from cyberpilot.config.settings import AxisModel, Settings
from cyberpilot.control.design import design
from cyberpilot.control.loops import Demand
from cyberpilot.control.predictive import Observer, Response
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Vec3

# Forward, left and up. Across, it takes a trim, a strong wind and an error in the drag.
_MOST_DISTURBANCE_M_S2 = (3.0, 3.0, 2.0)
_SLIP_MEMORY_S = 2.0


class Outset(NamedTuple):
    """The vehicle at the moment when the next command begins to act, on two axes."""

    state: Array  # rows of position, velocity and lean
    disturbance_m_s2: Array


def turned(vector: Vec3, yaw_rad: float) -> Vec3:
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    return (cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2])


def axis_models(settings: Settings) -> tuple[AxisModel, AxisModel, AxisModel]:
    """Forward, left and up. Pitch and roll are planned together, so they get the shorter delay
    of the two, and the rest of the longer one counts as lag."""
    vehicle = settings.vehicle
    delay_s = min(vehicle.pitch.delay_s, vehicle.roll.delay_s)
    pitch, roll = (
        axis.model_copy(update={"delay_s": delay_s, "lag_s": axis.lag_s + axis.delay_s - delay_s})
        for axis in (vehicle.pitch, vehicle.roll)
    )
    return pitch, roll, vehicle.throttle


class Model:
    """It is told every demand, whichever law made it, so it is always ready to plan from.

    Its observers work along the heading, where a level trim stays put. They are left with wind,
    trim, mass and the battery, as the drag of the vehicle's own motion is explained.
    """

    def __init__(self, settings: Settings) -> None:
        self._axes = axis_models(settings)
        self._drag_per_s = settings.vehicle.drag_per_s
        self._responses = [Response(axis) for axis in self._axes]
        self._observers = [
            Observer(design(axis, "tilt", settings.control).gains.observer_rad_s, most_m_s2)
            for axis, most_m_s2 in zip(self._axes, _MOST_DISTURBANCE_M_S2, strict=True)
        ]
        self._actual: Setpoint | None = None
        self._scales = (GRAVITY_M_S2, GRAVITY_M_S2, 1.0)  # from each lean to an acceleration
        # The recent motion across that nothing explains. A reversed axis shows here.
        self.slip_m, self.slip_m_s = np.zeros(2), np.zeros(2)

    def observe(self, actual: Setpoint, dt_s: float, level: bool) -> None:
        """With `level`, the motion across is not to be trusted."""
        last, self._actual = self._actual or actual, actual
        motions = [response.advance(dt_s) for response in self._responses]
        lift_m_s2 = GRAVITY_M_S2 + motions[2][2]
        self._scales = (lift_m_s2, lift_m_s2 * math.hypot(1, motions[0][2]), 1.0)
        now_m_s, was_m_s = (turned(at.velocity_m_s, -actual.yaw_rad) for at in (actual, last))
        slipped_m_s = [0.0, 0.0, 0.0]
        for i, observer in enumerate(self._observers):
            if level and i < 2:
                observer.coast()
                continue
            dragged_m_s = self._drag_per_s * (now_m_s[i] + was_m_s[i]) / 2 * dt_s
            explained_m_s = self._scales[i] * motions[i][1] - dragged_m_s
            gained_m_s = now_m_s[i] - was_m_s[i]
            slipped_m_s[i] = gained_m_s - explained_m_s - observer.disturbance * dt_s
            observer.observe(gained_m_s, explained_m_s, dt_s)
        kept = _SLIP_MEMORY_S / (_SLIP_MEMORY_S + dt_s)
        slipped = turned((slipped_m_s[0], slipped_m_s[1], 0.0), actual.yaw_rad)
        self.slip_m_s = kept * self.slip_m_s + slipped[:2]
        self.slip_m = kept * self.slip_m + self.slip_m_s * dt_s

    def send(self, demand: Demand) -> None:
        commands = (math.tan(demand.pitch_rad), -math.tan(demand.roll_rad), demand.up_m_s2)
        for response, axis, command in zip(self._responses, self._axes, commands, strict=True):
            response.send(command * axis.gain)

    def trim_m_s2(self, velocity_m_s: Vec3) -> Vec3:
        """The demand, along the heading, that keeps up this velocity against what is steady."""
        assert self._actual
        along_m_s = turned(velocity_m_s, -self._actual.yaw_rad)
        forward, left, up = (
            (self._drag_per_s * speed_m_s - observer.steady) / axis.gain
            for speed_m_s, observer, axis in zip(
                along_m_s, self._observers, self._axes, strict=True
            )
        )
        return forward, left, up

    def outsets(self) -> tuple[Outset, Outset]:
        """Across, and up with a second axis of zeros: each carried through its own delay."""
        assert self._actual
        actual, yaw_rad = self._actual, self._actual.yaw_rad
        along_m_s = turned(actual.velocity_m_s, -yaw_rad)
        rows = []
        for i, (observer, axis) in enumerate(zip(self._observers, self._axes, strict=True)):
            t_s, scale = axis.delay_s, self._scales[i]
            moved, gained, lean = self._responses[i].ahead(t_s)
            speed_m_s = along_m_s[i] - observer.surprise  # which has less of the vibration in it
            pushed_m_s = (observer.disturbance - self._drag_per_s * speed_m_s) * t_s
            moved_m = scale * moved + (speed_m_s + pushed_m_s / 2) * t_s
            rows.append(
                (moved_m, speed_m_s + scale * gained + pushed_m_s, observer.disturbance, lean)
            )
        *vectors, leans = zip(*rows, strict=True)
        table = np.array([*(turned(vector, yaw_rad) for vector in vectors), leans])
        table[0] += actual.position_m
        across, up = table[:, :2], table[:, 2:] * (1.0, 0.0)
        return Outset(across[[0, 1, 3]], across[2].copy()), Outset(up[[0, 1, 3]], up[2].copy())
