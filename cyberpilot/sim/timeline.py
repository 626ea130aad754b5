"""Simulated time: things happen in order, and the world is moved up to each."""

import heapq
import itertools
from collections.abc import Callable

Happening = Callable[[float], None]


class Timeline:
    def __init__(self, advance: Happening) -> None:
        self.t_s = 0.0
        self._advance = advance
        self._queue: list[tuple[float, int, Happening]] = []
        self._order = itertools.count()  # ties go to whichever was planned first

    def at(self, t_s: float, happening: Happening) -> None:
        heapq.heappush(self._queue, (max(t_s, self.t_s), next(self._order), happening))

    def every(self, period_s: float, happening: Happening, offset_s: float = 0.0) -> None:
        count = itertools.count(1)

        def repeat(t_s: float) -> None:
            happening(t_s)
            self.at(offset_s + next(count) * period_s, repeat)

        self.at(offset_s + next(count) * period_s, repeat)

    def run_until(self, t_s: float) -> None:
        while self._queue and self._queue[0][0] <= t_s:
            self.t_s, _, happening = heapq.heappop(self._queue)
            self._advance(self.t_s)
            happening(self.t_s)
