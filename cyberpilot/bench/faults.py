"""The fault campaign."""

import math
from collections.abc import Sequence

from cyberpilot.bench.campaign import Report, on_every_core
from cyberpilot.errors import choose
from cyberpilot.sim.faults.cases import CASES
from cyberpilot.sim.faults.trial import Outcome, fly_with_fault

Trial = tuple[str, int, tuple[str, ...]]


def _fly(trial: Trial) -> Outcome:
    name, seed, assignments = trial
    return fly_with_fault(CASES[name], seed, assignments)


def measure(
    names: Sequence[str], seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The headline is the flights that responded as expected, beside the flights flown."""
    names = list(dict.fromkeys(choose("--case", name, CASES) for name in names or CASES))
    trials = [(name, seed, tuple(assignments)) for name in names for seed in seeds]
    stepped = [trial for trial in trials if not CASES[trial[0]].real_time]
    results = on_every_core(_fly, stepped, lambda share: report(share * len(stepped) / len(trials)))
    outcomes = dict(zip(stepped, results, strict=True))
    for trial in trials:
        if trial not in outcomes:  # on the real clock, so one at a time
            outcomes[trial] = _fly(trial)
            report(len(outcomes) / len(trials))
    cases = {
        name: _summary(name, {seed: outcomes[name, seed, tuple(assignments)] for seed in seeds})
        for name in names
    }
    good = sum(not outcome.failures for outcome in outcomes.values())
    passed = good == len(trials)
    return {
        "ours": good,
        "baseline": len(trials),
        "unit": "flights",
        "passed": passed,
        "cases": cases,
    }


def _summary(name: str, outcomes: dict[int, Outcome]) -> dict[str, object]:
    fallback_s = max(outcome.fallback_s for outcome in outcomes.values())
    return {
        "expected": CASES[name].expected.text,
        "passed": sum(not outcome.failures for outcome in outcomes.values()),
        "worst_drift_m": max(outcome.drift_m for outcome in outcomes.values()),
        **({"slowest_fallback_s": fallback_s} if math.isfinite(fallback_s) else {}),
        "failures": {
            str(s): "; ".join(out.failures) for s, out in outcomes.items() if out.failures
        },
    }
