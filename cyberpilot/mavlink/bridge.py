"""Watches the pilot, and speaks MAVLink for it. The pilot may come and go."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cyberpilot.drivers.interfaces import Clock
from cyberpilot.errors import InputError
from cyberpilot.feed.client import Client
from cyberpilot.mavlink.links import Link
from cyberpilot.mavlink.replies import Replies
from cyberpilot.mavlink.telemetry import Telemetry
from cyberpilot.mavlink.vision import Vision
from cyberpilot.mavlink.watch import Watch
from cyberpilot.messages import Event, MissionStatus, PilotState, Severity, Stage

_RETRY_S = 1.0
# The longest that a request waits. PX4 discards a TIMESYNC whose round trip takes 10 ms.
_STEP_S, _VISION_STEP_S = 0.05, 0.004


class Bridge:
    """`remark` is told of each change for the better or the worse."""

    def __init__(
        self,
        pilot: Path | None,
        ground: Link | None,
        vision: Link | None,
        remark: Callable[[str], None],
        clock: Clock = time,
    ) -> None:
        self._address, self._remark, self._clock = pilot, remark, clock
        self._telemetry = Telemetry(ground) if ground else None
        self._replies = Replies(ground) if ground else None
        self._vision = Vision(vision) if vision else None
        self._client: Client | None = None
        self._watch: Watch | None = None
        self._retry_s = -math.inf
        self._remarks: dict[str, str] = {}

    def step(self) -> None:
        """Waits a moment for the pilot's news."""
        news = self._news(_VISION_STEP_S if self._vision else _STEP_S)
        now_s, watch = self._clock.monotonic(), self._watch
        if self._replies:
            self._replies.answer(now_s, watch.header.settings if watch else None)
        if self._vision:
            self._vision.answer(now_s)
        if watch and news:
            self._pass_on(now_s, watch, news)
        if self._vision:
            self._note("vision", _vision_news(self._vision.link, watch))

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = self._watch = None

    def _news(self, wait_s: float) -> list[Any]:
        try:
            if self._client is None and self._clock.monotonic() >= self._retry_s:
                self._client = Client("watcher", self._address)
                self._watch = Watch(self._client.header)
                self._note("pilot", f"Connected to the pilot at {self._client.address}.")
            if self._client:
                return self._client.receive(wait_s)
        except (InputError, ValueError) as error:
            self.close()
            self._retry_s = self._clock.monotonic() + _RETRY_S
            self._note("pilot", f"Waiting: {error}")
        self._clock.sleep(wait_s)
        return []

    def _pass_on(self, now_s: float, watch: Watch, news: list[Any]) -> None:
        """Of the states in a backlog, only the newest is sent."""
        for message in news:
            watch.take(message)
        if watch.state and any(isinstance(message, PilotState) for message in news):
            for teller in (self._vision, self._telemetry):
                if teller:
                    teller.tell(now_s, watch, watch.state)
        if self._telemetry:
            for severity, text in filter(None, map(_in_words, news)):
                self._telemetry.say(severity, text)

    def _note(self, subject: str, text: str) -> None:
        if self._remarks.get(subject) != text:
            self._remarks[subject] = text
            self._remark(text)


def _in_words(message: object) -> tuple[Severity, str] | None:
    if isinstance(message, Event):
        return message.severity, message.text
    if isinstance(message, MissionStatus) and message.stage is not Stage.IDLE:
        severity = Severity.WARNING if message.stage is Stage.ABORTED else Severity.INFO
        parts = (f"Mission {message.stage}", message.state, message.detail)
        return severity, ": ".join(filter(None, parts))
    return None


def _vision_news(link: Link, watch: Watch | None) -> str:
    if link.problem:
        return f"No vision is sent: {link.problem}"
    if watch and watch.sighted:
        return "Sending vision."
    return "No vision is sent until the pilot has a mapped tag, odometry or GNSS."
