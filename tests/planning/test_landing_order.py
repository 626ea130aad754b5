import itertools

import numpy as np
import pytest

from cyberpilot.missions.leonardo.timetable import Timetable
from cyberpilot.planning.landing_order import best_order
from cyberpilot.sim.leonardo import order_check


def takes_s(order, first_s, between_s):
    return sum(first_s[list(order[:1])]) + sum(between_s[leg] for leg in itertools.pairwise(order))


@pytest.mark.parametrize("seed", range(12))
def test_the_order_is_the_best_of_all_permutations(seed):
    rng = np.random.default_rng(seed)
    rewards, budget_s = rng.integers(0, 10, 6).tolist(), int(rng.integers(0, 120))
    times_s = np.where(rng.random((7, 6)) < 0.1, np.inf, rng.integers(5, 40, (7, 6)))
    first_s, between_s = times_s[0], times_s[1:]
    orders = (order for n in range(7) for order in itertools.permutations(range(6), n))
    scored = ((sum(rewards[i] for i in it), takes_s(it, first_s, between_s)) for it in orders)
    most, least_s = max((paid, -time_s) for paid, time_s in scored if time_s <= budget_s)

    order = best_order(rewards, first_s, between_s, budget_s)
    assert (order.reward, order.time_s) == (most, -least_s)
    assert takes_s(order.pads, first_s, between_s) == order.time_s
    assert sum(rewards[i] for i in set(order.pads)) == most

    ids = (1, 2, 4, 7, 9, 10)
    published = order_check.read_times(str(Timetable(ids, first_s, between_s)))
    paid = dict(zip(ids, rewards, strict=True))
    assert order_check.most_reward(paid, published, budget_s) == most


def test_two_small_rewards_on_the_way_beat_one_large_one_far_off():
    at_s = np.array((-10.0, 5.0, 10.0))
    order = best_order((9, 5, 5), abs(at_s), abs(at_s - at_s[:, None]), 10)
    assert order == ((1, 2), 10, 10)
