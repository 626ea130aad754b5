"""Growing neural gas (Fritzke 1995): a graph that spreads itself over a cloud of samples."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.best_first import Wholes

SAMPLES_PER_NODE = 40  # a node is added this often

# Fritzke's values, but for the winner's pull: his 0.2 leaves nodes jittering into walls.
_WINNER_PULL = 0.1
_NEIGHBOUR_PULL = 0.006
_OLDEST_EDGE = 50  # in wins of either end since the two last came first and second
_SPLIT_ERROR = 0.5

_Ages = NDArray[np.uint8]


def learn(samples: Array) -> tuple[Array, Wholes]:
    """Nodes and the edges between them, from two samples or more in random order."""
    count = 2 + (len(samples) - 1) // SAMPLES_PER_NODE
    nodes, ages = np.zeros((count, 3)), np.zeros((count, count), np.uint8)
    nodes[:2] = samples[:2]
    _learn(np.ascontiguousarray(samples), nodes, ages, np.zeros(count))
    return nodes, np.argwhere(np.triu(ages))


@njit(cache=True, nogil=True)
def _learn(samples: Array, nodes: Array, ages: _Ages, errors: Array) -> None:
    """An age of zero is no edge."""
    count = 2
    for n in range(len(samples)):
        sample = samples[n]
        first, second, least, next_least = 0, 0, math.inf, math.inf
        for i in range(count):
            square = 0.0
            for axis in range(3):
                square += (nodes[i, axis] - sample[axis]) ** 2
            if square < least:
                first, second, least, next_least = i, first, square, least
            elif square < next_least:
                second, next_least = i, square
        errors[first] += least
        for axis in range(3):
            nodes[first, axis] += _WINNER_PULL * (sample[axis] - nodes[first, axis])
        for i in range(count):
            if ages[first, i]:
                ages[first, i] = ages[i, first] = (ages[first, i] + 1) % _OLDEST_EDGE
                for axis in range(3):
                    nodes[i, axis] += _NEIGHBOUR_PULL * (sample[axis] - nodes[i, axis])
        ages[first, second] = ages[second, first] = 1
        if n and n % SAMPLES_PER_NODE == 0:
            _split(nodes, ages, errors, count)
            count += 1


@njit(cache=True, nogil=True)
def _split(nodes: Array, ages: _Ages, errors: Array, new: int) -> None:
    """Puts a new node between the one with most error and the worst of its neighbours."""
    worst = 0
    for i in range(new):
        errors[i] *= 1 - 1 / new  # forgets as the graph doubles, whatever its size
        if errors[i] > errors[worst]:
            worst = i
    other = worst
    for i in range(new):
        if ages[worst, i] and (other == worst or errors[i] > errors[other]):
            other = i
    for axis in range(3):
        nodes[new, axis] = (nodes[worst, axis] + nodes[other, axis]) / 2
    ages[worst, other] = ages[other, worst] = 0
    for end in (worst, other):
        ages[end, new] = ages[new, end] = 1
        errors[end] *= _SPLIT_ERROR
    errors[new] = errors[worst]
