"""What passes between a mission and the other vehicles of its fleet."""

from dataclasses import dataclass
from enum import StrEnum

from cyberpilot.messages.parts import Vec3


class Lease(StrEnum):
    """A vehicle's standing with the one thing that a fleet shares, such as a drop box."""

    UNWANTED = "unwanted"
    WAITING = "waiting"
    HELD = "held"
    CUT_OFF = "cut off"  # wanted, but too few vehicles answer for it to be granted


@dataclass(frozen=True, slots=True)
class Intent:
    """From the mission, when it changes."""

    t_s: float
    wants_lease: bool
    score: int = 0  # what this vehicle has achieved, such as discs delivered


@dataclass(frozen=True, slots=True)
class Comrade:
    """Another vehicle, as it last reported itself `age_s` ago."""

    name: str
    age_s: float
    position_m: Vec3 | None  # None while it has no place in the map
    velocity_m_s: Vec3
    flying: bool
    doing: str  # its mission's state
    lease: Lease
    score: int


@dataclass(frozen=True, slots=True)
class Fleet:
    """Five times a second, and whenever `lease` changes."""

    t_s: float
    name: str  # this vehicle's
    lease: Lease
    others: tuple[Comrade, ...]  # every peer that has ever been heard
    silent: tuple[str, ...]  # the peers that are not being heard now
    problem: str = ""  # why messages are being refused, or cannot be sent
