"""Small processes that measure beside a real-time flight, so as not to disturb it."""

import contextlib
import time

from cyberpilot.runtime import scheduling
from cyberpilot.runtime.child import Parent
from cyberpilot.runtime.processes import family_of, proportional_mb


def bare_loop(parent: Parent, rate_hz: float, priority: int) -> None:
    """Only sleeps on time, and sends each second's lateness in microseconds."""
    scheduling.raise_priority(priority)
    late_us = []
    for deadline_s in scheduling.deadlines(time.monotonic, time.monotonic(), 1 / rate_hz):
        late_us.append(round(1e6 * (time.monotonic() - deadline_s)))
        if len(late_us) == rate_hz:
            parent.send(late_us)
            late_us = []
            parent.receive()
            if parent.finished:
                return


def weigh(parent: Parent, pid: int) -> None:
    """Sends the memory of a process and its children, every second."""
    for _ in parent.batches(1.0):
        with contextlib.suppress(OSError):
            parent.send(sum(map(proportional_mb, family_of(pid))))
