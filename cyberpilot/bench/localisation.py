"""Simulated flights on odometry, with the estimate laid beside the truth."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cyberpilot.bench.campaign import Report, Sortie, on_every_core
from cyberpilot.flightlog.records import Verdict
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Action, Phase, PilotState, RangeSample, Stamped
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario

DRIFT_PERCENT, HEIGHT_M = 1.0, 0.05

_STEPS = 4  # over which a correction is timed, as each estimate is a varying few milliseconds old
_ALOFT_M = 0.02
_ROOF_M = 0.2  # a reading this much shorter than the height is of a roof


@dataclass(frozen=True)
class Trace:
    """A row for each control step of the flight, while the pilot flies and is localised."""

    verdict: Verdict
    t_s: Array
    true_m: Array
    error_m: Array
    heading_error_rad: Array
    range_m: Array
    holding: Array
    velocity_m_s: Array  # as estimated
    untroubled: bool  # the supervisor never stepped in

    @property
    def correction_m_s(self) -> float:
        """The fastest that the estimate moved in the air, beyond what its own velocity explains."""
        steps_m = np.diff(self.t_s)[:, None] * (self.velocity_m_s[1:] + self.velocity_m_s[:-1]) / 2
        slip_m = (self.true_m + self.error_m)[1:] - steps_m.cumsum(axis=0)
        slips_m = np.linalg.norm(slip_m[_STEPS:] - slip_m[:-_STEPS], axis=1)
        speeds_m_s = slips_m / (self.t_s[1 + _STEPS :] - self.t_s[1:-_STEPS])
        aloft = self.true_m[1 + _STEPS :, 2] > self.true_m[:, 2].min() + _ALOFT_M
        return float(speeds_m_s[aloft].max(initial=0.0))

    @property
    def failure(self) -> str | None:
        if not self.verdict.success:
            return self.verdict.reason
        return None if self.untroubled else "The supervisor stepped in."


def fly_traced(sortie: Sortie, prepare: Callable[[Lockstep], None] = lambda _: None) -> Trace:
    rows, ranges_m, states = [], [math.nan], []
    with Lockstep(load_scenario(sortie.scenario, sortie.assignments), sortie.seed) as flight:

        def note(message: Stamped) -> None:
            if isinstance(message, RangeSample):
                ranges_m.append(message.range_m)
            elif isinstance(message, PilotState) and message.phase is not Phase.MANUAL:
                states.append(message)
                true = flight.world.vehicle.pose_at(message.t_s)
                turn_rad = rotations.yaw_of(message.world_from_body) - rotations.yaw_of(
                    true.rotation
                )
                rest = (
                    rotations.wrap(turn_rad),
                    ranges_m[-1],
                    message.phase is Phase.HOLDING,
                    *message.velocity_m_s,
                )
                if message.localised:
                    rows.append((message.t_s, *true.position_m, *message.position_m, *rest))

        flight.record = note
        prepare(flight)
        verdict = flight.fly()
    table = np.array(rows).reshape(-1, 13)
    return Trace(
        verdict,
        t_s=table[:, 0],
        true_m=table[:, 1:4],
        error_m=table[:, 4:7] - table[:, 1:4],
        heading_error_rad=table[:, 7],
        range_m=table[:, 8],
        holding=table[:, 9],
        velocity_m_s=table[:, 10:],
        untroubled=all(state.action is Action.CARRY_ON for state in states if _aloft(state)),
    )


def _aloft(state: PilotState) -> bool:
    """The camera is blind in the last moment of a landing, and the hold then changes nothing."""
    return state.action is not Action.HOLD or state.phase not in (Phase.LANDING, Phase.LANDED)


def _fly(
    scenario: str, seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> tuple[list[Trace], dict[str, str]]:
    load_scenario(scenario, assignments)  # refuses a wrong setting at once
    sorties = [Sortie(scenario, seed, tuple(assignments)) for seed in seeds]
    traces = on_every_core(fly_traced, sorties, report)
    pairs = zip(seeds, traces, strict=True)
    failures = {str(seed): trace.failure for seed, trace in pairs if trace.failure}
    return [trace for trace in traces if len(trace.t_s) > 1], failures


def measure_drift(
    seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The worst error anywhere, over the farthest distance from the start: no loop can hide it."""
    traces, failures = _fly("drift", seeds, assignments, report)
    reach_m = [float(np.linalg.norm(each.true_m - each.true_m[0], axis=1).max()) for each in traces]
    worst_m = [float(np.linalg.norm(each.error_m, axis=1).max()) for each in traces]
    percents = [
        100 * error / max(reach, 1e-3) for error, reach in zip(worst_m, reach_m, strict=True)
    ]
    median = statistics.median(percents) if percents else None
    return {
        "ours": median,
        "baseline": 1.21,
        "unit": "% of the distance, median",
        "baseline_name": "Roggi's best stereo odometry: published, on other flights",
        "passed": median is not None and median <= DRIFT_PERCENT and not failures,
        "each_percent": percents,
        "distance_m": min(reach_m, default=None),
        "failures": failures,
    }


def measure_rooftop(
    seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The worst error of height: while it holds above the roof, and over the floor afterwards."""
    traces, failures = _fly("rooftop", seeds, assignments, report)
    over_m, after_m, alone_m, held_s = [], [], [], []
    for trace in traces:
        short_m = trace.true_m[:, 2] - trace.range_m
        if len(rows := np.flatnonzero((short_m > _ROOF_M) & (trace.holding > 0))):
            over_m.append(float(np.abs(trace.error_m[rows, 2]).max()))
            after_m.append(float(np.abs(trace.error_m[rows[-1] :, 2]).max()))
            alone_m.append(float(short_m[rows].max()))
            held_s.append(float(np.ptp(trace.t_s[rows])))
    return {
        "ours": max(over_m, default=None),
        "baseline": max(alone_m, default=None),
        "unit": "m of height, worst",
        "baseline_name": "the rangefinder alone",
        "passed": len(over_m) == len(seeds) and max(over_m + after_m) <= HEIGHT_M and not failures,
        "afterwards_m": max(after_m, default=None),
        "held_s": min(held_s, default=None),
        "failures": failures,
    }
