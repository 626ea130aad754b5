"""Mugnai et al.'s (2023) roadmap: a sparse graph that keeps to the middle of the free space.

Growing neural gas learns it from the distance field. The gas knows nothing of walls, and seldom
finds a door, so its edges are checked and the ways that it missed are bridged along the grid.
Points and lengths are in cells.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cyberpilot.geometry.grid import Cell, Grid
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.planning import neural_gas
from cyberpilot.planning.best_first import Tolls, Wholes
from cyberpilot.planning.graph import Graph
from cyberpilot.planning.lattice import Lattice
from cyberpilot.planning.pruning import prune
from cyberpilot.planning.sight import centres_of
from cyberpilot.planning.space import Space

_SPACING = 8  # between nodes, were they spread evenly
_NODES = (30, 3000)  # at least, and at most: learning takes time as the square of their number
_RIVALS = 4  # each sample is the clearest of this many cells close together
_RIVAL_REACH = 3
_DETOUR = 2.0  # a bridge is built where the graph's own way is this many times as long
_SEED = 0


@dataclass(frozen=True, eq=False)
class Roadmap:
    grid: Grid
    graph: Graph

    @property
    def edges_m(self) -> Array:
        """(m, 2, 3): the two ends of each."""
        ends_m: Array = self.graph.nodes[self.graph.edges] * self.grid.cell_m + self.grid.origin_m
        return ends_m


def grow(field: DistanceField, space: Space, tolls: Tolls | None) -> Roadmap:
    """Two nodes are connected if the grid connects them. The same map gives the same roadmap."""
    lattice = space.lattice
    if not lattice.free.any():
        return Roadmap(field.grid, Graph(np.empty((0, 3)), np.empty((0, 2), np.int64)))
    samples = _samples(field, lattice)
    learned, edges = neural_gas.learn(samples.astype(float))
    # A node can come to rest inside an obstacle that its samples surround.
    cells, renumbered = np.unique(
        samples[cKDTree(samples).query(learned)[1]], axis=0, return_inverse=True
    )
    edges = np.unique(np.sort(renumbered.reshape(-1)[edges], axis=1), axis=0)
    edges = np.ascontiguousarray(edges[edges[:, 0] != edges[:, 1]])
    graph = Graph(centres_of(cells), edges).checked(space.sight, space.radius)
    return Roadmap(field.grid, _bridged(graph, space, tolls))


def _samples(field: DistanceField, lattice: Lattice) -> Wholes:
    """Free cells from everywhere, each moved some way up the field towards its ridges."""
    rng = np.random.default_rng(_SEED)
    free = np.flatnonzero(lattice.free)
    nodes = int(np.clip(len(free) / _SPACING ** (2 if field.grid.flat else 3), *_NODES))
    drawn = rng.choice(free, nodes * neural_gas.SAMPLES_PER_NODE)
    best = first = np.column_stack(np.unravel_index(drawn, lattice.shape))
    for _ in range(_RIVALS):
        rival = first + rng.integers(-_RIVAL_REACH, _RIVAL_REACH + 1, first.shape)
        rival = rival.clip(0, np.subtract(lattice.shape, 1))
        there, here = tuple(rival.T), tuple(best.T)
        better = lattice.free[there] & (field.distance_m[there] > field.distance_m[here])
        best = np.where(better[:, None], rival, best)
    return best


def _bridged(graph: Graph, space: Space, tolls: Tolls | None) -> Graph:
    nodes = graph.nodes.tolist()
    edges = graph.edges.tolist()
    neighbours: list[dict[int, float]] = [{} for _ in nodes]
    for one, other in edges:
        neighbours[one][other] = neighbours[other][one] = math.dist(nodes[one], nodes[other])
    lattice = space.lattice
    for length, one, other, here, there in _borders(graph.nodes.astype(int), lattice):
        if _within(neighbours, one, other, _DETOUR * length):
            continue
        neighbours[one][other] = neighbours[other][one] = length
        cells = np.vstack((lattice.route_to(here).cells, lattice.route_to(there).cells[::-1]))
        bends = prune(centres_of(cells), space.sight, space.radius, tolls)[1:-1].tolist()
        edges += itertools.pairwise((one, *range(len(nodes), len(nodes) + len(bends)), other))
        nodes += bends
    return Graph(np.array(nodes), np.array(edges, np.int64).reshape(-1, 2))


def _borders(cells: Wholes, lattice: Lattice) -> Iterator[tuple[float, int, int, Cell, Cell]]:
    """Each free cell belongs to the node nearest by the grid. `cells` are in sorted order.

    For each two nodes whose lands meet: the length of the shortest way across, the nodes, and
    the cells on either side of the border. The shortest come first.
    """
    distances = lattice.flood([(x, y, z) for x, y, z in cells.tolist()]).reshape(-1)
    origins = lattice.origins().reshape(-1)
    _, ny, nz = lattice.shape
    crossings = []
    for stride, step in ((ny * nz, 22), (nz, 16), (1, 14)):  # forwards along each axis
        here = np.flatnonzero(origins[:-stride] != origins[stride:])
        here = here[lattice.moves[here] >> step & 1 == 1]
        crossings.append(np.column_stack((here, here + stride)))
    sides = np.vstack(crossings)
    spans = distances[sides].sum(axis=1) + 1
    order = np.argsort(spans, kind="stable")
    owners = np.searchsorted(cells @ (ny * nz, nz, 1), origins[sides[order]])
    pairs = owners.min(axis=1) * len(cells) + owners.max(axis=1)
    for n in np.sort(np.unique(pairs, return_index=True)[1]):
        a, b = ((i // (ny * nz), i // nz % ny, i % nz) for i in sides[order[n]].tolist())
        yield float(spans[order[n]]), int(owners[n, 0]), int(owners[n, 1]), a, b


def _within(neighbours: list[dict[int, float]], start: int, goal: int, most: float) -> bool:
    heap, done = [(0.0, start)], set()
    while heap:
        cost, node = heapq.heappop(heap)
        if cost + neighbours[node].get(goal, math.inf) <= most:
            return True
        if node not in done:
            done.add(node)
            for other, length in neighbours[node].items():
                if cost + length <= most and other not in done:
                    heapq.heappush(heap, (cost + length, other))
    return False
