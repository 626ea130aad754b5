"""Many flights, on every core."""

import multiprocessing
import os
import re
import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from cyberpilot.flightlog.records import Verdict
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.outing import fly_all
from cyberpilot.sim.scenario import load_scenario

Report = Callable[[float], None]
Job = TypeVar("Job")
Result = TypeVar("Result")

_MORE_IS_BETTER = re.compile("clearance|score|_share$|^followed_s$|^valid_|_found$|^right_|_done$")


@dataclass(frozen=True)
class Sortie:
    scenario: str
    seed: int
    assignments: tuple[str, ...] = ()


def on_every_core(
    work: Callable[[Job], Result], jobs: Sequence[Job], report: Report
) -> list[Result]:
    """Results in the order of the jobs."""
    workers = max(min(len(os.sched_getaffinity(0)), len(jobs)), 1)
    results: list[Result] = []
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        for result in pool.map(work, jobs):
            results.append(result)
            report(len(results) / len(jobs))
    return results


def fly_sortie(sortie: Sortie) -> Verdict:
    return fly_all(load_scenario(sortie.scenario, sortie.assignments), sortie.seed, Lockstep)


def summarise(seeds: Sequence[int], verdicts: Sequence[Verdict]) -> dict[str, object]:
    """The median and the worst of each metric. Failed flights count too, and are named."""
    values: dict[str, list[float]] = {}
    for verdict in verdicts:
        for name, value in verdict.metrics.items():
            if value is not None:
                values.setdefault(name, []).append(abs(value))
    failures = zip(seeds, verdicts, strict=True)
    return {
        "flights": len(verdicts),
        "succeeded": sum(verdict.success for verdict in verdicts),
        "failures": {
            str(seed): verdict.reason for seed, verdict in failures if not verdict.success
        },
        "median": {name: statistics.median(numbers) for name, numbers in values.items()},
        "worst": {
            name: (min if _MORE_IS_BETTER.search(name) else max)(numbers)
            for name, numbers in values.items()
        },
        "runs": [
            {"seed": seed, "success": verdict.success, **verdict.metrics}
            for seed, verdict in zip(seeds, verdicts, strict=True)
        ],
    }
