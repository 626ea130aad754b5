"""The magnet, and whether a disc hangs from it: neither of its two witnesses is believed alone."""

import math
from collections import deque

from cyberpilot.messages import Magnet
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.picking.scales import Scales

_REPEAT_S = 2.0
_SWITCHING_S = 6.0
_EMPTY_S = 30.0  # of flight, over which its own weight is taken
_WEIGHING_S = 2.5
_FEELING_S = 1.5
_LOST_S = 5.0


class Hand:
    def __init__(self, heavier_share: float) -> None:
        self.loaded = False  # as far as it knows
        self._heavier_share = heavier_share
        self._scales = Scales()
        self._contacts: deque[tuple[float, bool]] = deque(maxlen=200)
        self._empty_us: float | None = None
        self._empty_since_s = self._loaded_since_s = 0.0
        self._order = Magnet(-math.inf, False)

    def step(self, helm: Helm) -> None:
        self._scales.step(helm)
        if (grip := helm.grip) and (not self._contacts or grip.t_s > self._contacts[-1][0]):
            self._contacts.append((grip.t_s, grip.contact))

    def switch(self, helm: Helm, on: bool) -> bool:
        """At each step, until it is true."""
        done = not helm.numb and helm.grip is not None and helm.grip.on is on
        if on != self._order.on or (not done and helm.t_s - self._order.t_s > _REPEAT_S):
            self._order = Magnet(helm.t_s, on)
            helm.outbox.append(self._order)
            return False
        return done

    def let_go(self, helm: Helm) -> Doing[None]:
        """One that is given up is countermanded, or it might be obeyed later, somewhere else."""
        until_s, off = helm.t_s + _SWITCHING_S, False
        try:
            while not (off := self.switch(helm, False)):
                if helm.t_s > until_s:
                    raise MissionError(helm.numb or "the magnet does not switch off")
                yield
        finally:
            if not off:
                self.switch(helm, True)
        self.now_empty(helm)

    def now_empty(self, helm: Helm) -> None:
        self._empty_since_s, self.loaded = helm.t_s, False

    def weigh_empty(self, helm: Helm) -> None:
        since_s = max(self._empty_since_s, helm.t_s - _EMPTY_S)
        self._empty_us = self._scales.hover_us(since_s) or self._empty_us

    def now_lifted(self, helm: Helm) -> None:
        self._loaded_since_s = helm.t_s

    def gain_share(self, since_s: float = 0.0) -> float:
        """Of the throttle, since it lifted or since later."""
        loaded_us = self._scales.hover_us(max(since_s, self._loaded_since_s))
        return loaded_us / self._empty_us - 1 if loaded_us and self._empty_us else 0.0

    def holds(self, helm: Helm) -> bool | None:
        """None while it is too soon to say, or the contact and the weight disagree."""
        if helm.t_s - self._loaded_since_s < _WEIGHING_S:
            return None
        felt = self._felt(helm.t_s - _FEELING_S)
        return felt if felt == (self.gain_share() > self._heavier_share) else None

    def has_lost(self, helm: Helm) -> bool:
        since_s = helm.t_s - _LOST_S
        light = self.gain_share(since_s) < self._heavier_share / 2
        weighed = self._empty_us is not None and since_s > self._loaded_since_s
        return weighed and light and not self._felt(since_s, 0.05)

    def feels_a_load(self, helm: Helm, for_s: float, share: float) -> bool:
        """One that it has not weighed: after a restart, or a grip that went unnoticed."""
        may_hold = helm.grip is not None and helm.grip.on is not False
        since_s = helm.t_s - for_s
        return may_hold and since_s >= self._empty_since_s and self._felt(since_s, share)

    @property
    def was_loaded(self) -> bool:
        """By all of the weighing since it lifted, which by the box is long."""
        return self._empty_us is None or self.gain_share() > 0.75 * self._heavier_share

    def _felt(self, since_s: float, share: float = 0.5) -> bool:
        recent = [contact for t_s, contact in self._contacts if t_s >= since_s]
        return sum(recent) > share * len(recent)
