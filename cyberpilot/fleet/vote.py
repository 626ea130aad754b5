"""A vehicle's one vote for the lease. Two majorities share a voter, so there is one holder."""

from collections.abc import Iterable
from dataclasses import dataclass

from cyberpilot.fleet.beacon import Beacon
from cyberpilot.fleet.contact import Contact
from cyberpilot.messages import Lease

Rank = tuple[bool, int, str]  # the least goes first


def rank(name: str, lease: Lease, ticket: int, occupying: bool) -> Rank | None:
    return (not occupying, ticket, name) if occupying or lease is Lease.WAITING else None


@dataclass(frozen=True, slots=True)
class _Promise:
    contact: Contact
    claim: Beacon
    stamp_ms: int  # of our last beacon that granted it
    until_s: float

    def binds(self, now_s: float) -> bool:
        """Until it expires, or the claimant shows that it no longer counts on it."""
        if now_s > self.until_s:
            return False
        newest, echo = self.contact.beacon, self.contact.echo
        if newest is None or newest.boot != self.claim.boot or newest.occupying:
            return True  # a vehicle whose process restarts is still where it was
        if newest.lease is not Lease.WAITING or newest.ticket != self.claim.ticket:
            return False
        return not (echo and echo.accepted and echo.stamp_ms > self.stamp_ms)


class Vote:
    def __init__(self, name: str, expiry_s: float) -> None:
        self._name, self._expiry_s = name, expiry_s
        self._promise: _Promise | None = None

    def choose(self, now_s: float, own: Rank | None, contacts: Iterable[Contact]) -> str | None:
        """Who may have it now. While the first in the queue is not the one promised, nobody."""
        if now_s <= self._expiry_s:  # an earlier boot may have promised it
            return None
        queue = [own] if own else []
        for contact in contacts:
            claim = contact.beacon
            if claim and now_s - contact.heard_s <= self._expiry_s:
                place = rank(claim.name, claim.lease, claim.ticket, claim.occupying)
                queue += [place] if place else []
        first = min(queue)[2] if queue else None
        if self._promise and not self._promise.binds(now_s):
            self._promise = None
        if self._promise is None:
            return self._name if own and not own[0] else first
        promised, newest = self._promise.claim, self._promise.contact.beacon
        if newest and newest.boot == promised.boot and (newest.occupying or first == newest.name):
            return promised.name
        return None

    def promise(self, contact: Contact, stamp_ms: int) -> None:
        """Our beacon with this stamp grants the contact's newest claim."""
        if contact.beacon:
            until_s = contact.heard_s + self._expiry_s
            self._promise = _Promise(contact, contact.beacon, stamp_ms, until_s)
