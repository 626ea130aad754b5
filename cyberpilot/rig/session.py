"""Keeps commands flowing to the mixer while a check watches it or waits for the human."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from cyberpilot.link.limits import FRAME_US
from cyberpilot.link.protocol import StatusReader, encode_command
from cyberpilot.messages import Command, MixerStatus
from cyberpilot.rig.operator import Action, Operator, Question
from cyberpilot.rig.wire import Wire

READY = Command(0.0, 0, ready=True, grounded=False)
PATIENCE_S = 60.0  # for the human to do what was asked
_FRAME_S = FRAME_US / 1e6
_SILENT_S = 1.0
_SETTLE_FRAMES = 8  # longer than a command's way out and its status's way back through USB


class CheckFailed(Exception):
    """The message says what was seen and, where that is known, the fix."""


class Session:
    def __init__(self, wire: Wire, operator: Operator) -> None:
        self.command: Command | None = None  # sent once a frame; None is a dead Pi
        self.limits_us: tuple[int, ...] | None = None  # wider ones, which every command asks for
        self._wire = wire
        self._operator = operator
        self._reader = StatusReader()
        self._unread: deque[MixerStatus] = deque()
        self._step = 0
        self._due_s = 0.0

    def next_status(self) -> MixerStatus:
        deadline_s = self._wire.now_s() + _SILENT_S
        while not self._unread:
            if self._wire.now_s() > deadline_s:
                raise CheckFailed("the mixer has gone silent. Check its power and its TX wire.")
            data = self._wire.exchange(self._due_command())
            self._unread += self._reader.feed(self._wire.now_s(), data)
        return self._unread.popleft()

    def watch(self, frames: int) -> list[MixerStatus]:
        return [self.next_status() for _ in range(frames)]

    def send(self, command: Command) -> None:
        """Returns once the statuses show `command`."""
        self.command = command
        self._unread.clear()
        self.watch(_SETTLE_FRAMES)

    def fall_silent(self) -> None:
        """One last command goes out now, so that the silence can be timed from here."""
        self._due_s = 0.0
        self._reader.feed(self._wire.now_s(), self._wire.exchange(self._due_command()))
        self._unread.clear()
        self.command = None

    def have_done(
        self, action: Action, done: Callable[[MixerStatus], bool], otherwise: str
    ) -> None:
        """Asks for `action`, and returns once a status shows it."""
        self._operator.request(action)
        deadline_s = self._wire.now_s() + PATIENCE_S
        while not done(status := self.next_status()):
            if status.t_s > deadline_s:
                raise CheckFailed(f"{otherwise} The channels read {listed(status.sticks_us)}.")

    def confirm(self, question: Question, otherwise: str) -> None:
        self._operator.ask(question)
        while (answer := self._operator.answer()) is None:
            self.next_status()
        if not answer:
            raise CheckFailed(otherwise)

    def _due_command(self) -> bytes:
        now_s = self._wire.now_s()
        if self.command is None or now_s < self._due_s:
            return b""
        self._due_s = now_s + _FRAME_S
        self._step += 1
        return encode_command(replace(self.command, step=self._step, limits_us=self.limits_us))


def listed(widths_us: tuple[int, ...]) -> str:
    return f"{', '.join(map(str, widths_us))} us"
