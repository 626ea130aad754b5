"""Two sticks' commands over a horizon, by projected Gauss-Newton on a rolled-out model.

Each command is followed with a lag, which gives the leans `s`: the tangents of pitch and of roll
to the left. Along the heading they accelerate the vehicle by `lift * (s0, s1 * sqrt(1 + s0²))`,
to which come drag and the disturbance.

Only arithmetic and square roots are used, in a fixed order, so every machine gets the same bits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array

SOLVED, UNFINISHED, FAILED = range(3)

_TOLERANCE = 1e-7  # of the cost: a step that promises less is not worth taking
_GOOD_ENOUGH = 0.02  # the same, when the budget is spent: along a zone's edge the rest comes slowly
_NEAR_BOUND = 1e-4  # this close, a command that presses on its bound stays there
_SUFFICIENT = 1e-4  # Armijo's share of the promised fall
_HALVINGS = 24


class Problem(NamedTuple):
    """There is a row for each step. Positions, velocities and circles are for its end."""

    start: Array  # rows of position, velocity and lean
    steps_s: Array
    kept: Array  # of each lean's distance from its command, at the step's end
    kept_mean: Array  # and on average over the step
    lift_m_s2: Array
    heading: Array  # cosine and sine
    drag_per_s: float
    disturbance_m_s2: Array
    goal: Array  # by step: rows of position, velocity and mean acceleration
    weights: Array  # by step: of those three errors, of the change of lean, and of trespass
    circles: Array  # by step and zone: x, y and radius
    low: Array
    high: Array


@njit(cache=True, nogil=True)
def _add(
    weight: float, error: float, slope: Array, count: int, gradient: Array, hessian: Array
) -> None:
    """One squared error's share. Only the first `count` commands can have caused it."""
    for i in range(count):
        weighted = weight * slope[i]
        gradient[i] += weighted * error
        for j in range(i + 1):
            hessian[i, j] += weighted * slope[j]


@njit(cache=True, nogil=True)
def _roll_out(
    problem: Problem, commands: Array, states: Array, derive: bool, gradient: Array, hessian: Array
) -> float:
    """Half the weighted squares. Fills `states`, and with `derive` adds to the derivatives."""
    p, size = problem, commands.size
    # Rows of position, velocity, acceleration, change of lean, and lean; and their slopes.
    now, slopes, inwards = np.zeros((5, 2)), np.zeros((5, 2, size)), np.zeros(size)
    for axis in range(2):
        now[0, axis], now[1, axis] = p.start[0, axis], p.start[1, axis]
        now[4, axis] = p.start[2, axis]
    cost = 0.0
    for k in range(len(commands)):
        h, count = p.steps_s[k], 2 * k + 2 if derive else 0
        ahead = commands[k, 0] + (now[4, 0] - commands[k, 0]) * p.kept_mean[k, 0]
        left = commands[k, 1] + (now[4, 1] - commands[k, 1]) * p.kept_mean[k, 1]
        secant = math.sqrt(1 + ahead * ahead)
        midway = 1 / (1 + p.drag_per_s * h / 2)  # drag acts on the step's mean velocity
        for axis in range(2):
            along = p.lift_m_s2[k] * p.heading[k, axis]
            across = p.lift_m_s2[k] * (p.heading[k, 0] if axis else -p.heading[k, 1])
            push = along * ahead + across * left * secant + p.disturbance_m_s2[axis]
            now[2, axis] = midway * (push - p.drag_per_s * now[1, axis])
            now[0, axis] += h * (now[1, axis] + now[2, axis] * h / 2)
            now[1, axis] += h * now[2, axis]
            by_ahead, by_left = along + across * left * ahead / secant, across * secant
            for i in range(count):
                slope = by_ahead * (1.0 if i == 2 * k else 0.0) * (1 - p.kept_mean[k, 0])
                slope += by_left * (1.0 if i == 2 * k + 1 else 0.0) * (1 - p.kept_mean[k, 1])
                slope += by_ahead * p.kept_mean[k, 0] * slopes[4, 0, i]
                slope += by_left * p.kept_mean[k, 1] * slopes[4, 1, i]
                slopes[2, axis, i] = midway * (slope - p.drag_per_s * slopes[1, axis, i])
                slopes[0, axis, i] += h * (slopes[1, axis, i] + slopes[2, axis, i] * h / 2)
                slopes[1, axis, i] += h * slopes[2, axis, i]
        for axis in range(2):
            taken = 1 - p.kept[k, axis]
            now[3, axis] = taken * (commands[k, axis] - now[4, axis])
            now[4, axis] += now[3, axis]
            for i in range(count):
                own = 1.0 if i == 2 * k + axis else 0.0
                slopes[3, axis, i] = taken * (own - slopes[4, axis, i])
                slopes[4, axis, i] += slopes[3, axis, i]
            for row in range(4):
                error = now[row, axis] - (p.goal[k, row, axis] if row < 3 else 0.0)
                cost += p.weights[k, row] * error * error / 2
                _add(p.weights[k, row], error, slopes[row, axis], count, gradient, hessian)
            states[k, 0, axis], states[k, 1, axis] = now[0, axis], now[1, axis]
            states[k, 2, axis] = now[4, axis]
        for zone in range(p.circles.shape[1]):
            x, y = now[0, 0] - p.circles[k, zone, 0], now[0, 1] - p.circles[k, zone, 1]
            distance = math.sqrt(x * x + y * y) + 1e-12
            depth = p.circles[k, zone, 2] - distance
            if depth > 0:
                cost += p.weights[k, 4] * depth * depth / 2
                for i in range(count):
                    inwards[i] = -(x * slopes[0, 0, i] + y * slopes[0, 1, i]) / distance
                _add(p.weights[k, 4], depth, inwards, count, gradient, hessian)
    return cost


@njit(cache=True, nogil=True)
def _newton_step(hessian: Array, gradient: Array, held: Array, step: Array) -> bool:
    """By Cholesky, in place. `held` commands are cut off from the rest. False if it is singular."""
    size = len(step)
    for i in range(size):
        for j in range(i + 1):
            total = 0.0 if j < i and (held[i] or held[j]) else hessian[i, j]
            for m in range(j):
                total -= hessian[i, m] * hessian[j, m]
            if j < i:
                hessian[i, j] = total / hessian[j, j]
            elif total > 0:
                hessian[i, i] = math.sqrt(total)
            else:
                return False
        total = -gradient[i]
        for m in range(i):
            total -= hessian[i, m] * step[m]
        step[i] = total / hessian[i, i]
    for i in range(size - 1, -1, -1):
        for m in range(i + 1, size):
            step[i] -= hessian[m, i] * step[m]
        step[i] /= hessian[i, i]
    return True


@njit(cache=True, nogil=True)
def solve(problem: Problem, commands: Array, states: Array, iterations: int) -> int:
    """Improves `commands` in place, within their bounds, and fills `states` with what they do."""
    size = commands.size
    trial = commands.copy()
    now, tried = commands.reshape(size), trial.reshape(size)
    low, high = problem.low.reshape(size), problem.high.reshape(size)
    step, held = np.zeros(size), np.zeros(size)
    for i in range(size):
        now[i] = min(max(now[i], low[i]), high[i])
    cost = promised = 0.0
    for iteration in range(iterations + 1):
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        # Not literals, for which numba would compile the roll-out twice.
        derive, look = iteration >= 0, iteration < 0
        cost = _roll_out(problem, commands, states, derive, gradient, hessian)
        for i in range(size):
            room = now[i] - low[i] if gradient[i] > 0 else high[i] - now[i]
            held[i] = 1.0 if room < _NEAR_BOUND or low[i] == high[i] else 0.0
        if not (math.isfinite(cost) and _newton_step(hessian, gradient, held, step)):
            return FAILED
        promised = 0.0
        for i in range(size):
            promised -= (1 - held[i]) * gradient[i] * step[i]
        if promised <= _TOLERANCE * (1 + cost):
            return SOLVED
        if iteration == iterations:
            break
        share = 1.0
        for _ in range(_HALVINGS):
            for i in range(size):
                tried[i] = min(max(now[i] + share * step[i], low[i]), high[i])
            fall = cost - _roll_out(problem, trial, states, look, gradient, hessian)
            if fall >= _SUFFICIENT * share * promised:
                for i in range(size):
                    now[i] = tried[i]
                break
            share /= 2
        else:  # on the edge of a bound or a zone; the next step's problem will be off it
            _roll_out(problem, commands, states, look, gradient, hessian)
            break
    return SOLVED if promised <= _GOOD_ENOUGH * (1 + cost) else UNFINISHED
