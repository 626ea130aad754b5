"""Real-time priority, locked memory and absolute deadlines."""

import contextlib
import ctypes
import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

Clock = Callable[[], float]

# The shorter a task's step, the higher it ranks.
PRIORITIES = {
    "fusion": 60,
    "link": 58,
    "control": 56,
    "range": 44,
    "drivers": 42,
    "vision": 40,
    "main": 30,
}

_FIFO = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _KEPT_BYTES = -1, -3, 16_000_000
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
# A thread that wants the interpreter waits this long before it asks for it; Python's own 5 ms
# is a whole fusion period.
_SWITCH_INTERVAL_S = 0.0001

_FIX = "start it as the cyberpilot service, or with sudo"


def raise_priority(priority: int) -> str | None:
    """Puts this thread under SCHED_FIFO, or says why not. What it starts is ordinary again."""
    try:
        os.sched_setscheduler(0, _FIFO, os.sched_param(priority))
    except OSError:
        return f"there are no real-time rights; {_FIX}"
    return None


def adopt_threads() -> None:
    """Raises the threads that camera libraries start.

    One that was pre-empted while it held the interpreter would hold up every task.
    """
    for thread in threading.enumerate():
        with contextlib.suppress(OSError):
            if thread.native_id and not os.sched_getparam(thread.native_id).sched_priority:
                os.sched_setscheduler(
                    thread.native_id, _FIFO, os.sched_param(PRIORITIES["drivers"])
                )


def drop_priority() -> None:
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))


def steady_the_process() -> str | None:
    """Call once everything is loaded and warm. Returns what could not be done."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()
    gc.disable()
    libc = ctypes.CDLL(None)
    libc.malloc_trim(0)
    # Freed memory is kept from now on. Given back, it would be faulted in anew for every frame.
    libc.mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
    libc.mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES)
    return _lock_memory()


def memory_problem() -> str | None:
    problem = _lock_memory()
    ctypes.CDLL(None).munlockall()
    return problem


def _lock_memory() -> str | None:
    # Only pages that have been used: the libraries map hundreds of megabytes that never are.
    if ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_FUTURE | _MCL_ONFAULT) != 0:
        return f"memory cannot be locked; {_FIX}"
    return None


def deadlines(
    clock: Clock, start_s: float, period_s: float, sleep: Callable[[float], None] = time.sleep
) -> Iterator[float]:
    """Sleeps until each deadline, and yields it. After a stall it skips, and does not burst."""
    count = -1
    while True:
        count = max(count + 1, math.floor((clock() - start_s) / period_s))
        deadline_s = start_s + count * period_s
        if (wait_s := deadline_s - clock()) > 0:
            sleep(wait_s)
        yield deadline_s
