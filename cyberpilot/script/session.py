"""A script's side of the socket: it makes one call at a time, and follows the pilot's state."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cyberpilot.feed.calls import Call, Pulse, Reply, Verb
from cyberpilot.feed.client import Client, NoPilot
from cyberpilot.messages import PilotState
from cyberpilot.script.results import Aborted, FlightError, NotConnected, Refused, TimedOut

# On the computer's clock, and long, because a simulator may stop to compile.
_PILOT_SILENT_S = 180.0
_ERRORS = {"refused": Refused, "timed out": TimedOut, "aborted": Aborted, "failed": FlightError}


class Session:
    """It pulses only while the script waits in a call, so a script that is stuck falls silent."""

    state: PilotState

    def __init__(self, address: Path | None, patience_s: float) -> None:
        self._patience_s = patience_s
        self._replies: dict[int, Reply] = {}
        self._read_s = -math.inf
        self._last_id = 0
        self._in_use = threading.Lock()
        try:
            self._client = Client("script", address)
        except NoPilot as error:
            raise NotConnected(str(error)) from None
        self.until(lambda: True)

    def until(self, condition: Callable[[], bool]) -> None:
        """Waits for a new state of the pilot, and then until the condition holds."""
        with self._talking():
            self._catch_up()
            self._next_state()
            while not condition():
                self._next_state()

    def call(self, verb: Verb, timeout_s: float, **fields: Any) -> Reply:
        with self._talking():
            self._catch_up()
            self._last_id += 1
            call = Call(self._last_id, verb, timeout_s, **fields)
            try:
                self._client.send(call)
                while call.id not in self._replies:
                    self._next_state()
            except BaseException:  # such as Ctrl-C, which the script may outlive
                self._call_off(call)
                raise
            reply, self._replies = self._replies[self._last_id], {}
        if reply.outcome != "done":
            raise _ERRORS[reply.outcome](f"{verb}: {reply.text}")
        return reply

    def close(self) -> None:
        self._client.close()

    def _call_off(self, call: Call) -> None:
        straight_down = call.verb == "land" and call.tag is None
        if not (straight_down or call.verb in ("photo", "tags")):
            self._last_id += 1
            self._client.send(Call(self._last_id, "hold", math.inf))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if not self._in_use.acquire(blocking=False):
            raise FlightError("another thread is in a call; fly from one thread")
        try:
            yield
        except NoPilot as error:
            raise NotConnected(str(error)) from None
        finally:
            self._in_use.release()

    def _catch_up(self) -> None:
        while self._read(0.0):
            pass

    def _next_state(self) -> None:
        before_s, until_s = self._read_s, time.monotonic() + _PILOT_SILENT_S
        self._client.send(Pulse(before_s, self._patience_s))
        while self._read_s == before_s:
            if not self._read(until_s - time.monotonic()):
                raise NoPilot(f"the pilot has been silent for {_PILOT_SILENT_S:g} s")

    def _read(self, timeout_s: float) -> bool:
        messages = self._client.receive(timeout_s)
        for message in messages:
            if isinstance(message, PilotState):
                self.state, self._read_s = message, message.t_s
            elif isinstance(message, Reply):
                self._replies[message.id] = message
        return bool(messages)
