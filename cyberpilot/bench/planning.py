"""A* on Moving AI's problems beside SciPy's Dijkstra, and whole plans across an arena."""

import math
import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_text
from cyberpilot.geometry.grid import Cell, Grid
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.files import read_map
from cyberpilot.mapping.occupancy import Occupancy
from cyberpilot.planning.best_first import STEPS
from cyberpilot.planning.lattice import Lattice
from cyberpilot.planning.plan import KINDS, Kind, NoRoute
from cyberpilot.planning.planner import Planner, warm_up
from cyberpilot.planning.roadmap import Roadmap
from cyberpilot.planning.space import between_heights
from cyberpilot.planning.spline import Spline, clear_spline
from cyberpilot.planning.timing import Limits, time_path

MOST_SHARE = 0.1  # of the peer's time
MOST_PLAN_MS = 50.0
MOST_GROWTH = 10.0
ARENA_M = (20.0, 10.0)
TENFOLD_M = (62.5, 32.0)
RADIUS_M, AIRFRAME_M = 0.4, 0.28

_ROUNDING = 1e-3  # of the published lengths, which have six figures at least
_TIMING_SLACK = 1.5  # a larger map falls out of the processor's caches
_PEER_CELLS = 5_000_000  # searched on each map, in all
_PEER_PROBLEMS = (3, 50)
_ARENAS = 10
_LIMIT_BYTES = 20 * MEGABYTE


class Problem(NamedTuple):
    start: Cell
    goal: Cell
    length: float


def measure(data: Path, seed: int, report: Callable[[float], None]) -> dict[str, object]:
    folder = data / "maps"
    paths = sorted(folder.glob("movingai_2d/*.map")) + sorted(folder.glob("movingai_3d/*.3dmap"))
    if not paths:
        raise InputError(f"{folder}: no Moving AI maps. Put them in movingai_2d and movingai_3d.")
    for kind in KINDS:
        warm_up(kind)
    maps = {}
    for done, path in enumerate(paths):
        report(done / (len(paths) + 1))
        maps[path.name] = _race(path, np.random.default_rng(seed))
    ours, baseline = (
        statistics.geometric_mean(row[name] for row in maps.values())
        for name in ("query_ms", "scipy_ms")
    )
    seeds = range(seed, seed + _ARENAS)
    small, large = _whole_plans(ARENA_M, seeds), _whole_plans(TENFOLD_M, seeds[:5])
    growth = {name: large[name] / small[name] for name in ("astar_ms", "no_route_ms", "peak_mb")}
    scales = all(
        times <= MOST_GROWTH * (_TIMING_SLACK if name.endswith("_ms") else 1.05)
        for name, times in growth.items()
    )
    optimal = all(row["optimal"] == row["problems"] for row in maps.values())
    quick = ours <= MOST_SHARE * baseline and small["whole_worst_ms"] < MOST_PLAN_MS
    return {
        "ours": ours,
        "baseline": baseline,
        "unit": "ms of CPU per query, as a geometric mean over the maps",
        "passed": optimal and quick and scales,
        "maps": maps,
        "arena": small,
        "ten_arenas": large,
        "growth": growth,
    }


def read_problems(map_path: Path, shape: Cell) -> list[Problem]:
    """From the scenario file that lies beside a Moving AI map."""
    solid = map_path.suffix == ".3dmap"
    path = map_path.with_name(map_path.name + (".3dscen" if solid else ".scen"))
    lines = enumerate(read_text(path, _LIMIT_BYTES).split("\n"), 1)
    rows = [(number, line.split()) for number, line in lines if line.strip()[:1] not in ("", "#")]
    problems = []
    for number, words in rows[2 if solid else 1 :]:
        parts = words[:7] if solid else [*words[-5:-3], "0", *words[-3:-1], "0", words[-1]]
        try:
            x, y, z, i, j, k = map(int, parts[:6])
            problem = Problem((x, y, z), (i, j, k), float(parts[6]))
            np.ravel_multi_index(np.transpose(problem[:2]), shape)
        except (ValueError, IndexError, TypeError):
            raise InputError(
                f"{path}, line {number}: not a problem on this map. Copy the file again."
            ) from None
        problems.append(problem)
    if not problems:
        raise InputError(f"{path}: it lists no problems. Copy the file again.")
    return problems


def _race(path: Path, rng: np.random.Generator) -> dict[str, float]:
    free = ~read_map(path).blocked
    began_s = time.process_time()
    lattice = Lattice(free)
    _ = lattice.moves
    prepare_ms = 1000 * (time.process_time() - began_s)
    problems = read_problems(path, lattice.shape)
    began_s = time.process_time()
    routes = [lattice.astar(start, goal) for start, goal, _ in problems]
    query_ms = 1000 * (time.process_time() - began_s) / len(problems)
    optimal = sum(
        route is not None and math.isclose(route.length, length, rel_tol=1e-5, abs_tol=_ROUNDING)
        for route, (_, _, length) in zip(routes, problems, strict=True)
    )
    graph = _as_graph(lattice)
    count = min(int(np.clip(_PEER_CELLS // free.size, *_PEER_PROBLEMS)), len(problems))
    starts = [problems[n].start for n in rng.choice(len(problems), count, replace=False)]
    sources = np.ravel_multi_index(tuple(np.transpose(starts)), free.shape)
    return {
        "problems": len(problems),
        "optimal": optimal,
        "prepare_ms": prepare_ms,
        "query_ms": query_ms,
        "scipy_ms": statistics.mean(
            _ms(partial(csgraph.dijkstra, graph, True, n)) for n in sources
        ),
        "scipy_problems": count,
    }


def _as_graph(lattice: Lattice) -> csr_matrix:
    """Filled in place: a 3D map has tens of millions of edges."""
    moves, (_, ny, nz) = lattice.moves, lattice.shape
    starts = np.zeros(len(moves) + 1, np.int32)
    for step in range(len(STEPS)):
        starts[1:] += moves >> step & 1 == 1
    starts = starts.cumsum(dtype=np.int32)
    ends, lengths = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    filled = starts[:-1].copy()
    for step, offset in enumerate(STEPS):
        cells = np.flatnonzero(moves >> step & 1)
        ends[filled[cells]] = cells + offset @ (ny * nz, nz, 1)
        lengths[filled[cells]] = math.hypot(*offset)
        filled[cells] += 1
    return csr_matrix((lengths, ends, starts), shape=(len(moves),) * 2)


def arena(size_m: tuple[float, float], seed: int) -> tuple[Occupancy, Vec3, Vec3]:
    """A floor, boxes, and every 4 m a wall with one 1 m gap. Some walls can be flown over."""
    rng = np.random.default_rng(seed)
    grid = Grid.covering((0.0, 0.0, 0.0), (*size_m, 3.0), 0.1)
    nx, ny, _ = grid.shape
    blocked = np.zeros(grid.shape, bool)
    blocked[:, :, 0] = True
    for x in range(38, nx - 30, 40):
        gap, top = rng.integers(5, ny - 15), rng.choice((15, 30, 30))
        blocked[x : x + 3, :gap, :top] = blocked[x : x + 3, gap + 10 :, :top] = True
        for y in range(0, ny - 25, 25) if x + 50 < nx else ():
            wide, deep, tall = rng.integers((4, 4, 8), (18, 16, 31))
            blocked[x + 13 : x + 13 + wide, y + 5 : y + 5 + deep, :tall] = True
    occupancy = Occupancy(grid, blocked, np.ones_like(blocked))
    return occupancy, (1.0, 1.0, 1.2), (size_m[0] - 1, size_m[1] - 1, 1.2)


def _whole_plans(size_m: tuple[float, float], seeds: range) -> dict[str, float]:
    """Medians. Each starts from a new distance field, as on a map that has just changed."""
    rows = [_one_arena(*arena(size_m, seed)) for seed in seeds]
    medians = {name: statistics.median(row[name] for row in rows) for name in rows[0]}
    return medians | {
        "astar_worst_ms": max(row["astar_ms"] for row in rows),
        "whole_worst_ms": max(row["whole_ms"] for row in rows),
    }


def _one_arena(occupancy: Occupancy, start_m: Vec3, goal_m: Vec3) -> dict[str, float]:
    def plan(field: DistanceField, kind: Kind = "astar", roadmap: Roadmap | None = None) -> Planner:
        allowed = between_heights(field.grid, 0.5, 2.5)
        planner = Planner(field, kind, allowed=allowed, roadmap=roadmap)
        try:
            planner.plan(start_m, goal_m, RADIUS_M, AIRFRAME_M)
        except NoRoute:
            if field is not shut:
                raise
        return planner

    def ready_to_fly(field: DistanceField) -> None:
        planner = Planner(field, allowed=between_heights(field.grid, 0.5, 2.5))
        found = planner.plan(start_m, goal_m, RADIUS_M, AIRFRAME_M)
        room_m = partial(planner.clearance_m, most_m=RADIUS_M)
        spline = clear_spline(found.waypoints_m, room_m, AIRFRAME_M) or Spline(found.waypoints_m)
        time_path(spline, Limits(1.0, 1.0, 1.0)).knots()

    blocked = occupancy.blocked.copy()
    blocked[-25] = True
    shut = DistanceField.of(Occupancy(occupancy.grid, blocked, occupancy.known))
    field, band = DistanceField.of(occupancy), DistanceField.of(occupancy.band(0.8, 1.6))
    began_s = time.process_time()
    roadmap = plan(field, "roadmap").roadmap
    costs = {"grow_roadmap_ms": 1000 * (time.process_time() - began_s)}
    for name, work in {
        "astar_ms": lambda: plan(field),
        "whole_ms": lambda: ready_to_fly(field),
        "band_ms": lambda: plan(band),
        "dijkstra_ms": lambda: plan(field, "dijkstra"),
        "roadmap_ms": lambda: plan(field, "roadmap", roadmap),
        "no_route_ms": lambda: plan(shut),
    }.items():
        costs[name] = statistics.median(_ms(work) for _ in range(3))
    tracemalloc.start()
    try:
        plan(field)
        return costs | {"peak_mb": tracemalloc.get_traced_memory()[1] / 1e6}
    finally:
        tracemalloc.stop()


def _ms(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return 1000 * (time.process_time() - began_s)
