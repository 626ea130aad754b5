"""Outdoor flights on GNSS, from a start and a heading that the pilot is not told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cyberpilot.bench.campaign import Report, Sortie, on_every_core
from cyberpilot.bench.localisation import fly_traced
from cyberpilot.errors import InputError, suggest
from cyberpilot.geometry import rotations
from cyberpilot.messages import GnssFix
from cyberpilot.sim.chance import GaussMarkov, stream
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import Reading

_SPELL_S = (20.0, 32.0)  # of a poor fix, or none
_HEADING_DEG = 15.0  # at the end
_SLEW_SLACK = 1.3  # over the bounded rate, for the error in timing it
# A plain fix wanders too much for gusts to show the heading, so the first leg goes in whatever
# direction the start frame has. The referee knows the map alone, and is told to allow that.
_FIRST_LEG = (
    'sim.gnss.receiver="plain"',
    "rules.max_error_m=25",
    'mission=[{do="take_off", height_m=2}, {do="go_to", from_home_m=[10, 0, 2], speed_m_s=1.5}, '
    '{do="go_to", position_m=[0, 12, 2.5], speed_m_s=1.5}, {do="land"}]',
)


@dataclass(frozen=True)
class Case:
    within_m: float  # across, at worst
    assignments: tuple[str, ...] = ()
    spell: str = ""


CASES = {
    "rtk": Case(0.1),
    "rtk-alone": Case(0.15, ("localisation.odometry=false",)),
    "plain": Case(6.0, _FIRST_LEG),
    "rtk-to-plain": Case(0.8, spell="plain"),
    "lost": Case(0.8, spell="lost"),
}


def measure(
    names: Sequence[str], seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The headline is the first case's RMS error across."""
    for name in names:
        if name not in CASES:
            raise InputError(f"There is no case '{name}'. {suggest(name, tuple(CASES))}")
    load_scenario("field", assignments)
    jobs = [(name, seed, tuple(assignments)) for name in names or CASES for seed in seeds]
    cases: dict[str, dict[str, float]] = {}
    failures = {}
    for (name, seed, _), (figures, failure) in zip(
        jobs, on_every_core(_fly, jobs, report), strict=True
    ):
        worst = cases.setdefault(name, {})
        worst.update({key: max(value, worst.get(key, 0.0)) for key, value in figures.items()})
        if failure:
            failures[f"{name}, seed {seed}"] = failure
    first = next(iter(cases.values()))
    return {
        "ours": first.get("rms_m"),
        "baseline": first.get("fixes_rms_m"),
        "unit": "m RMS across, in the worst flight",
        "baseline_name": "each fix, as it arrives",
        "passed": not failures,
        "worst": cases,
        "failures": failures,
    }


def _fly(job: tuple[str, int, tuple[str, ...]]) -> tuple[dict[str, float], str | None]:
    name, seed, assignments = job
    case, fixes, limits_m_s = CASES[name], [], []

    def prepare(flight: Lockstep) -> None:
        config = flight.scenario.sim.gnss
        wander = GaussMarkov(stream(seed, "spell"), config.wander_m, config.wander_time_s)
        limits_m_s.append(_SLEW_SLACK * flight.header.settings.localisation.correction_m_s)

        def tamper(delivered_s: float, fix: Sample) -> Reading | None:
            if not isinstance(fix, GnssFix):
                return None
            if case.spell and _SPELL_S[0] < fix.t_s < _SPELL_S[1]:
                if case.spell == "lost":
                    return None
                wandered_m = wander.step(1 / config.rate_hz) + fix.position_m
                fix = GnssFix(fix.t_s, rotations.vec3(wandered_m), rtk=False)
            fixes.append(replace(fix, t_s=delivered_s))
            return delivered_s, fix

        flight.world.tampering["gnss"] = tamper

    trace = fly_traced(Sortie("field", seed, (*case.assignments, *assignments)), prepare)
    if len(trace.t_s) < 2 or not fixes:
        return {}, "It never found its place."
    arrived = np.searchsorted([fix.t_s for fix in fixes], trace.t_s) - 1
    fixed_m = np.array([fix.position_m for fix in fixes])[arrived] - trace.true_m
    across_m = np.hypot(*trace.error_m.T[:2])
    figures = {
        "placed_at_s": float(trace.t_s[0]),
        "rms_m": math.sqrt(np.mean(across_m**2)),
        "fixes_rms_m": math.sqrt(np.mean(np.hypot(*fixed_m.T[:2]) ** 2)),
        "across_m": float(across_m.max()),
        "height_m": float(np.abs(trace.error_m[:, 2]).max()),
        "final_heading_deg": abs(math.degrees(trace.heading_error_rad[-1])),
        "correction_m_s": trace.correction_m_s,
    }
    limits = {
        "across_m": case.within_m,
        "final_heading_deg": _HEADING_DEG,
        "correction_m_s": limits_m_s[0],
    }
    past = [f"{key} was {figures[key]:.2f}." for key in limits if figures[key] > limits[key]]
    return figures, trace.failure or next(iter(past), None)
