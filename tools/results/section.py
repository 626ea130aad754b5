"""A section of the page, and its Markdown."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from tools.results.markdown import paragraphs

Json = dict[str, Any]

SIMULATED = "Simulated"
REAL = "Real data"
COMPUTER = "Measured on this computer ({computer})"
SIMULATED_AND_TIMED = "Simulated, with times measured on this computer ({computer})"
REAL_AND_TIMED = "Real data, with times measured on this computer ({computer})"


@dataclass(frozen=True)
class Measurement:
    command: str
    commit: str
    computer: str
    result: Json


@dataclass(frozen=True)
class Section:
    """With no commands, it is only a heading and its prose."""

    name: str
    heading: str
    prose: str  # the method, and others' figures; never an outcome of ours
    commands: Sequence[str] = ()  # of `cyberpilot`, without --json
    show: Callable[..., Iterable[str]] = lambda: ()  # from each command's JSON to paragraphs
    kind: str = SIMULATED
    cpu_minutes: float = 0.0
    quiet: bool = False  # it measures time, so nothing else may run
    has_target: bool = True  # the bench's own pass mark applies

    def missed(self, measurements: Sequence[Measurement]) -> bool:
        passed = (it.result.get("passed", it.result.get("success", True)) for it in measurements)
        return self.has_target and not all(passed)

    def unmeasured(self) -> str:
        return paragraphs(self.heading, self.prose, "Not measured yet." if self.commands else "")

    def measured(self, measurements: Sequence[Measurement]) -> str:
        commits = " and ".join(dict.fromkeys(it.commit for it in measurements))
        computers = "; ".join(dict.fromkeys(it.computer for it in measurements))
        commands = "; ".join(f"`{shlex.join(it.command.split())}`" for it in measurements)
        return paragraphs(
            self.heading,
            self.prose,
            *self.show(*(it.result for it in measurements)),
            "**The bench missed its target.**" if self.missed(measurements) else "",
            f"{self.kind.format(computer=computers)}, at commit {commits}: {commands}.",
        )
