"""What passes between a mission and its magnet."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Magnet:
    """From the mission. It stays so, without power, until it is told otherwise."""

    t_s: float
    on: bool


@dataclass(frozen=True, slots=True)
class Grip:
    """From the gripper, about 20 times a second."""

    t_s: float
    on: bool | None  # None while it is being switched, and before it first has been
    contact: bool  # the Hall sensors say that steel is on the magnet, which counts only if `on`
