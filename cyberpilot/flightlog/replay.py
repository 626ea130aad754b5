"""Feeds a log's inputs to a fresh pilot, and compares its commands with the logged ones."""

import dataclasses
import typing
from collections import deque
from dataclasses import dataclass

from cyberpilot.errors import InputError
from cyberpilot.flightlog.reader import Ending, LogReader, Progress
from cyberpilot.messages import Command, PilotInput
from cyberpilot.pilot.pilot import Pilot


@dataclass(frozen=True, slots=True)
class Difference:
    t_s: float
    step: int
    text: str


@dataclass(slots=True)
class Replay:
    inputs: int = 0
    commands: int = 0  # in the log
    differing: int = 0
    first_difference: Difference | None = None

    @property
    def matches(self) -> bool:
        """False for a log with no commands, which proves nothing."""
        return self.commands > 0 and self.differing == 0

    def compare(self, logged: Command | None, replayed: Command | None) -> None:
        self.commands += logged is not None
        if (command := logged or replayed) and (text := _describe(logged, replayed)):
            self.differing += 1
            if self.first_difference is None:
                self.first_difference = Difference(command.t_s, command.step, text)


def replay(log: LogReader, progress: Progress | None = None) -> Replay:
    """Commands are paired in order, so one may be logged some time after the tick that made it."""
    if log.header.continued:
        raise InputError(
            f"{log.path}: this file continues an earlier one, so it lacks the inputs that the "
            "pilot started from. Replay needs the first file of a run."
        )
    pilot = Pilot(log.header.settings, log.header.camera, log.header.markers)
    result = Replay()
    waiting: deque[Command] = deque()
    for message in log.messages({*typing.get_args(PilotInput), Command}, progress):
        if isinstance(message, Command):
            result.compare(message, waiting.popleft() if waiting else None)
        else:
            result.inputs += 1
            waiting.extend(out for out in pilot.handle(message) if isinstance(out, Command))
    if log.ending is Ending.DAMAGED:
        raise InputError(f"{log.path}: {log.caveat}")
    if log.ending is Ending.CUT_SHORT and waiting:
        waiting.pop()  # the cut may fall between a tick and its command
    for command in waiting:
        result.compare(None, command)
    return result


def _describe(logged: Command | None, replayed: Command | None) -> str:
    if logged is None:
        return "the pilot gave a command that is not in the log"
    if replayed is None:
        return "the log has a command that the pilot did not give"
    if logged == replayed:
        return ""
    pairs = zip(dataclasses.asdict(logged).items(), dataclasses.astuple(replayed), strict=True)
    return "; ".join(
        f"{name} is {old} in the log and {new} on replay"
        for (name, old), new in pairs
        if old != new and str(old) != str(new)  # a NaN is the same as a NaN
    )
