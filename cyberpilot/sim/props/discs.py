"""The props of the pick-and-place contest, which all of its vehicles share."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.control.pid import clamp
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.fence import Point, distance_to
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Vec3
from cyberpilot.sim.chance import spread
from cyberpilot.sim.render.scene import Box, Cylinder, Disc, Shape
from cyberpilot.sim.render.textures import Material

RADIUS_M = 0.1
STILL_BGR = ((40.0, 40.0, 190.0), (70.0, 160.0, 50.0), (190.0, 90.0, 40.0))
MOVING_BGR = (30.0, 205.0, 225.0)
BOX_M = (1.0, 1.0, 0.2)

_THICK_M, _TOP_M = 0.02, 0.2  # a stand and a carrier are equally high
_ORANGE_BGR = (25.0, 110.0, 230.0)
_BAR_M = (2.0, 0.15, 0.2)
_MASS_KG = (0.1, 0.5)
_SPEED_M_S = (1 / 3.6, 5 / 3.6)
_DRIVE_S, _TURN_RAD_S, _DRIVE_M_S2 = 0.1, 0.6, 0.5
_STILL_EDGE_M, _MOVING_EDGE_M = 3.0, 7.0  # from the net; a carrier needs room to turn
_APART_M, _FROM_STARTS_M = 2.0, 3.0
_BOUNCE_M = 0.4
_MOST_DRAWS = 10_000


@dataclass(eq=False)
class Puck:
    """One disc. `way_m` is where its stand or its carrier is at each `_DRIVE_S`."""

    bgr: Vec3
    mass_kg: float
    way_m: Array
    loose_m: Vec3 | None = None  # its top's centre, once it has left that
    held: bool = False
    delivered_s: float | None = None
    in_box: bool = False

    @property
    def moves(self) -> bool:
        return len(self.way_m) > 1

    def support_m(self, t_s: float) -> Point:
        index, share = divmod(min(max(t_s / _DRIVE_S, 0.0), len(self.way_m) - 1), 1)
        (x, y), (x1, y1) = self.way_m[[int(index), math.ceil(index + share)]].tolist()
        return x + share * (x1 - x), y + share * (y1 - y)

    def top_m(self, t_s: float) -> Vec3:
        return self.loose_m or (*self.support_m(t_s), _TOP_M)

    def shapes(self) -> list[Shape]:
        """The disc and its support."""
        disc, support = self.poses(0.0)
        stand = Cylinder(0.17 if self.moves else 0.05, _TOP_M - _THICK_M, Material(45.0), support)
        return [Cylinder(RADIUS_M, _THICK_M, Material(self.bgr), disc), stand]

    def poses(self, t_s: float) -> tuple[Pose, Pose]:
        x, y, z = self.top_m(t_s)
        return Pose((x, y, z - _THICK_M / 2)), Pose((*self.support_m(t_s), (_TOP_M - _THICK_M) / 2))


class DiscField:
    def __init__(
        self,
        size_m: Point,
        box_m: Point,
        zone_m: float,
        starts_m: list[Point],
        rng: np.random.Generator,
    ) -> None:
        self.pucks: list[Puck] = []
        self.highest_fall_m = 0.0
        self.box_m, self.zone_m = box_m, zone_m
        self._half_m, self._starts_m, self._rng = np.array(size_m) / 2, starts_m, rng
        self._taken_m: list[Point] = []
        self._others: list[Shape] = [
            Box(BOX_M, Material(215.0), Pose((*box_m, BOX_M[2] / 2))),
            Disc(zone_m, Material(125.0), Pose((*box_m, 0.0))),
        ]

    def lay_out(self, still: int, moving: int, large: int, duration_s: float) -> None:
        """A large object is orange, or has a disc's colour, so that only its shape tells."""
        rng = self._rng
        for number in range(still):
            way_m = np.array([self._free_m(_STILL_EDGE_M)])
            self.pucks.append(
                Puck(self._faded(STILL_BGR[number % 3]), rng.uniform(*_MASS_KG), way_m)
            )
        for number in range(large):
            paint = Material(STILL_BGR[rng.integers(3)] if number % 3 == 2 else _ORANGE_BGR)
            turn = rotations.from_yaw(spread(rng, math.pi))
            place = Pose((*self._free_m(_STILL_EDGE_M), _BAR_M[2] / 2), turn)
            self._others.append(Box(_BAR_M, paint, place))
        for _ in range(moving):
            mass_kg, way_m = rng.uniform(*_MASS_KG), self._wandering_m(duration_s)
            self.pucks.append(Puck(self._faded(MOVING_BGR), mass_kg, way_m))

    def shapes(self) -> tuple[Shape, ...]:
        """Two for each disc come first."""
        return (*(shape for puck in self.pucks for shape in puck.shapes()), *self._others)

    def let_fall(self, puck: Puck, t_s: float, velocity_m_s: Vec3) -> None:
        (x, y, z), (vx, vy, vz) = puck.top_m(t_s), velocity_m_s
        self.highest_fall_m = max(self.highest_fall_m, z)
        fall_s = (vz + math.sqrt(vz * vz + 2 * GRAVITY_M_S2 * max(z, 0.0))) / GRAVITY_M_S2
        x, y = x + vx * fall_s, y + vy * fall_s
        stand_x, stand_y = puck.support_m(t_s)
        if math.dist((x, y), (stand_x, stand_y)) < _BOUNCE_M:  # off its own stand
            away_rad = math.atan2(y - stand_y, x - stand_x)
            x, y = (
                stand_x + _BOUNCE_M * math.cos(away_rad),
                stand_y + _BOUNCE_M * math.sin(away_rad),
            )
        puck.in_box = max(abs(x - self.box_m[0]), abs(y - self.box_m[1])) < BOX_M[0] / 2 - RADIUS_M
        puck.held, puck.loose_m = False, (x, y, _THICK_M + BOX_M[2] * puck.in_box)
        puck.delivered_s = t_s if math.dist((x, y), self.box_m) < self.zone_m else None

    def _faded(self, bgr: Vec3) -> Vec3:
        return rotations.vec3(bgr + self._rng.uniform(-8, 8, 3))

    def _free_m(self, edge_m: float) -> Point:
        for _ in range(_MOST_DRAWS):
            place_m = self._anywhere_m(edge_m)
            crowded = any(math.dist(place_m, other_m) < _APART_M for other_m in self._taken_m)
            if not crowded and self._clear(place_m, place_m, 1.0):
                self._taken_m.append(place_m)
                return place_m
        raise _no_room()

    def _anywhere_m(self, edge_m: float) -> Point:
        x, y = (self._rng.uniform(-1, 1, 2) * (self._half_m - edge_m)).tolist()
        return x, y

    def _clear(self, from_m: Point, to_m: Point, room_m: float) -> bool:
        """Of the drop zone and the vehicles' starts."""
        line = (from_m, (to_m[0] + 1e-6, to_m[1]))
        by_a_start = any(distance_to(line, at_m) < _FROM_STARTS_M for at_m in self._starts_m)
        return not by_a_start and distance_to(line, self.box_m) > self.zone_m + room_m

    def _wandering_m(self, duration_s: float) -> Array:
        """It drives to one random place after another, each at a random speed."""
        rng, (x, y) = self._rng, self._free_m(_MOVING_EDGE_M)
        heading_rad, speed_m_s, goal_m, wanted_m_s = math.atan2(-y, -x), 0.0, (x, y), 0.0
        way_m = []
        for _ in range(math.ceil(duration_s / _DRIVE_S) + 2):
            way_m.append((x, y))
            if math.dist((x, y), goal_m) < 2 * _SPEED_M_S[1] / _TURN_RAD_S:
                goals_m = (self._anywhere_m(_MOVING_EDGE_M) for _ in range(20))
                goal_m = next((at_m for at_m in goals_m if self._clear((x, y), at_m, 1.0)), goal_m)
                wanted_m_s = rng.uniform(*_SPEED_M_S)
            turn_rad = rotations.wrap(math.atan2(goal_m[1] - y, goal_m[0] - x) - heading_rad)
            heading_rad += clamp(turn_rad, _TURN_RAD_S * _DRIVE_S)
            speed_m_s += clamp(wanted_m_s - speed_m_s, _DRIVE_M_S2 * _DRIVE_S)
            x += speed_m_s * math.cos(heading_rad) * _DRIVE_S
            y += speed_m_s * math.sin(heading_rad) * _DRIVE_S
        return np.array(way_m)


def _no_room() -> InputError:
    return InputError("[game]: there is no room for so many discs. Widen arena.size_m.")
