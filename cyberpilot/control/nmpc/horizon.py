"""One receding horizon: its steps and weights, and the commands that it keeps between solves."""

import math
from collections.abc import Sequence

import numpy as np

from cyberpilot.config.settings import AxisModel, Settings
from cyberpilot.control.design import CONTROL_HZ, design
from cyberpilot.control.nmpc import solver
from cyberpilot.control.nmpc.model import Outset
from cyberpilot.geometry.rotations import Array

# 1.8 s, in which it can stop or swerve. Only the first step is flown, so the far ones are coarse.
STEPS_S = np.array([1] * 4 + [2] * 4 + [4] * 7) / CONTROL_HZ
NODES_S = np.append(0.0, np.cumsum(STEPS_S))
NO_CIRCLES = np.zeros((len(STEPS_S), 0, 3))

_VELOCITY_SHARE = 0.5  # of the bandwidth squared, which gives a damping of 0.8
_TRESPASS = 3000.0  # over the position's weight: a goal 3 m inside a zone draws the plan 1 mm in


class Horizon:
    """`per_lean_m_s2` is about what a lean of one gives.

    The weights give the bandwidth and the shortened lag of the `predictive` law, and so about
    its margins: with a weight of one on acceleration, position's is the bandwidth to the fourth.
    """

    def __init__(self, settings: Settings, axes: Sequence[AxisModel], per_lean_m_s2: float) -> None:
        slowest = max(axes, key=lambda axis: axis.lag_s)
        self.times_s = slowest.delay_s + NODES_S
        self.commands = np.zeros((len(STEPS_S), 2))
        self.states = np.zeros((len(STEPS_S), 3, 2))
        self._drag_per_s = settings.vehicle.drag_per_s
        self._iterations = settings.control.nmpc.iterations
        lags = STEPS_S[:, None] / [axis.lag_s for axis in axes]
        self._kept = np.array([[math.exp(-lag) for lag in row] for row in lags])
        self._kept_mean = (1 - self._kept) / lags
        gains = design(slowest, "tilt", settings.control).gains
        squared = gains.kp / (1 + gains.ka)
        jerk = per_lean_m_s2 * slowest.lag_s / (1 + gains.ka)
        position = squared * squared
        self._weights = np.array(
            [
                (
                    position * h,
                    _VELOCITY_SHARE * squared * h,
                    h,
                    jerk * jerk / h,
                    _TRESPASS * position * h,
                )
                for h in STEPS_S
            ]
        )

    def solve(
        self,
        outset: Outset,
        goal: Array,
        bounds: tuple[Array, Array],
        lift_m_s2: Array,
        heading: Array,
        circles: Array = NO_CIRCLES,
    ) -> int:
        """`goal` holds a position and a velocity for each of `times_s`."""
        mean_m_s2 = (goal[1:, 1:] - goal[:-1, 1:]) / STEPS_S[:, None, None]
        problem = solver.Problem(
            outset.state,
            STEPS_S,
            self._kept,
            self._kept_mean,
            lift_m_s2,
            heading,
            self._drag_per_s,
            outset.disturbance_m_s2,
            np.ascontiguousarray(np.concatenate([goal[1:], mean_m_s2], axis=1)),
            self._weights,
            circles,
            *bounds,
        )
        # The last plan, one control step on.
        self.commands[:-1] += (self.commands[1:] - self.commands[:-1]) * (
            STEPS_S[0] / STEPS_S[:-1, None]
        )
        outcome = solver.solve(problem, self.commands, self.states, self._iterations)
        if outcome == solver.FAILED:
            self.commands[:] = 0.0
        return outcome
