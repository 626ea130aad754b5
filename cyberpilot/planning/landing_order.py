"""The order of landings that earns most in a given time: the orienteering problem, exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cyberpilot.geometry.rotations import Array

MOST_PADS = 12  # the work doubles with each


class Order(NamedTuple):
    pads: tuple[int, ...]  # indices
    reward: int
    time_s: float


def best_order(rewards: Sequence[int], first_s: Array, between_s: Array, budget_s: float) -> Order:
    """Of those that earn most, the quickest, by Held and Karp's recursion over sets of pads.

    `first_s[j]` is the time until it stands on pad j, and `between_s[i, j]` the same from standing
    on pad i. Either is infinite where there is no way. Each pad pays once.
    """
    if (count := len(rewards)) > MOST_PADS:
        raise ValueError(f"at most {MOST_PADS} pads can be put in order")
    if not count:
        return Order((), 0, 0.0)
    sets, bits = np.arange(1 << count), 1 << np.arange(count)
    holds = sets[:, None] & bits > 0
    sizes = holds.sum(axis=1)
    least_s = np.full(holds.shape, np.inf)  # to land on just that set, ending on that pad
    least_s[bits, np.arange(count)] = first_s
    for size in range(2, count + 1):
        for last in range(count):
            these = sets[(sizes == size) & holds[:, last]]
            least_s[these, last] = (least_s[these ^ bits[last]] + between_s[:, last]).min(axis=1)
    time_s = np.append(0.0, least_s[1:].min(axis=1))
    earned = np.where(np.isfinite(time_s) & (time_s <= budget_s), holds @ np.array(rewards), 0)
    best = left = int(np.lexsort((time_s, -earned))[0])
    pads: list[int] = []
    while left:
        pads.insert(0, int((least_s[left] + (between_s[:, pads[0]] if pads else 0)).argmin()))
        left ^= 1 << pads[0]
    return Order(tuple(pads), int(earned[best]), float(time_s[best]))
