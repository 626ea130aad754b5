"""What a planner answers."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from cyberpilot.geometry.rotations import Array, Vec3

Kind = Literal["astar", "dijkstra", "roadmap"]
KINDS: tuple[Kind, ...] = ("astar", "dijkstra", "roadmap")


@dataclass(frozen=True, eq=False)
class Plan:
    waypoints_m: Array  # (n, 3), from the start to `goal_m`; two or more
    length_m: float
    grid_length_m: float  # before pruning, from the centre of the first cell to that of the last
    radius_m: float  # what it keeps from every blocked cell, once it has left the start
    goal_m: Vec3
    kind: Kind  # A* steps in where a coarse map or a roadmap has no way


class Why(StrEnum):
    START_OFF_MAP = "the start is off the map"
    GOAL_OFF_MAP = "the goal is off the map"
    START_IN_OBSTACLE = "the start is inside an obstacle"
    START_HEMMED_IN = "there is no room to leave the start"
    GOAL_IN_OBSTACLE = "the goal is inside an obstacle"
    GOAL_TOO_NEAR = "the goal is too near an obstacle"
    GOAL_OUT_OF_BOUNDS = "the goal is out of bounds"
    TOO_NARROW = "every way to the goal is too narrow"
    CUT_OFF = "the goal is cut off from the start"


class NoRoute(Exception):
    def __init__(self, why: Why) -> None:
        super().__init__(why)
        self.why = why

    def __str__(self) -> str:
        return f"no route: {self.why}"
