"""A vehicle's own claim to the lease: waiting for a majority's votes, and keeping them."""

import math
from collections.abc import Iterable

from cyberpilot.config.fleet import FleetSettings
from cyberpilot.fleet.beacon import MOST_TICKET, Beacon, Echo
from cyberpilot.fleet.vote import Rank, rank
from cyberpilot.messages import Lease


class Claim:
    """Each answer is dated by the stamp of ours that it echoes, so no delay makes it newer."""

    def __init__(self, settings: FleetSettings) -> None:
        self.lease, self.ticket, self.occupying = Lease.UNWANTED, 0, False
        self._name = settings.name
        self._lapse_s, self._expiry_s = settings.lease_lapse_s, settings.lease_expiry_s
        self._needed = (len(settings.peers) + 1) // 2  # besides its own vote
        self._highest_ticket = 0
        self._answered_s = {peer.name: 0.0 for peer in settings.peers}
        self._granted_s: dict[str, float] = {}
        self._since_s = 0.0  # in this standing
        self._occupied_until_s = -math.inf

    @property
    def rank(self) -> Rank | None:
        return rank(self._name, self.lease, self.ticket, self.occupying)

    def hear(self, beacon: Beacon, echo: Echo | None) -> None:
        self._highest_ticket = max(self._highest_ticket, beacon.ticket)
        if self.lease is not Lease.HELD:  # until then, a vote may be taken back
            self._granted_s.pop(beacon.name, None)
        if echo and echo.accepted:
            echoed_s = self._answered_s[beacon.name] = echo.stamp_ms / 1e3
            if echo.granted and echoed_s >= self._since_s:
                self._granted_s[beacon.name] = echoed_s

    def step(self, now_s: float, wanted: bool, own_vote: bool) -> None:
        """`now_s` is later than every stamp sent so far, and is the next if one is sent now."""
        answered_s = self._majority_s(self._answered_s.values())
        granted_s = self._majority_s(self._granted_s.values())
        answered, granted = (now_s - t_s <= self._lapse_s for t_s in (answered_s, granted_s))
        if not wanted:
            if self.lease is Lease.HELD:
                self._occupied_until_s = -math.inf
            self._become(Lease.UNWANTED, now_s)
        elif self.lease is Lease.UNWANTED:
            self._become(Lease.WAITING if answered else Lease.CUT_OFF, now_s)
        elif self.lease is Lease.CUT_OFF:
            if answered and answered_s >= self._since_s:
                self._become(Lease.WAITING, now_s)
        elif granted and (own_vote or self.lease is Lease.HELD):
            self.lease, self._occupied_until_s = Lease.HELD, granted_s + self._expiry_s
        elif self.lease is Lease.HELD or not answered:
            self._become(Lease.CUT_OFF, now_s)
        if wanted and not self._needed:
            self.lease = Lease.HELD
        self.occupying = self.lease is Lease.HELD or now_s < self._occupied_until_s

    def _become(self, lease: Lease, now_s: float) -> None:
        self.lease, self._since_s = lease, now_s
        self._granted_s.clear()
        if lease is Lease.WAITING:
            self.ticket = self._highest_ticket = min(self._highest_ticket + 1, MOST_TICKET)

    def _majority_s(self, times_s: Iterable[float]) -> float:
        """The latest time that a majority has reached."""
        newest = [math.inf, *sorted(times_s, reverse=True)]
        return newest[self._needed] if self._needed < len(newest) else -math.inf
