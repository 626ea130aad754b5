"""One vehicle's part in a fleet. It reads no clock, and opens nothing."""

import hashlib
import math
import secrets

from cyberpilot.config.fleet import FleetSettings
from cyberpilot.control.trajectory import scaled
from cyberpilot.fleet import beacon as wire
from cyberpilot.fleet.beacon import Beacon, Refused
from cyberpilot.fleet.claim import Claim
from cyberpilot.fleet.contact import Contact
from cyberpilot.fleet.link import MOST_QUEUED, Link
from cyberpilot.fleet.notices import Notices
from cyberpilot.fleet.vote import Vote
from cyberpilot.messages import (
    Comrade,
    Fleet,
    Intent,
    KeepOut,
    Neighbour,
    Phase,
    PilotState,
    Stamped,
)

BEACON_HZ = 5

_PERIOD_MS = 1000 // BEACON_HZ
_FLYING = (Phase.TAKING_OFF, Phase.HOLDING, Phase.TRAVELLING, Phase.LANDING)


class Member:
    """With peers, it neither votes nor holds the lease until `lease_expiry_s` after its first step.

    `boot` is 64 bits, and must differ at every start of every vehicle.
    """

    def __init__(
        self, settings: FleetSettings, key: bytes, site: bytes, link: Link, boot: int | None = None
    ) -> None:
        self._settings, self._key, self._link = settings, key, link
        self._boot = secrets.randbits(64) if boot is None else boot
        self._site, self._roster = _digest(site), _roster(settings)
        self._contacts = {peer.name: Contact(peer.name, self._boot) for peer in settings.peers}
        self._voters: dict[str, Contact] = {}  # those that count the same majority
        self._claim = Claim(settings)
        self._vote = Vote(settings.name, settings.lease_expiry_s)
        self._notices = Notices()
        self._start_s: float | None = None
        self._now_ms, self._due_ms = -1, 0

    def step(self, state: PilotState, doing: str, intent: Intent) -> list[Stamped]:
        t_s = state.t_s
        if self._start_s is None:
            self._start_s = t_s
        self._now_ms = max(math.floor((t_s - self._start_s) * 1e3), self._now_ms + 1)
        now_s, before = self._now_ms / 1e3, self._claim.lease
        news = False
        for data in self._link.receive()[-MOST_QUEUED:]:
            try:
                news |= self._hear(wire.decode(data, self._key), t_s, now_s)
            except Refused as refusal:
                self._notices.complain(t_s, str(refusal))
        self._claim.step(now_s, intent.wants_lease, self._choice(now_s) == self._settings.name)

        due = self._now_ms >= self._due_ms
        if due:
            self._due_ms = (self._now_ms // _PERIOD_MS + 1) * _PERIOD_MS
            if self._contacts:
                self._link.send(wire.encode(self._beacon(state, doing, intent, now_s), self._key))
            for name, contact in self._contacts.items():
                self._notices.note_peer(t_s, name, contact.fresh(now_s))
        said: list[Stamped] = [*self._notices.take_events()]
        if due or self._claim.lease is not before:
            said.append(self._fleet(t_s, now_s))
        if due or news:
            said.append(self._keep_out(t_s, now_s))
        return said

    def _hear(self, beacon: Beacon, t_s: float, now_s: float) -> bool:
        name = beacon.name
        if name == self._settings.name:
            if beacon.boot == self._boot:
                return False
            raise Refused(f"another vehicle is named '{name}' too. Give each its own fleet.name")
        contact = self._contacts.get(name)
        if contact is None:
            raise Refused(f"'{name}' has the key, but is not listed. Add it to fleet.peers")
        if not contact.take(beacon, now_s):
            return False
        if beacon.site != self._site:
            self._notices.complain(
                t_s,
                f"'{name}' has another arena or GNSS origin, so it is not kept clear of. "
                "Give every vehicle the same",
            )
        if beacon.roster == self._roster:
            self._voters[name] = contact
            self._claim.hear(beacon, contact.echo)
        else:
            self._voters.pop(name, None)
            self._notices.complain(
                t_s,
                f"'{name}' lists other vehicles or lease times, so it has no say in the lease. "
                "Make fleet.peers, lease_lapse_s and lease_expiry_s agree",
            )
        return True

    def _choice(self, now_s: float) -> str | None:
        return self._vote.choose(now_s, self._claim.rank, self._voters.values())

    def _beacon(self, state: PilotState, doing: str, intent: Intent, now_s: float) -> Beacon:
        chosen, echoes = self._choice(now_s), {}
        for name, contact in self._contacts.items():
            if answer := contact.answer(now_s, granted=name == chosen):
                boot, echo = answer
                echoes[boot] = echo.packed()
                if echo.granted:
                    self._vote.promise(contact, self._now_ms)
        placed = state.localised and wire.in_range(state.position_m, state.velocity_m_s)
        return Beacon(
            self._settings.name,
            self._boot,
            self._now_ms,
            self._site,
            self._roster,
            state.position_m if placed else None,
            state.velocity_m_s if placed else (0.0, 0.0, 0.0),
            state.phase in _FLYING,
            wire.fit_text(doing),
            max(-wire.MOST_SCORE, min(intent.score, wire.MOST_SCORE)),
            self._claim.lease,
            self._claim.ticket,
            self._claim.occupying,
            echoes,
        )

    def _fleet(self, t_s: float, now_s: float) -> Fleet:
        others = tuple(
            Comrade(
                beacon.name,
                now_s - contact.sent_s,
                beacon.position_m if beacon.site == self._site else None,
                beacon.velocity_m_s if beacon.site == self._site else (0.0, 0.0, 0.0),
                beacon.flying,
                beacon.doing,
                beacon.lease,
                beacon.score,
            )
            for contact in self._contacts.values()
            if (beacon := contact.beacon)
        )
        silent = tuple(name for name, peer in self._contacts.items() if not peer.fresh(now_s))
        problem = self._notices.problem(t_s)
        return Fleet(t_s, self._settings.name, self._claim.lease, others, silent, problem)

    def _keep_out(self, t_s: float, now_s: float) -> KeepOut:
        neighbours = []
        for contact in self._contacts.values():
            beacon = contact.beacon
            if beacon and beacon.position_m and beacon.site == self._site and contact.fresh(now_s):
                now_m = scaled(beacon.velocity_m_s, now_s - contact.sent_s, beacon.position_m)
                neighbours.append(Neighbour(now_m, beacon.velocity_m_s, self._settings.keep_out_m))
        return KeepOut(t_s, tuple(neighbours))


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[: wire.DIGEST_BYTES]


def _roster(settings: FleetSettings) -> bytes:
    """Of all that the lease needs the vehicles to agree on."""
    names = sorted([settings.name, *(peer.name for peer in settings.peers)])
    times_ms = (round(1e3 * t_s) for t_s in (settings.lease_lapse_s, settings.lease_expiry_s))
    return _digest(" ".join([*names, *map(str, times_ms)]).encode())
