import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from cyberpilot.control.nmpc import solver

STEPS, STEP_S, LAGS_S, DRAG_PER_S = 6, 0.1, np.array([0.08, 0.12]), 0.3
WEIGHTS = np.array([16.0, 2.0, 0.2, 3.0, 500.0])


def problem_for(seed):
    rng, ones = np.random.default_rng(seed), np.ones((STEPS, 1))
    yaws_rad, kept = rng.uniform(-3, 3) + 0.05 * np.arange(STEPS), np.exp(-STEP_S / LAGS_S)
    goal = np.zeros((STEPS, 3, 2))
    goal[:, 0, 0], goal[:, 1, 0] = 0.8 + 2 * STEP_S * np.arange(1, STEPS + 1), 2.0
    return solver.Problem(
        start=np.array([(0.0, 0.0), (2.0, 0.0), rng.uniform(-0.2, 0.2, 2)]),
        steps_s=np.full(STEPS, STEP_S),
        kept=ones * kept,
        kept_mean=ones * (1 - kept) * LAGS_S / STEP_S,
        lift_m_s2=rng.uniform(9, 11, STEPS),
        heading=np.column_stack([np.cos(yaws_rad), np.sin(yaws_rad)]),
        drag_per_s=DRAG_PER_S,
        disturbance_m_s2=rng.uniform(-1, 1, 2),
        goal=goal,
        weights=ones * WEIGHTS,
        circles=np.tile((1.6, 0.3, 0.6), (STEPS, 1, 1)),
        low=ones * (-0.3, -0.25),
        high=ones * (0.3, 0.25),
    )


def push_m_s2(problem, k, leans):
    """The body's up axis, from its Euler angles, scaled so that its vertical part is the lift."""
    pitch, roll, (cos, sin) = math.atan(leans[0]), -math.atan(leans[1]), problem.heading[k]
    up = np.array([math.cos(roll) * math.sin(pitch), -math.sin(roll)])
    level = problem.lift_m_s2[k] * up / (math.cos(roll) * math.cos(pitch))
    return np.array([[cos, -sin], [sin, cos]]) @ level + problem.disturbance_m_s2


def errors(flat, problem):
    (position, velocity, leans), rows = problem.start, []
    for k, command in enumerate(flat.reshape(-1, 2)):
        push = push_m_s2(problem, k, command + (leans - command) * problem.kept_mean[k])
        acceleration = (push - DRAG_PER_S * velocity) / (1 + DRAG_PER_S * STEP_S / 2)
        position = position + velocity * STEP_S + acceleration * STEP_S**2 / 2
        velocity = velocity + acceleration * STEP_S
        change = (command - leans) * (1 - problem.kept[k])
        leans = leans + change
        misses = np.vstack([np.array([position, velocity, acceleration]) - problem.goal[k], change])
        depth = max(0.0, problem.circles[k, 0, 2] - math.dist(position, problem.circles[k, 0, :2]))
        rows += [*(np.sqrt(WEIGHTS[:4, None]) * misses).ravel(), math.sqrt(WEIGHTS[4]) * depth]
    return np.array(rows)


def solved(problem, iterations=100):
    commands, states = np.zeros((STEPS, 2)), np.zeros((STEPS, 3, 2))
    return solver.solve(problem, commands, states, iterations), commands, states


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_scipys_optimum_with_bounds_and_a_zone_in_force(seed):
    problem = problem_for(seed)
    outcome, commands, _ = solved(problem)
    bounds = problem.low.ravel(), problem.high.ravel()
    peer = least_squares(errors, np.zeros(2 * STEPS), bounds=bounds, args=(problem,), ftol=1e-12)
    assert outcome == solver.SOLVED
    assert commands.ravel() == pytest.approx(peer.x, abs=2e-3)
    assert peer.active_mask.any() or np.isclose(abs(peer.x), bounds[1], atol=1e-5).any()
    assert peer.fun[8::9].any()


def test_its_states_are_those_of_the_continuous_model():
    problem = problem_for(0)
    _, commands, states = solved(problem)

    def rates(_, state, k):
        _, velocity, leans = state.reshape(3, 2)
        acceleration = push_m_s2(problem, k, leans) - DRAG_PER_S * velocity
        return np.concatenate([velocity, acceleration, (commands[k] - leans) / LAGS_S])

    state = problem.start.ravel()
    for k in range(STEPS):
        state = solve_ivp(rates, (0, STEP_S), state, args=(k,), rtol=1e-8).y[:, -1]
    assert states[-1].ravel() == pytest.approx(state, abs=0.01)


def test_it_owns_up_to_a_spent_budget_and_to_numbers_that_are_not():
    problem = problem_for(0)
    outcome, commands, _ = solved(problem, iterations=1)
    assert outcome == solver.UNFINISHED
    assert sum(errors(commands, problem) ** 2) < sum(errors(0 * commands, problem) ** 2)
    assert solved(problem._replace(start=problem.start * math.nan))[0] == solver.FAILED
