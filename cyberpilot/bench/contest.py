"""A contest over many seeds, with its landings pooled and the CPU that its flight code used."""

import math
import re
import statistics
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cyberpilot.bench.campaign import Report, Sortie, on_every_core, summarise
from cyberpilot.bench.vision import stock_detector
from cyberpilot.flightlog.records import Verdict
from cyberpilot.messages import Frame, Stamped
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.game import Game
from cyberpilot.sim.games import game_called
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.outing import fly_all
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.vision.finder import as_grey

PI_4_SLOWER = (2.3, 4.0)  # than a low-power x86 core, in published benchmarks

_MOST_LANDING_M = 0.05
_DETECTOR_FPS = 30
_TIMED_FRAMES = 40


@dataclass(frozen=True)
class Run:
    verdict: Verdict
    cpu_ms_s: dict[str, float]  # by task, for each simulated second
    detector_ms_s: float


def fly_measured(sortie: Sortie) -> Run:
    cpu_s: Counter[str] = Counter()
    flown_s, detector_s = [], []

    def fly(flight: Flight, _: int) -> Verdict:
        assert isinstance(flight, Lockstep)
        frames: list[Frame] = []

        def keep(message: Stamped) -> None:
            if isinstance(message, Frame) and len(frames) < _TIMED_FRAMES:
                frames.append(message)

        flight.record = keep
        verdict = flight.fly()
        cpu_s.update(flight.cpu_s)
        flown_s.append(verdict.t_s)
        detector = stock_detector("tag36h11")
        for frame in frames:
            began_s = time.thread_time()
            detector.detect(as_grey(frame.image))
            detector_s.append(time.thread_time() - began_s)
        return verdict

    verdict = fly_all(
        load_scenario(sortie.scenario, sortie.assignments), sortie.seed, Lockstep, fly
    )
    shares = {task: 1000 * used_s / sum(flown_s) for task, used_s in cpu_s.items()}
    return Run(verdict, shares, 1000 * _DETECTOR_FPS * statistics.fmean(detector_s))


def _median(verdicts: Sequence[Verdict], metric: str) -> float:
    """A run that has none, as it failed, counts as the worst."""
    values = (verdict.metrics.get(metric) for verdict in verdicts)
    return statistics.median(math.inf if value is None else value for value in values)


def judge(game: type[Game], seeds: Sequence[int], runs: Sequence[Run]) -> dict[str, object]:
    verdicts = [run.verdict for run in runs]
    landings_m = [
        value
        for verdict in verdicts
        for name, value in verdict.metrics.items()
        if re.fullmatch(r"pad_landing_\d+_m", name) and value is not None
    ]
    median_m = statistics.median(landings_m) if landings_m else None
    succeeded = sum(verdict.success for verdict in verdicts)
    contacts = sum(bool(verdict.metrics.get("contacts")) for verdict in verdicts)
    tasks = {
        task: statistics.fmean(run.cpu_ms_s[task] for run in runs) for task in runs[0].cpu_ms_s
    }

    def total(metric: str) -> float:
        return sum(verdict.metrics.get(metric) or 0.0 for verdict in verdicts)

    return {
        "ours": succeeded,
        "baseline": len(seeds),
        "unit": "runs",
        "passed": succeeded >= game.LEAST_SUCCEEDED_SHARE * len(seeds)
        and all(_median(verdicts, name) <= most for name, most in game.MOST_MEDIANS.items())
        and all(total(a) >= least * total(b) for a, b, least in game.LEAST_RATIOS)
        and not contacts
        and (median_m is None or median_m <= _MOST_LANDING_M),
        "runs_ending_in_contact": contacts,
        "pad_landings": len(landings_m),
        "median_pad_landing_m": median_m,
        "cpu_ms_per_s": {
            "ours": sum(tasks.values()),
            "full_frame_detector": statistics.fmean(run.detector_ms_s for run in runs),
            "tasks": tasks,
        },
        "estimated_pi_4_cores": [sum(tasks.values()) * slower / 1000 for slower in PI_4_SLOWER],
        **summarise(seeds, verdicts),
    }


def measure(
    scenario: str, seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    name = load_scenario(scenario, assignments).game
    sorties = [Sortie(scenario, seed, tuple(assignments)) for seed in seeds]
    return judge(
        game_called(name) if name else Game, seeds, on_every_core(fly_measured, sorties, report)
    )
