"""A fleet's network, with loss, delay and partitions."""

from bisect import bisect_right, insort
from collections.abc import Callable
from operator import itemgetter

import numpy as np

from cyberpilot.fleet.link import MOST_QUEUED

_DUE = itemgetter(0)


class Radio:
    """The links' clocks tell the same time, though they may be stepped in turn.

    Loss, and a further delay of up to `jitter_s`, are drawn for each receiver.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        lost_share: float = 0.0,
        latency_s: float = 0.02,
        jitter_s: float = 0.0,
    ) -> None:
        self.lost_share, self.latency_s, self.jitter_s = lost_share, latency_s, jitter_s
        self.cut: Callable[[str, str, float], bool] = lambda sender, receiver, t_s: False
        self._rng = rng
        self._links: dict[str, RadioLink] = {}

    def link(self, name: str, clock: Callable[[], float]) -> "RadioLink":
        """It takes the place of an earlier one of that name, as after a restart."""
        if name in self._links:
            self._links[name].close()
        self._links[name] = RadioLink(self, name, clock)
        return self._links[name]

    def carry(self, sender: str, data: bytes, t_s: float) -> None:
        draws = self._rng.random((len(self._links), 2)).tolist()
        for (name, link), (luck, lateness) in zip(self._links.items(), draws, strict=True):
            if name != sender and luck >= self.lost_share and not self.cut(sender, name, t_s):
                link.deliver(data, t_s + self.latency_s + lateness * self.jitter_s)


class RadioLink:
    def __init__(self, radio: Radio, name: str, clock: Callable[[], float]) -> None:
        self._radio, self._name, self._clock = radio, name, clock
        self._coming: list[tuple[float, bytes]] = []
        self._open = True

    def send(self, data: bytes) -> None:
        if self._open:
            self._radio.carry(self._name, data, self._clock())

    def deliver(self, data: bytes, due_s: float) -> None:
        if self._open:
            insort(self._coming, (due_s, data), key=_DUE)
            del self._coming[:-MOST_QUEUED]

    def receive(self) -> list[bytes]:
        count = bisect_right(self._coming, self._clock(), key=_DUE)
        come, self._coming = self._coming[:count], self._coming[count:]
        return [data for _, data in come]

    def close(self) -> None:
        self._open, self._coming = False, []
