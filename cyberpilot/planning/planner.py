"""The way from here to there on one state of the map, after Roggi et al. (2023)."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Cell, Grid
from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.occupancy import Mask, Occupancy
from cyberpilot.planning.best_first import Tolls
from cyberpilot.planning.coarse import coarse_graph
from cyberpilot.planning.inflation import MOST_REACH_CELLS, Room
from cyberpilot.planning.plan import KINDS, Kind, NoRoute, Plan, Why
from cyberpilot.planning.pruning import lengths, prune, relax
from cyberpilot.planning.roadmap import Roadmap, grow
from cyberpilot.planning.sight import TOUCHING, Sight, centre_of, centres_of
from cyberpilot.planning.sight_kernels import ROUNDING
from cyberpilot.planning.space import Space

LEEWAY_M = 0.3  # with the airframe's radius, enough to want the very middle of a 1 m gap
COARSE_M = 0.5  # half the narrowest gap, so that a coarse cell always lies in it
MOVE_GOAL_M = 2.0  # out of the middle of a large box

_SHRINK_CELLS = 0.5  # at a time
_MOST_SHRINKS = 4


class _Ends(NamedTuple):
    space: Space
    first: Cell
    last: Cell


class Planner:
    """Make a new one whenever the map changes: that costs nothing until it plans.

    `allowed` marks the cells where the vehicle's centre may be, and is broadcast to the grid.
    A route keeps `leeway_m` more than its radius where that costs little; with none, A* finds a
    shortest one. `roadmap` is an earlier planner's, to save growing another.
    """

    def __init__(
        self,
        field: DistanceField,
        kind: Kind = "astar",
        *,
        allowed: Mask | None = None,
        leeway_m: float = LEEWAY_M,
        coarse_m: float = COARSE_M,
        roadmap: Roadmap | None = None,
    ) -> None:
        if kind not in KINDS:
            raise ValueError(f"no planner is called {kind!r}")
        self.field, self.kind = field, kind
        self.roadmap = roadmap if roadmap and roadmap.grid == field.grid else None
        self._sight = Sight(field, allowed)
        self._cell_m = field.grid.cell_m
        self._leeway = leeway_m / self._cell_m
        self._coarseness = max(round(coarse_m / self._cell_m), 1)
        self._room: tuple[float, Room] | None = None  # with its reach
        self._last_space: Space | None = None

    def plan(
        self,
        start_m: Vec3,
        goal_m: Vec3,
        radius_m: float,
        least_radius_m: float | None = None,
        move_goal_m: float = MOVE_GOAL_M,
    ) -> Plan:
        """Raises NoRoute. On a flat map, height changes evenly from the start's to the goal's.

        The radius shrinks towards `least_radius_m` only if there is no way without. A goal that
        lacks even that much room moves by up to `move_goal_m`.
        """
        wanted = self._in_cells(radius_m)
        least = wanted if least_radius_m is None else min(self._in_cells(least_radius_m), wanted)
        start, goal = self._start(start_m), vec3(self._sight.in_cells(goal_m)[0])
        if not self._sight.on_map(goal):
            raise NoRoute(Why.GOAL_OFF_MAP)
        room = self._measured(wanted)
        unfit = self._unfit(goal, least)
        most = wanted if unfit else max(self._sight.room(goal, wanted), least)
        shrinks = min(math.ceil((most - least) / _SHRINK_CELLS), _MOST_SHRINKS)
        radii = np.linspace(most, least, shrinks + 1).tolist()
        ends = self._ends(room, radii, start, goal, unfit, move_goal_m / self._cell_m)

        radius = ends.space.radius
        tolls = room.tolls(radius, wanted + self._leeway) if self._leeway else None
        route, kind = self._search(ends, tolls)
        points = np.vstack((start, route) if unfit else (start, route, goal))
        points = prune(points, self._sight, radius, tolls)
        if tolls is not None and kind != "astar":
            points = prune(relax(points, self._sight, radius, tolls), self._sight, radius, tolls)
        waypoints_m = self._sight.in_metres(points if len(points) > 1 else points[[0, 0]])
        if self.field.grid.flat:
            so_far = lengths(waypoints_m)
            waypoints_m[:, 2] = np.interp(so_far, so_far[[0, -1]], (start_m[2], goal_m[2]))
        waypoints_m[0] = start_m
        if not unfit:
            waypoints_m[-1] = goal_m
        return Plan(
            waypoints_m,
            float(lengths(waypoints_m)[-1]),
            float(lengths(route)[-1]) * self._cell_m,
            radius_m if radius == wanted else _metres(radius, self._cell_m),
            vec3(waypoints_m[-1]),
            kind,
        )

    def blocked(self, waypoints_m: ArrayLike, radius_m: float) -> bool:
        """Whether the lines through what is left of a path come too near, or go out of bounds.

        It may start so, as a plan may, if it gets clear at once.
        """
        points = [(x, y, z) for x, y, z in self._sight.in_cells(waypoints_m).tolist()]
        return bool(points) and not self._sight.clear_path(points, self._in_cells(radius_m))

    def clearance_m(self, points_m: ArrayLike, most_m: float) -> Array:
        """The exact room at (n, 3) points, up to `most_m`. Zero off the map or out of bounds.

        The field's own can be a cell short, which would fault a curve that keeps to a plan.
        """
        rooms = self._sight.rooms(self._sight.in_cells(points_m), self._in_cells(most_m))
        return np.where(rooms > 0, rooms + 2 * ROUNDING, 0.0) * self._cell_m

    def costs_m(self, start_m: Vec3, goals_m: ArrayLike, radius_m: float) -> Array:
        """How far it is to each of (n, 3) goals, by one Dijkstra on the coarse map.

        Infinite for one that has no room or no route. Raises NoRoute if the start is to blame.
        """
        radius, start = self._in_cells(radius_m), self._start(start_m)
        space = self._space(self._measured(radius), radius)
        if not (exits := space.exits(start)):
            raise NoRoute(Why.START_HEMMED_IN)
        goals = self._sight.in_cells(goals_m)
        costs = np.full(len(goals), np.inf)
        fit = [
            n
            for n, goal in enumerate(map(vec3, goals))
            if self._sight.on_map(goal) and not self._unfit(goal, radius)
        ]
        if self._coarseness > 1:
            graph, first = coarse_graph(space, self._coarseness), np.array(centre_of(exits[0]))
            costs[fit] = graph.costs(first, goals[fit], self._sight, radius)
        flooded = None
        for n in (n for n in fit if np.isinf(costs[n])):
            if pair := _joined(space, exits, space.entrances(vec3(goals[n]))):
                if flooded is None:  # the coarse map has missed a way
                    nearest = {space.lattice.regions[cell]: cell for cell in reversed(exits)}
                    flooded = space.lattice.flood(list(nearest.values()))
                costs[n] = flooded[pair.last] + math.dist(goals[n], centre_of(pair.last))
        costs_m: Array = (costs + math.dist(start, centre_of(exits[0]))) * self._cell_m
        return costs_m

    def _in_cells(self, radius_m: float) -> float:
        if not 0 <= radius_m <= MOST_REACH_CELLS * self._cell_m:
            raise InputError(
                f"The radius cannot be {radius_m:g} m. With cells of {self._cell_m:g} m, choose "
                f"from 0 to {MOST_REACH_CELLS * self._cell_m:g} m."
            )
        return max(radius_m / self._cell_m, TOUCHING)

    def _start(self, start_m: Vec3) -> Vec3:
        start = vec3(self._sight.in_cells(start_m)[0])
        if not self._sight.on_map(start):
            raise NoRoute(Why.START_OFF_MAP)
        if self._sight.in_wall(start):
            raise NoRoute(Why.START_IN_OBSTACLE)
        return start

    def _unfit(self, goal: Vec3, radius: float) -> Why | None:
        if self._sight.in_wall(goal):
            return Why.GOAL_IN_OBSTACLE
        if self._sight.room(goal, radius) < radius - ROUNDING:
            return Why.GOAL_TOO_NEAR
        return None if self._sight.allows(goal) else Why.GOAL_OUT_OF_BOUNDS

    def _measured(self, radius: float) -> Room:
        reach = radius + self._leeway
        if self._room is None or self._room[0] != reach:
            self._room = reach, Room(self.field.distance_m == 0, reach)
        return self._room[1]

    def _space(self, room: Room, radius: float) -> Space:
        last = self._last_space
        if last is None or last.room is not room or last.radius != radius:
            last = self._last_space = Space(self._sight, room, radius)
        return last

    def _ends(
        self,
        room: Room,
        radii: list[float],
        start: Vec3,
        goal: Vec3,
        unfit: Why | None,
        reach: float,
    ) -> _Ends:
        """At the first radius that leaves a way, the cells where it begins and ends."""
        second_best = None
        for radius in radii:
            space = self._space(room, radius)
            exits = space.exits(start)
            arrivals = list(space.stand_ins(goal, reach) if unfit else space.entrances(goal))
            if ends := _joined(space, exits, arrivals):
                return ends
            if unfit is Why.GOAL_IN_OBSTACLE and exits and not second_best:
                # The obstacle's nearest side may be its hollow inside, or a shut room.
                second_best = _joined(space, exits, space.nearest_joined(goal, reach, exits[0]))
        if second_best:
            return second_best
        if unfit and not arrivals:
            raise NoRoute(unfit)
        if not exits:
            raise NoRoute(Why.START_HEMMED_IN)
        thin = self._space(room, TOUCHING)
        seeps = _joined(thin, thin.exits(start), arrivals or thin.entrances(goal))
        raise NoRoute(Why.TOO_NARROW if seeps else Why.CUT_OFF)

    def _search(self, ends: _Ends, tolls: Tolls | None) -> tuple[Array, Kind]:
        space, first, last = ends
        graph = route = None
        if self.kind == "roadmap":
            self.roadmap = self.roadmap or grow(self.field, space, tolls)
            graph = self.roadmap.graph.checked(self._sight, space.radius)
        elif self.kind == "dijkstra" and self._coarseness > 1:
            graph = coarse_graph(space, self._coarseness)
        elif self.kind == "dijkstra" and (route := space.lattice.dijkstra(first, last)):
            return centres_of(route.cells), self.kind
        if graph:
            a, b = np.array((first, last)) + 0.5
            if (points := graph.route(a, b, self._sight, space.radius)) is not None:
                return points, self.kind
        if tolls is None:
            route = space.lattice.astar(first, last)
        else:
            route = space.lattice.cheapest(first, last, tolls)
        assert route is not None  # the two are in one region
        return centres_of(route.cells), "astar"


def warm_up(kind: Kind = "astar") -> None:
    """Compiles or loads the kernels, which takes seconds. Call it before taking off."""
    for layers in (1, 3):
        blocked = np.zeros((12, 12, layers), bool)
        blocked[6, :8] = True
        grid = Grid((0.0, 0.0, 0.0), 0.1, (12, 12, layers))
        field = DistanceField.of(Occupancy(grid, blocked, np.ones_like(blocked)))
        for leeway_m in (0.0, LEEWAY_M):
            planner = Planner(field, kind, allowed=~blocked, leeway_m=leeway_m)
            plan = planner.plan((0.2, 0.2, 0.1), (1.0, 0.2, 0.1), 0.1)
            planner.costs_m(plan.goal_m, plan.waypoints_m, 0.1)
            planner.clearance_m(plan.waypoints_m, 0.1)


def _joined(space: Space, firsts: list[Cell], lasts: Iterable[Cell]) -> _Ends | None:
    pairs = ((first, last) for last in lasts for first in firsts)
    return next((_Ends(space, *pair) for pair in pairs if space.lattice.joined(*pair)), None)


def _metres(radius: float, cell_m: float) -> float:
    return 0.0 if radius <= TOUCHING else round(radius * cell_m, 12)
