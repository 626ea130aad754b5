"""How long it takes from here to each pad, and from pad to pad, by the chart."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.planning.landing_order import Order, best_order
from cyberpilot.planning.plan import NoRoute

_CRUISING_SHARE = 0.85  # of its speed, over a way with bends and things not yet seen


@dataclass(frozen=True, eq=False)
class Timetable:
    """In whole seconds, each until it stands on the pad. With no way there, it is infinite."""

    ids: tuple[int, ...]
    first_s: Array
    between_s: Array

    def best(self, rewards: Mapping[int, int], budget_s: float) -> Order:
        """Its pads are ids."""
        paid = [rewards[pad] for pad in self.ids]
        order = best_order(paid, self.first_s, self.between_s, budget_s)
        return order._replace(pads=tuple(self.ids[index] for index in order.pads))

    def leg_s(self, start: int, end: int) -> float:
        return float(self.between_s[self.ids.index(start), self.ids.index(end)])

    def __str__(self) -> str:
        """For the log, from which anyone can check the order."""
        starts = ("here", *map(str, self.ids))
        rows = (" ".join(f"{s:.0f}" for s in row) for row in (self.first_s, *self.between_s))
        table = "; ".join(f"from {start}: {row}" for start, row in zip(starts, rows, strict=True))
        return f"Seconds to pads {' '.join(starts[1:])}; {table}"


def timetable(
    helm: Helm,
    pads_m: Mapping[int, tuple[float, float]],
    speed_m_s: float,
    take_off_s: float,
    landing_s: float,
) -> Doing[Timetable]:
    """For flight at the present height. It plans one way at a step."""
    assert helm.chart
    speed_m_s = _CRUISING_SHARE * min(speed_m_s, helm.settings.control.max_speed_m_s)
    places_m: list[Vec3] = [helm.here_m, *((x, y, helm.here_m[2]) for x, y in pads_m.values())]
    flying_s = np.zeros((len(places_m),) * 2)
    for one, other in itertools.combinations(range(len(places_m)), 2):
        try:
            way_m = helm.chart.plan(places_m[one], places_m[other], 0.0).length_m
        except NoRoute:
            way_m = math.inf
        flying_s[one, other] = flying_s[other, one] = way_m / speed_m_s
        yield
    between_s = np.ceil(take_off_s + flying_s[1:, 1:] + landing_s)
    np.fill_diagonal(between_s, 0)
    return Timetable(tuple(pads_m), np.ceil(flying_s[0, 1:] + landing_s), between_s)
