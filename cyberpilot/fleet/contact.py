"""Which of a peer's beacons are live, with no clock in common.

A beacon that echoes a recent stamp of ours was made after that stamp. That proves its boot live,
and ties its clock to ours, so its later beacons can be dated even if it no longer hears us.
Times are seconds since our own start.
"""

import math

from cyberpilot.fleet.beacon import Beacon, Echo, Refused

STALE_S = 1.0
SILENT_S = 2.0

_DRIFT = 1e-3  # ten times that of a poor crystal
_PROOF_S = 3.0  # a handshake that takes longer is reported
_MOST_UNPROVEN = 8


class Contact:
    def __init__(self, name: str, own_boot: int) -> None:
        self.name = name
        self.beacon: Beacon | None = None  # the newest that was accepted
        self.echo: Echo | None = None  # what that one says of us
        self.heard_s = -math.inf  # when it came
        self.sent_s = -math.inf  # when it was sent, but for the link's least delay
        self._own_boot = own_boot
        self._unproven: dict[int, int] = {}  # stamps by boot, since our last beacon
        self._unproven_from_s = self._unproven_s = -math.inf
        self._turn = 0

    def fresh(self, now_s: float) -> bool:
        return now_s - self.sent_s <= SILENT_S

    def take(self, beacon: Beacon, now_s: float) -> bool:
        """True if it is accepted. Raises `Refused` where the user should know why it is not."""
        echo, last = beacon.echo_of(self._own_boot), self.beacon
        after_s = echo.stamp_ms / 1e3 if echo else -math.inf
        if after_s > now_s:
            echo, after_s = None, -math.inf
        if last and beacon.boot == last.boot:
            if beacon.stamp_ms <= last.stamp_ms:
                return False
            due_s = self.sent_s + (beacon.stamp_ms - last.stamp_ms) / 1e3 * (1 + _DRIFT)
            sent_s = min(max(due_s, after_s), now_s)
            if now_s - sent_s > STALE_S:
                raise Refused(
                    f"messages of '{self.name}' come over {STALE_S:g} s late. "
                    "Check the network's range and load"
                )
        elif now_s - after_s <= STALE_S and after_s > self.heard_s:  # so it outlived the last boot
            sent_s, self._unproven_s = now_s, -math.inf
        else:
            self._doubt(beacon, now_s)
            return False
        self.beacon, self.echo, self.heard_s, self.sent_s = beacon, echo, now_s, sent_s
        return True

    def _doubt(self, beacon: Beacon, now_s: float) -> None:
        if beacon.boot in self._unproven or len(self._unproven) < _MOST_UNPROVEN:
            self._unproven[beacon.boot] = max(beacon.stamp_ms, self._unproven.get(beacon.boot, 0))
        if now_s - self._unproven_s > SILENT_S:
            self._unproven_from_s = now_s
        self._unproven_s = now_s
        if now_s - self._unproven_from_s > _PROOF_S:
            raise Refused(
                f"messages of '{self.name}' do not answer ours, and may be a replay. Check that it "
                "lists this vehicle in fleet.peers, and that no two vehicles have that name"
            )

    def answer(self, now_s: float, granted: bool) -> tuple[int, Echo] | None:
        """The boot and the echo for our next beacon."""
        unproven, self._unproven = self._unproven, {}
        if self.beacon:
            unproven.pop(self.beacon.boot, None)
        if unproven and not self.fresh(now_s):
            self._turn += 1  # in turn, so that a replay cannot crowd the live boot out
            boot = sorted(unproven)[self._turn % len(unproven)]
            return boot, Echo(unproven[boot], accepted=False, granted=False)
        if self.beacon:
            return self.beacon.boot, Echo(self.beacon.stamp_ms, accepted=True, granted=granted)
        return None
