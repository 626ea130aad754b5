"""A fast figure-eight outdoors on RTK under each control law, judged on the simulator's truth.

The laws get the same seeds, limits and setpoints, with their velocity and acceleration.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import numpy as np

from cyberpilot.bench.campaign import Report, Sortie, on_every_core
from cyberpilot.config.mission import Step
from cyberpilot.control.nmpc.planner import Planner
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Follow, Knot, Phase, PilotState, Stamped
from cyberpilot.runtime.warm_up import warm_up_nmpc
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import Scenario, load_scenario

LAWS = ("nmpc", "pid", "predictive")
SPEED_M_S = 4.0
MOST_SHARE = 0.5  # of the PIDs' error
MOST_SOLVE_MS = 5.0

_HALF_LENGTH_M = 14.0  # of a lemniscate, whose tightest turn then takes 3.4 m/s²
_RAMP_S = 2.5  # to full speed, and from it
_KNOT_S = 0.25
_SETTLING_S = 1.0
_SET_UP = (
    "localisation.odometry=false",
    "localisation.start_m=[0, 0, 0]",
    "localisation.start_heading_deg=30",
    "arena.start_m=[0, 0]",
    "arena.start_heading_deg=30",
    "arena.start_heading_spread_deg=1",
    "sim.camera.rate_hz=1",  # nothing is flown by it
    "sticks.tilt_limit_us=400",
    "control.max_tilt_deg=28",
    f"control.max_speed_m_s={SPEED_M_S}",
    "control.acceleration_m_s2=2.5",
    "control.climb_m_s=1",
    "safety.max_error_m=3",  # so that a law which tracks badly is measured, and not stopped
)


@dataclass(frozen=True)
class Lap:
    errors_m: list[float]
    solves_s: list[float]  # CPU time of the whole plan, with its preview
    fallbacks: int
    trouble: str


def measure(seeds: Sequence[int], assignments: Sequence[str], report: Report) -> dict[str, object]:
    """The headline is the RMS distance from the setpoint at full speed, over all the seeds."""
    warm_up_nmpc(load(assignments).settings)
    jobs = [(law, seed) for law in LAWS for seed in seeds]
    sorties = [Sortie("field", seed, (*assignments, f'control.law="{law}"')) for law, seed in jobs]
    laps = dict(zip(jobs, on_every_core(_fly, sorties, report), strict=True))
    rms_m = {law: _rms([e for seed in seeds for e in laps[law, seed].errors_m]) for law in LAWS}
    solves_ms = [1e3 * t_s for lap in laps.values() for t_s in lap.solves_s]
    p99_ms = float(np.percentile(solves_ms, 99)) if solves_ms else None
    troubles = {
        f"{law}, seed {seed}": lap.trouble for (law, seed), lap in laps.items() if lap.trouble
    }
    ours, baseline = rms_m["nmpc"], rms_m["pid"]
    share = ours / baseline if ours and baseline else None
    return {
        "ours": ours,
        "baseline": baseline,
        "unit": "m RMS",
        "baseline_name": "pid",
        "passed": not troubles and (share or 1) <= MOST_SHARE and (p99_ms or 0) < MOST_SOLVE_MS,
        "share": share,
        "predictive": rms_m["predictive"],
        "solve_median_ms": float(np.median(solves_ms)) if solves_ms else None,
        "solve_p99_ms": p99_ms,
        "fallbacks": sum(lap.fallbacks for lap in laps.values()),
        "failures": troubles,
        "flights": {
            str(seed): {law: _rms(laps[law, seed].errors_m) for law in LAWS} for seed in seeds
        },
    }


def _rms(values: Sequence[float]) -> float | None:
    return math.sqrt(np.mean(np.square(values))) if values else None


def load(assignments: Sequence[str]) -> Scenario:
    scenario = load_scenario("field", (*_SET_UP, *assignments)).unturned()
    steps = (Step(do="take_off", height_m=2.0), Step(do="hold", duration_s=60))
    return replace(scenario, mission=steps)


def figure_eight(centre_m: Vec3) -> tuple[Knot, ...]:
    """One whole lap at full speed, from the crossing, with a run-up and a run-out along it."""
    angles = np.linspace(0, 2 * math.tau, 4001)
    x = _HALF_LENGTH_M * np.sin(angles) / (1 + np.cos(angles) ** 2)
    points_m = np.column_stack([x, x * np.cos(angles), np.zeros_like(x)])
    lengths_m = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points_m, axis=0), axis=1)))
    tangents = np.gradient(points_m, lengths_m, axis=0)
    total_s = lengths_m[-1] / 2 / SPEED_M_S + 2 * _RAMP_S

    def run_up(t_s: float) -> tuple[float, float]:
        """Distance and speed."""
        u = min(max(t_s / _RAMP_S, 0.0), 1.0)
        covered_s = _RAMP_S * (u**3 - u**4 / 2) + max(t_s - _RAMP_S, 0.0)
        return SPEED_M_S * covered_s, SPEED_M_S * (3 * u**2 - 2 * u**3)

    knots = []
    for t_s in np.linspace(0, total_s, round(total_s / _KNOT_S)).tolist():
        along_m, speed_m_s = np.subtract(run_up(t_s), run_up(t_s - total_s + _RAMP_S))
        x_m, y_m, z_m, vx, vy, vz = (
            float(np.interp(along_m, lengths_m, column))
            for column in (*(points_m + centre_m).T, *(speed_m_s * tangents).T)
        )
        knots.append(Knot(t_s, (x_m, y_m, z_m), (vx, vy, vz)))
    return tuple(knots)


@contextmanager
def _timed_plans() -> Iterator[list[float]]:
    """The flight code reads no clock, so it is timed from outside."""
    times_s: list[float] = []
    plan: Callable[..., object] = Planner.plan

    def timed(*arguments: Any) -> object:
        began_s = time.thread_time()
        result = plan(*arguments)
        times_s.append(time.thread_time() - began_s)
        return result

    with patch.object(Planner, "plan", timed):
        yield times_s


def _fly(sortie: Sortie) -> Lap:
    scenario = load(sortie.assignments)
    warm_up_nmpc(scenario.settings)
    with Lockstep(scenario, sortie.seed) as flight:
        return fly_lap(flight)


def fly_lap(flight: Lockstep) -> Lap:
    states: list[PilotState] = []

    def note(message: Stamped) -> None:
        if isinstance(message, PilotState):
            states.append(message)

    def fly_until(t_s: float) -> None:
        while not flight.over and flight.world.timeline.t_s < t_s:
            flight.run_on()

    flight.record = note
    while not (flight.over or (states and states[-1].phase is Phase.HOLDING)):
        flight.run_on()
    fly_until(flight.world.timeline.t_s + _SETTLING_S)
    if flight.over or (centre_m := states[-1].setpoint_m) is None:
        return Lap([], [], 0, flight.fly().reason)
    start_s, knots, number = states[-1].t_s, figure_eight(centre_m), 1_000_000
    flight.core.orders.append(Follow(start_s, number, knots))
    end_s = start_s + knots[-1].after_s - _RAMP_S
    with _timed_plans() as solves_s:
        fly_until(end_s)
    errors_m = [
        math.dist(moment.position_m, moment.reference_m)
        for moment in flight.truth
        if moment.t_s >= start_s + _RAMP_S and moment.reference_m
    ]
    trouble = next(
        (s.reason for s in states if s.t_s > start_s and s.action is not Action.CARRY_ON), ""
    )
    if states[-1].refused_request == number:
        trouble = states[-1].refusal
    elif flight.over and not trouble:
        trouble = flight.fly().reason
    fallbacks = sum(event.text.startswith("The PIDs stand in") for event in flight.events)
    return Lap(errors_m, solves_s, fallbacks, trouble)
