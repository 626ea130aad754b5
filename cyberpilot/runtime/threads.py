"""A SCHED_FIFO thread for each of the core's tasks."""

import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.flightlog.records import TaskTiming
from cyberpilot.messages import Order, PilotState, Severity
from cyberpilot.runtime.core import FUSION_HZ, LINK_HZ, LINK_LAG_S, SENSORS_HZ, Core, drain
from cyberpilot.runtime.scheduling import PRIORITIES, Clock, deadlines, raise_priority

_TILE_WORKERS = 4
_CAPTURE_TIMEOUT_S = 0.2
_NO_FRAME_PAUSE_S = 0.01
_TIMINGS_KEPT = 5000
_STALLED_S = 10.0  # longer than any device takes to open

Exchange = Callable[[PilotState], list[Order]]


def tile_workers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_TILE_WORKERS, "tile", raise_priority, (PRIORITIES["vision"],))


class Threads:
    """`exchange` hands each state to the mission and fetches its requests, without waiting."""

    def __init__(self, core: Core, clock: Clock, exchange: Exchange, with_sensors: bool) -> None:
        self._core, self._clock, self._exchange = core, clock, exchange
        self._stopping = threading.Event()
        start_s = clock()
        loops = {
            "fusion": lambda: self._every("fusion", start_s, FUSION_HZ, core.fuse),
            "control": lambda: self._every("control", start_s, CONTROL_HZ, self._control),
            "link": lambda: self._every("link", start_s + LINK_LAG_S, LINK_HZ, core.link),
            "vision": self._vision,
        }
        if with_sensors:
            loops["range"] = lambda: self._every("range", start_s, SENSORS_HZ, core.poll_sensors)
        self._ran_s = dict.fromkeys(loops, start_s)
        self._timings: dict[str, deque[tuple[float, float]]] = {
            name: deque(maxlen=_TIMINGS_KEPT) for name in loops
        }
        self._threads = [
            threading.Thread(target=self._run, args=item, name=item[0], daemon=True)
            for item in loops.items()
        ]
        for thread in self._threads:
            thread.start()

    def failed(self) -> list[str]:
        """The tasks that have crashed or hung."""
        return [
            thread.name
            for thread in self._threads
            if not thread.is_alive() or self._clock() - self._ran_s[thread.name] > _STALLED_S
        ]

    def timings(self) -> list[TaskTiming]:
        """Since the last call. Vision's lateness is the age of the frame when it arrived."""
        reports = []
        for name, queue in self._timings.items():
            runs = list(drain(queue))
            late_us, run_us = (tuple(round(1e6 * run[i]) for run in runs) for i in (0, 1))
            reports.append(TaskTiming(self._clock(), name, late_us, run_us))
        return reports

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join(1.0)

    def _run(self, name: str, loop: Callable[[], None]) -> None:
        raise_priority(PRIORITIES[name])
        try:
            loop()
        except Exception:  # the others go on, and the supervisor or the mixer sees the gap
            text = f"The {name} task crashed: {traceback.format_exc()}"
            self._core.say(self._clock(), Severity.ERROR, text)

    def _every(
        self, name: str, start_s: float, rate_hz: float, step: Callable[[float], None]
    ) -> None:
        for deadline_s in deadlines(self._clock, start_s, 1 / rate_hz):
            if self._stopping.is_set():
                return
            self._ran_s[name] = woke_s = self._clock()
            step(woke_s)
            self._timings[name].append((woke_s - deadline_s, self._clock() - woke_s))

    def _control(self, now_s: float) -> None:
        state = self._core.publish(self._core.decide(now_s))
        self._core.orders.extend(self._exchange(state))

    def _vision(self) -> None:
        while not self._stopping.is_set():
            self._ran_s["vision"] = self._clock()
            frame = self._core.capture(self._clock(), _CAPTURE_TIMEOUT_S)
            if frame is None:
                time.sleep(_NO_FRAME_PAUSE_S)  # a real-time thread must never spin
                continue
            arrived_s = self._clock()
            self._core.see(frame)
            self._timings["vision"].append((arrived_s - frame.t_s, self._clock() - arrived_s))
