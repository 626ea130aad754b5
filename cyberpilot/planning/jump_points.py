"""A* on a flat grid that stops only where a shortest route can turn (Harabor and Grastien 2012).

Cells, steps and costs are as in `best_first`.
"""

import heapq
import math

from numba import njit

from cyberpilot.planning.best_first import UNIT, Bits, Wholes
from cyberpilot.planning.regions import Indices

_DIAGONAL = round(UNIT * math.sqrt(2))


@njit(cache=True, nogil=True)
def _bit(dx: int, dy: int) -> int:
    return 1 << (9 * dx + 3 * dy + 13)


@njit(cache=True, nogil=True)
def _straight(moves: Bits, ny: int, cell: int, dx: int, dy: int, goal: int) -> int:
    """The steps to the goal, or to where a wall alongside ends. Zero if neither comes."""
    ahead, sides = _bit(dx, dy), _bit(dy, dx) | _bit(-dy, -dx)
    steps, ways = 0, int(moves[cell])
    while ways & ahead:
        cell += dx * ny + dy
        steps += 1
        before, ways = ways, int(moves[cell])
        if ways & ~before & sides or cell == goal:
            return steps
    return 0


@njit(cache=True, nogil=True)
def _slanting(moves: Bits, ny: int, cell: int, dx: int, dy: int, goal: int) -> int:
    """The steps to a cell from which a straight jump finds something. Zero if none comes."""
    steps = 0
    while moves[cell] & _bit(dx, dy):
        cell += dx * ny + dy
        steps += 1
        if (
            cell == goal
            or _straight(moves, ny, cell, dx, 0, goal)
            or _straight(moves, ny, cell, 0, dy, goal)
        ):
            return steps
    return 0


@njit(cache=True, nogil=True)
def _onward(moves: Bits, ny: int, cell: int, dx: int, dy: int) -> int:
    """The steps worth taking after coming by (dx, dy)."""
    ways = int(moves[cell])
    if dx and dy:
        return ways & (_bit(dx, dy) | _bit(dx, 0) | _bit(0, dy))
    if not dx and not dy:
        return ways
    wanted = _bit(dx, dy)
    for side in (-1, 1):
        if not moves[cell - dx * ny - dy] & _bit(side * dy, side * dx):
            wanted |= _bit(side * dy, side * dx) | _bit(dx + side * dy, dy + side * dx)
    return ways & wanted


@njit(cache=True, nogil=True, error_model="numpy")
def search(
    moves: Bits,
    ny: int,
    start: int,
    goal: int,
    costs: Wholes,
    parents: Indices,
    marks: Indices,
    mark: int,
) -> None:
    """A cell's parent lies straight or diagonally back from it, any number of steps away."""
    goal_x, goal_y = goal // ny, goal % ny
    costs[start], parents[start], marks[start] = 0, start, mark
    heap = [(0, 0, start * 16 + 4)]
    while heap:
        entry = heapq.heappop(heap)[2]
        cell, came = entry >> 4, entry & 15
        if marks[cell] != mark:
            continue
        marks[cell] = mark + 1
        if cell == goal:
            return
        ways = _onward(moves, ny, cell, came // 3 - 1, came % 3 - 1)
        x, y = cell // ny, cell % ny
        for way in range(9):
            dx, dy = way // 3 - 1, way % 3 - 1
            if not ways & _bit(dx, dy):
                continue
            if dx and dy:
                steps, each = _slanting(moves, ny, cell, dx, dy, goal), _DIAGONAL
            else:
                steps, each = _straight(moves, ny, cell, dx, dy, goal), UNIT
            there, cost = cell + steps * (dx * ny + dy), costs[cell] + steps * each
            if marks[there] > mark or (marks[there] == mark and cost >= costs[there]):
                continue
            costs[there], parents[there], marks[there] = cost, cell, mark
            far_x, far_y = abs(x + steps * dx - goal_x), abs(y + steps * dy - goal_y)
            to_go = min(far_x, far_y) * _DIAGONAL + abs(far_x - far_y) * UNIT
            heapq.heappush(heap, (cost + to_go, to_go, there * 16 + way))
