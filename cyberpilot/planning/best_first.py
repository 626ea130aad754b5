"""A* and Dijkstra over a grid's cells, numbered in memory order.

A step (dx, dy, dz) has the number 9 (dx + 1) + 3 (dy + 1) + dz + 1, which is its bit in a cell's
`moves`. Costs are whole numbers, so that equal routes tie exactly.
"""

import heapq
import itertools
import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.planning.regions import Indices

Wholes = NDArray[np.int64]
Bits = NDArray[np.uint32]
Tolls = NDArray[np.uint8]

UNIT = 2**32  # the cost of a straight step
TOLL_UNIT = 64  # a cell with this toll costs double to cross
STEPS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
STAY = 13

_TWO, _THREE = round(UNIT * math.sqrt(2)), round(UNIT * math.sqrt(3))
_COSTS = np.array([0, UNIT, _TWO, _THREE])[np.abs(STEPS).sum(axis=1)]
# In the open, every cell has a shortest route that takes its most diagonal steps first. So after
# a step, only the steps that are a part of it need trying (Sturtevant and Rabin 2016).
_ONWARD = ((STEPS[:, None] == STEPS) | (STEPS == 0)).all(axis=2) @ (1 << np.arange(27))
_ONWARD[STAY] = 2**27 - 1


@njit(cache=True, nogil=True)
def _octile(dx: int, dy: int, dz: int) -> int:
    most, least = max(dx, dy, dz), min(dx, dy, dz)
    middle = dx + dy + dz - most - least
    return least * _THREE + (middle - least) * _TWO + (most - middle) * UNIT


@njit(cache=True, nogil=True, error_model="numpy")
def search(
    moves: Bits,
    shape: tuple[int, int, int],
    sources: Wholes,
    goal: int,
    greed: float,
    tolls: Tolls,
    guide: Wholes,
    costs: Wholes,
    parents: Indices,
    marks: Indices,
    mark: int,
) -> None:
    """Fills `costs` and `parents` until it reaches `goal`, or everywhere if that is −1.

    The estimate of the cost to go counts `greed` times: 0 is Dijkstra, and 1 is A*. `tolls`, for
    each cell, and `guide`, the cost to go across from each upright line of cells, may be empty.
    A cell is open if it has this search's `mark`, and done with one more, so nothing is cleared.
    """
    _, ny, nz = shape
    first, stride = (1, 3) if nz == 1 else (0, 1)
    all_round = 0
    for step in range(first, 27, stride):
        all_round |= (step != STAY) << step
    goal_x, goal_y, goal_z = goal // (ny * nz), goal // nz % ny, goal % nz
    heap = [(0, 0, source * 32 + STAY) for source in sources]
    for source in sources:
        costs[source], parents[source], marks[source] = 0, source, mark
    while heap:
        entry = heapq.heappop(heap)[2]
        cell = entry >> 5
        if marks[cell] != mark:
            continue
        marks[cell] = mark + 1
        if cell == goal:
            return
        ways = np.int64(moves[cell])
        if ways == all_round and not len(tolls):
            ways &= _ONWARD[entry & 31]
        x, y, z = cell // (ny * nz), cell // nz % ny, cell % nz
        for step in range(first, 27, stride):
            if not ways >> step & 1:
                continue
            i, j, k = x + STEPS[step, 0], y + STEPS[step, 1], z + STEPS[step, 2]
            there = (i * ny + j) * nz + k
            if marks[there] > mark:
                continue
            cost = costs[cell] + _COSTS[step]
            if len(tolls):
                cost += _COSTS[step] // (2 * TOLL_UNIT) * (np.int64(tolls[cell]) + tolls[there])
            if marks[there] == mark and cost >= costs[there]:
                continue
            costs[there], parents[there], marks[there] = cost, cell, mark
            to_go = 0
            if len(guide):
                across, up = float(guide[i * ny + j]), float(k - goal_z) * UNIT
                to_go = int(greed * math.sqrt(across * across + up * up))
            elif greed:
                to_go = int(greed * _octile(abs(i - goal_x), abs(j - goal_y), abs(k - goal_z)))
            heapq.heappush(heap, (cost + to_go, to_go, there * 32 + step))


@njit(cache=True, nogil=True)
def trace(parents: Indices, shape: tuple[int, int, int], cell: int) -> tuple[Wholes, float]:
    """The cells by which a search came to one, from its source, and their length in cells."""
    _, ny, nz = shape
    count, back = 1, cell
    while parents[back] != back:
        count, back = count + 1, parents[back]
    cells, length = np.empty((count, 3), np.int64), 0.0
    for n in range(count - 1, -1, -1):
        x, y, z = cell // (ny * nz), cell // nz % ny, cell % nz
        cells[n, 0], cells[n, 1], cells[n, 2] = x, y, z
        if n < count - 1:
            dx, dy, dz = x - cells[n + 1, 0], y - cells[n + 1, 1], z - cells[n + 1, 2]
            length += math.sqrt(dx * dx + dy * dy + dz * dz)
        cell = parents[cell]
    return cells, length
