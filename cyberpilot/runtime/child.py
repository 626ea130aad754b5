"""Ordinary-priority processes beside the core, each reached through a ring in each direction."""

import importlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from cyberpilot.runtime import ring
from cyberpilot.runtime.ring import Ring

_SMALL_RING_BYTES = 256_000
_POLL_S = 0.045
_FINISH_S = 5.0
# Pools of threads would cost memory, and compete with the flight for cores.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Child:
    """Runs `work(parent, *arguments)`, a module's function, in a fresh interpreter."""

    def __init__(
        self,
        name: str,
        work: Callable[..., None],
        *arguments: object,
        ring_bytes: int = _SMALL_RING_BYTES,
        up_ring_bytes: int = _SMALL_RING_BYTES,
    ) -> None:
        self._name = name
        self._down = Ring(f"{name}-down", ring_bytes)
        self._up = Ring(f"{name}-up", up_ring_bytes)
        self.send, self.receive = self._down.send, self._up.receive
        if not self.send(arguments):
            raise ValueError(f"the arguments of {name} do not fit in its ring")
        command = (sys.executable, "-P", "-m", __name__, name, work.__module__, work.__name__)
        self.process = subprocess.Popen(
            (*command, str(os.getpid())),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
        )

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    @property
    def has_spoken(self) -> bool:
        return self._up.waiting > 0

    def close(self) -> None:
        """Lets it finish what it has been sent."""
        self.send(None)
        try:
            self.process.wait(_FINISH_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for channel in (self._down, self._up):
            channel.close()
        remove_rings(self._name)


def remove_rings(name: str) -> None:
    ring.remove(f"{name}-down")
    ring.remove(f"{name}-up")


class Parent:
    """The child's end. It is `finished` when told so, or once the parent has died."""

    def __init__(self, name: str, pid: int) -> None:
        self.finished = False
        self._pid = pid
        self._down, self._up = Ring(f"{name}-down"), Ring(f"{name}-up")
        self.send, self.wait = self._up.send, self._down.wait
        self.arguments, *self._waiting = self._down.receive()

    def receive(self) -> list[Any]:
        orphaned = os.getppid() != self._pid  # asked first, so that its last words are read
        messages, self._waiting = self._waiting + self._down.receive(), []
        self.finished = self.finished or orphaned or any(m is None for m in messages)
        return [message for message in messages if message is not None]

    def batches(self, period_s: float = _POLL_S) -> Iterator[list[Any]]:
        """What has arrived, which may be nothing, every so often until it is finished."""
        while not self.finished:
            yield self.receive()
            time.sleep(period_s)


def _main(name: str, module: str, function: str, parent_pid: str) -> None:
    # Ctrl-C and systemd signal the whole group. The parent then ends its children in order.
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.SIG_IGN)
    parent = Parent(name, int(parent_pid))
    getattr(importlib.import_module(module), function)(parent, *parent.arguments)


if __name__ == "__main__":
    _main(*sys.argv[1:])
