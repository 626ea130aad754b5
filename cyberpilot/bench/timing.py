"""The threaded runtime's punctuality, rates and memory over a real-time flight."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from cyberpilot.bench import probes
from cyberpilot.bench.campaign import Report
from cyberpilot.bench.viewers import watching
from cyberpilot.flightlog.records import TaskTiming
from cyberpilot.messages import ImuSample, Stamped
from cyberpilot.runtime.child import Child
from cyberpilot.runtime.core import FUSION_HZ
from cyberpilot.runtime.scheduling import PRIORITIES
from cyberpilot.sim.realtime.flight import RealTime
from cyberpilot.sim.scenario import load_scenario

_MOST_MB = 600
_SETTLED_S = 2.0  # the processes beside the core have started by then


class _Tally:
    def __init__(self, until_s: float) -> None:
        self.late_us: dict[str, list[int]] = defaultdict(list)
        self.run_us: dict[str, list[int]] = defaultdict(list)
        self.runs: Counter[str] = Counter()
        self.spans_s: dict[str, list[float]] = {}
        self._until_s = until_s

    def add(self, message: Stamped) -> None:
        if not isinstance(message, TaskTiming | ImuSample):
            return
        if not _SETTLED_S <= message.t_s <= self._until_s:
            return
        name = message.task if isinstance(message, TaskTiming) else "imu"
        if name not in self.spans_s:  # what this one counts came before the span
            self.spans_s[name] = [message.t_s, message.t_s]
            return
        self.spans_s[name][1] = message.t_s
        if isinstance(message, TaskTiming):
            self.late_us[name] += message.late_us
            self.run_us[name] += message.run_us
        self.runs[name] += len(message.late_us) if isinstance(message, TaskTiming) else 1

    def rate_hz(self, name: str) -> float:
        first_s, last_s = self.spans_s[name]
        return self.runs[name] / (last_s - first_s)


def _p99_ms(times_us: Sequence[int]) -> float:
    return float(np.percentile(times_us, 99)) / 1000


def measure(
    scenario: str,
    hold_s: float,
    seed: int,
    viewers: int,
    assignments: Sequence[str],
    report: Report,
) -> dict[str, object]:
    """The baseline is a loop that only sleeps, at fusion's rate and priority, in the same run.

    `hover` holds for `hold_s`. Any other scenario is flown as it is, and timed for that long.
    """
    hold = (f'mission=[{{do="hold", duration_s={hold_s}}}]', f"rules.time_limit_s={hold_s + 60}")
    loaded = load_scenario(scenario, (*hold * (scenario == "hover"), *assignments))
    tally = _Tally(until_s=hold_s)
    attendance = None
    with RealTime(loaded, seed, "firmware") as flight, ExitStack() as stack:
        flight.record = tally.add
        if viewers:
            attendance = stack.enter_context(watching(flight.address, viewers))
        flight.run_on()
        bare = Child(f"/{flight.instance}-bare", probes.bare_loop, FUSION_HZ, PRIORITIES["fusion"])
        scales = Child(f"/{flight.instance}-scales", probes.weigh, flight.pilot_pid)
        bare_us: list[int] = []
        memory_mb: list[float] = []

        def on_time(t_s: float) -> None:
            seconds, weights_mb = bare.receive(), scales.receive()
            if _SETTLED_S <= t_s <= hold_s:
                bare_us.extend(late_us for second in seconds for late_us in second)
                memory_mb.extend(weights_mb)
            report(min(t_s / (hold_s + 12), 1.0))

        stack.callback(bare.close)
        stack.callback(scales.close)
        verdict = flight.fly(on_time)
        stack.close()
        imu_hz = 1 / flight.world.imu.period_s
        real_time = not any(event.text.startswith("Not in real time") for event in flight.events)
    ours_ms, bare_ms = _p99_ms(tally.late_us["fusion"]), _p99_ms(bare_us)
    thirds = np.array_split(memory_mb, 3)
    return {
        "ours": ours_ms,
        "baseline": bare_ms,
        "unit": "ms",
        "passed": verdict.success
        and ours_ms <= max(2 * bare_ms, 1.0)
        and max(memory_mb) <= _MOST_MB,
        "real_time_rights": real_time,
        "flight": verdict.reason,
        "imu_samples_fused_share": tally.rate_hz("imu") / imu_hz,
        "tasks": {
            name: {
                "rate_hz": tally.rate_hz(name),
                "late_p99_ms": _p99_ms(late_us),
                "late_max_ms": max(late_us) / 1000,
                "run_p99_ms": _p99_ms(tally.run_us[name]),
            }
            for name, late_us in tally.late_us.items()
        },
        "memory_mb": {
            "most": max(memory_mb),
            "mean_of_each_third": [float(third.mean()) for third in thirds],
        },
        "messages_to_each_viewer": attendance.messages if attendance else [],
        "metrics": verdict.metrics,
    }
