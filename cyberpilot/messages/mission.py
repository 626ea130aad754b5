"""What passes between a mission and the people who watch it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from cyberpilot.messages.parts import Vec3
from cyberpilot.messages.sensors import Marker


class Stage(StrEnum):
    IDLE = "idle"  # there is no mission
    WAITING = "waiting"  # for the switch, or for the operator to start it
    RUNNING = "running"
    PAUSED = "paused"
    DONE = "done"
    ABORTED = "aborted"


@dataclass(frozen=True, slots=True)
class MissionStatus:
    """Sent at each transition."""

    t_s: float
    name: str
    stage: Stage
    state: str = ""
    detail: str = ""  # why it came to this
    states_done: int = 0


@dataclass(frozen=True, slots=True)
class Operate:
    """The operator's order. `start` also resumes, and `hold` pauses. The rest abort a mission."""

    t_s: float
    do: Literal["start", "hold", "abort", "take_off", "go_to", "return", "land"]
    position_m: Vec3 | None = None  # for `go_to`


@dataclass(frozen=True, slots=True)
class Question:
    """For the operator. With no `choices`, any text will do. An `id` of 0 withdraws it."""

    t_s: float
    id: int
    text: str = ""
    choices: tuple[str, ...] = ()
    photo: str = ""  # the name of a `Photo` to show with it


@dataclass(frozen=True, slots=True)
class Answer:
    t_s: float
    id: int
    text: str


@dataclass(frozen=True, slots=True)
class Picture:
    """A camera's live view, a few times a second, with the tags found in it."""

    t_s: float
    camera: str
    jpeg: bytes
    markers: tuple[Marker, ...] = ()


@dataclass(frozen=True, slots=True)
class PickColour:
    """The operator's click on a `Picture`, as shares of its width and height."""

    t_s: float
    camera: str
    right_share: float
    down_share: float


@dataclass(frozen=True, slots=True)
class Photo:
    """A picture that a mission took to keep."""

    t_s: float
    name: str
    jpeg: bytes


@dataclass(frozen=True, slots=True)
class MapLayer:
    """A grid seen from above, such as `obstacles`. `origin_m` is its corner of least x and y.

    The PNG is grey, with x to the right and y up: 0 is empty and 255 is full.
    """

    t_s: float
    name: str
    origin_m: Vec3
    cell_m: float
    png: bytes


@dataclass(frozen=True, slots=True)
class PlannedPath:
    t_s: float
    points_m: tuple[Vec3, ...]


@dataclass(frozen=True, slots=True)
class CheckResult:
    name: str
    problem: str | None


@dataclass(frozen=True, slots=True)
class Checklist:
    """Every pre-flight check, about once a second."""

    t_s: float
    checks: tuple[CheckResult, ...]
