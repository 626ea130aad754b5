"""How fast the simulator flies."""

import time
from collections.abc import Sequence

from cyberpilot.bench.campaign import Report
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario

_WARM_UP_S = 1.0  # compiles or loads every kernel
_TIMED_S = 30.0


def measure(
    scenario: str, seed: int, assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The baseline is the clock on the wall. Rendering, vision and the pilot are all counted."""
    with Lockstep(load_scenario(scenario, assignments), seed) as flight:
        timeline = flight.world.timeline
        timeline.run_until(_WARM_UP_S)
        wall_s, cpu_s, from_s = time.perf_counter(), time.process_time(), timeline.t_s
        for second in range(1, round(_TIMED_S) + 1):
            timeline.run_until(from_s + second)
            report(second / _TIMED_S)
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
        flown_s = timeline.t_s - from_s
    return {
        "ours": flown_s / wall_s,
        "baseline": 1.0,
        "unit": "simulated s per s",
        "scenario": scenario,
        "per_cpu_second": flown_s / cpu_s,
    }
