"""Plans the height first, and then the way across with the thrust that the height leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import Zone
from cyberpilot.control.loops import Demand, Limits, Preview, most_across_m_s2
from cyberpilot.control.nmpc import clearance, solver
from cyberpilot.control.nmpc.horizon import NO_CIRCLES, NODES_S, STEPS_S, Horizon
from cyberpilot.control.nmpc.model import Model, Outset, axis_models
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array

# Previewing is slow Python, and the setpoint past 0.9 s has no say in this step's command unless
# there is a zone to get round.
_USUAL_NODES = 11
_LEASH_M = 1.0  # a goal farther off is drawn in to this, which bounds the speed of catching up
_LEAST_LEAN = 0.1  # 6° on each axis, for 1 % of the thrust, so that a climb still holds its place
_SWERVE_M_S = 2.0  # what a plan may add to its speed
_ONES = np.ones(len(STEPS_S))
_UNTURNED = _ONES[:, None] * (1.0, 0.0)


@dataclass(frozen=True, slots=True)
class Plan:
    demand: Demand  # without yaw
    outcome: int  # the solver's
    yielding: bool = False  # a zone is in the way
    times_s: Array | None = None
    way: Array | None = None  # across: a position and a velocity at each time


class Planner:
    def __init__(self, settings: Settings) -> None:
        *tilts, throttle = axis_models(settings)
        self._tilt_gains, self._up_gain = np.array([axis.gain for axis in tilts]), throttle.gain
        self._most_lean = most_across_m_s2(settings) / GRAVITY_M_S2 * self._tilt_gains
        self._across = Horizon(settings, tilts, GRAVITY_M_S2)
        # Height is the same model with no heading, a lift of one, and nothing on the second axis.
        self._up = Horizon(settings, (throttle, throttle), 1.0)

    def plan(
        self,
        model: Model,
        preview: Preview,
        actual: Setpoint,
        up_limits_m_s2: Limits,
        zones: Sequence[Zone],
        level: bool,
    ) -> Plan:
        """With `level`, only the height is planned."""
        across, up = model.outsets()
        times_s, now = self._across.times_s, preview(0.0)
        zones = self.near(zones, actual, now)
        goal, yaws_rad = _goal(preview, times_s, len(times_s) if zones else _USUAL_NODES)
        low_m_s2, high_m_s2 = (limit * self._up_gain for limit in up_limits_m_s2)
        most_thrust_m_s2 = GRAVITY_M_S2 + high_m_s2
        high_m_s2 = max(low_m_s2, most_thrust_m_s2 / (1 + _LEAST_LEAN**2) - GRAVITY_M_S2)
        outcome = self._plan_height(up, now, goal, (low_m_s2, high_m_s2))
        up_m_s2 = float(self._up.commands[0, 0]) / self._up_gain
        if level or outcome == solver.FAILED:
            return Plan(Demand(up_m_s2=up_m_s2), outcome)

        # Leaning by s on both axes takes 1 + s² times the thrust.
        asked_m_s2 = np.maximum(GRAVITY_M_S2 + self._up.commands[:, :1], 1.0)
        spare = np.maximum(most_thrust_m_s2 / asked_m_s2 - 1, 0.0)
        most = np.minimum(np.sqrt(spare), self._most_lean)
        lift_m_s2 = GRAVITY_M_S2 + self._up.states[:, 2, 0]
        turn_rad = actual.yaw_rad - now.yaw_rad
        heading = np.array([(math.cos(y + turn_rad), math.sin(y + turn_rad)) for y in yaws_rad])
        circles = NO_CIRCLES
        if zones:
            circles = clearance.circles(zones, actual, times_s[1:], self._up.states[:, 0, 0])
        goal = goal[:, :, :2].copy()
        gap_m = goal[0, 0] - across.state[0]
        goal[:, 0] -= gap_m * (1 - _LEASH_M / max(math.hypot(*gap_m), _LEASH_M))
        outcome = max(
            outcome, self._across.solve(across, goal, (-most, most), lift_m_s2, heading, circles)
        )
        ahead, left = (self._across.commands[0] / self._tilt_gains).tolist()
        way = np.concatenate([across.state[None, :2], self._across.states[:, :2]])
        yielding = bool(zones) and any(clearance.touches(circles, w[1:, 0]) for w in (goal, way))
        demand = Demand(-math.atan(left), math.atan(ahead), 0.0, up_m_s2)
        return Plan(demand, outcome, yielding, times_s, way)

    def blocked(self, preview: Preview, actual: Setpoint, zones: Sequence[Zone]) -> bool:
        """Whether the setpoint is about to enter a zone. It solves nothing."""
        times_s = self._across.times_s
        if not (zones := self.near(zones, actual, preview(0.0))):
            return False
        goal_m = _goal(preview, times_s, len(times_s))[0][:, 0]
        return clearance.touches(
            clearance.circles(zones, actual, times_s, goal_m[:, 2]), goal_m[:, :2]
        )

    def near(self, zones: Sequence[Zone], actual: Setpoint, goal: Setpoint) -> list[Zone]:
        speed_m_s = max(math.hypot(*at.velocity_m_s) for at in (actual, goal)) + _SWERVE_M_S
        return clearance.within_reach(zones, actual, speed_m_s, float(self._across.times_s[-1]))

    def _plan_height(self, outset: Outset, now: Setpoint, goal: Array, limits_m_s2: Limits) -> int:
        """The throttle has a delay of its own, so it wants the goal at other times."""
        known_s, wanted_s = np.append(0.0, self._across.times_s), self._up.times_s
        heights = np.zeros((len(NODES_S), 2, 2))
        for row, first in enumerate((now.position_m[2], now.velocity_m_s[2])):
            heights[:, row, 0] = np.interp(wanted_s, known_s, np.append(first, goal[:, row, 2]))
        low, high = (_UNTURNED * limit for limit in limits_m_s2)
        return self._up.solve(outset, heights, (low, high), _ONES, _UNTURNED)


def _goal(preview: Preview, times_s: Array, previewed: int) -> tuple[Array, list[float]]:
    """A position and a velocity at each time, straight on after the last that is `previewed`;
    and the heading during each step."""
    setpoints = [preview(t_s) for t_s in times_s[:previewed].tolist()]
    setpoints += setpoints[-1:] * (len(times_s) - previewed)
    goal = np.array([(setpoint.position_m, setpoint.velocity_m_s) for setpoint in setpoints])
    beyond_s = times_s[previewed:, None] - times_s[previewed - 1]
    goal[previewed:, 0] += beyond_s * goal[previewed:, 1]
    starts = zip(setpoints, STEPS_S.tolist(), strict=False)
    return goal, [start.yaw_rad + start.yaw_rate_rad_s * h / 2 for start, h in starts]
