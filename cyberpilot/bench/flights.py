"""One scenario over many seeds."""

from collections.abc import Sequence

from cyberpilot.bench.campaign import Report, Sortie, fly_sortie, on_every_core, summarise
from cyberpilot.sim.scenario import load_scenario


def measure(
    scenario: str, seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The headline is the flights that succeeded, beside the flights that were flown."""
    loaded = load_scenario(scenario, assignments)
    sorties = [Sortie(scenario, seed, tuple(assignments)) for seed in seeds]
    summary = summarise(seeds, on_every_core(fly_sortie, sorties, report))
    return {
        "ours": summary["succeeded"],
        "baseline": len(seeds),
        "unit": "flights",
        "passed": not summary["failures"],
        "scenario": loaded.name,
        "estimator": loaded.settings.estimator,
        **summary,
    }
