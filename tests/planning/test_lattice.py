import itertools
import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from cyberpilot.bench.planning import read_problems
from cyberpilot.mapping.files import read_map
from cyberpilot.planning.best_first import TOLL_UNIT
from cyberpilot.planning.lattice import GREED, Lattice

SHAPES = [(17, 13, 1), (7, 8, 6), (1, 9, 7), (9, 1, 1), (6, 5, 2)]


def box_between(a, b):
    return tuple(slice(min(i, j), max(i, j) + 1) for i, j in zip(a, b, strict=True))


def plain_costs(free, start, tolls=None):
    """SciPy's Dijkstra, on a graph built from the rule that a step's bounding box is free."""
    numbers = np.arange(free.size).reshape(free.shape)
    weights = np.ones(free.shape) if tolls is None else 1 + tolls / TOLL_UNIT
    matrix = np.zeros((free.size, free.size))
    for a in map(tuple, np.argwhere(free).tolist()):
        near = (range(max(i - 1, 0), min(i + 2, n)) for i, n in zip(a, free.shape, strict=True))
        for b in itertools.product(*near):
            if b > a and free[box_between(a, b)].all():
                matrix[numbers[a], numbers[b]] = math.dist(a, b) * (weights[a] + weights[b]) / 2
    return csgraph.dijkstra(csr_matrix(matrix), False, numbers[start]).reshape(free.shape)


def scattered(shape, share):
    rng = np.random.default_rng(int(100 * share))
    free = rng.random(shape) > share
    cells = list(map(tuple, np.argwhere(free).tolist()))
    return free, cells, cells[rng.integers(len(cells))]


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"2d/{name}.map"
            for name in ("8room_000", "Berlin_0_256", "arena", "den312d", "den520d")
        ),
        "3d/Simple.3dmap",
    ],
)
def test_astar_finds_the_published_lengths(shared_data, name):
    path = shared_data / "maps" / f"movingai_{name}"
    lattice = Lattice(~read_map(path).blocked)
    problems = read_problems(path, lattice.shape)
    for start, goal, length in problems[:: len(problems) // 100]:
        assert lattice.astar(start, goal).length == pytest.approx(length, abs=1e-3)


@pytest.mark.parametrize("share", [0.02, 0.15, 0.4])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_search_agrees_with_scipy_and_cuts_no_corner(shape, share):
    free, cells, start = scattered(shape, share)
    lattice, expected = Lattice(free), plain_costs(free, start)
    assert lattice.flood([start]) == pytest.approx(expected)
    for goal, search in itertools.product(cells, (lattice.astar, lattice.dijkstra)):
        route = search(start, goal)
        assert (route.length if route else math.inf) == pytest.approx(expected[goal])
        for a, b in itertools.pairwise(route.cells if route else ()):
            step = np.sign(b - a)
            assert free[box_between(a, a + step)].all() and free[box_between(b - step, b)].all()


@pytest.mark.parametrize(("shape", "slack"), [(SHAPES[0], 1), (SHAPES[1], GREED)], ids=str)
def test_a_route_with_tolls_is_within_its_stated_bound(shape, slack):
    free, cells, start = scattered(shape, 0.15)
    tolls = np.random.default_rng(1).integers(0, 129, shape).astype(np.uint8)
    lattice, expected = Lattice(free), plain_costs(free, start, tolls)
    for goal in (cell for cell in cells if np.isfinite(expected[cell])):
        route = lattice.cheapest(start, goal, tolls).cells
        weights = 1 + tolls[tuple(route.T)] / TOLL_UNIT
        cost = np.linalg.norm(np.diff(route, axis=0), axis=1) @ (weights[1:] + weights[:-1]) / 2
        assert expected[goal] - 1e-6 <= cost <= slack * expected[goal] + 1e-6


@pytest.mark.parametrize(("shape", "share"), [((90, 80, 1), 0.42), ((20, 21, 22), 0.68)], ids=str)
def test_regions_are_scipys_near_the_point_of_falling_apart(shape, share):
    free = scattered(shape, share)[0]
    ours, (theirs, count) = Lattice(free).regions, ndimage.label(free)
    assert ((ours > 0) == free).all()
    assert len(set(ours[free])) == len(set(zip(ours[free], theirs[free], strict=True))) == count
