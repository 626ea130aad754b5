"""What passes between a script and the mission process."""

from dataclasses import dataclass
from typing import Literal

from cyberpilot.messages import Vec3

FlightVerb = Literal[
    "take_off", "go_to", "follow", "set_velocity", "turn", "hold", "land", "return_home", "ask"
]
Verb = Literal[FlightVerb, "photo", "tags"]
FrameName = Literal["map", "body", "tag"]


@dataclass(frozen=True, slots=True)
class Call:
    """Each verb reads the fields that it needs. A new call replaces the one under way."""

    id: int
    verb: Verb
    timeout_s: float
    points_m: tuple[Vec3, ...] = ()
    frame: FrameName = "map"
    tag: int | None = None
    tag_size_m: float | None = None
    speed_m_s: float = 0.5
    yaw_rad: float | None = None
    amount: float = 0.0  # a height, a duration or an angle
    yaw_rate_rad_s: float = 0.0
    face_forward: bool = False
    text: str = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class SeenTag:
    id: int
    position_m: Vec3 | None  # None if its size is not known


@dataclass(frozen=True, slots=True)
class Reply:
    id: int
    outcome: Literal["done", "refused", "timed out", "aborted", "failed"] = "done"
    text: str = ""  # the reason, or an answer
    jpeg: bytes = b""
    tags: tuple[SeenTag, ...] = ()


@dataclass(frozen=True, slots=True)
class Pulse:
    """The script has read up to the state of `t_s`, and waits. Silent for longer, it has hung."""

    t_s: float
    patience_s: float


KINDS = (Call, Reply, Pulse)
