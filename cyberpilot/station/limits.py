"""How much one computer may ask of the station."""

import time
from collections import Counter

from aiohttp import web

MOST_CONNECTIONS = 100  # from one address
_MOST_ADDRESSES = 1000


class Allowance:
    """A token bucket."""

    def __init__(self, per_s: float, burst: float) -> None:
        self._per_s, self._burst = per_s, burst
        self._left, self._counted_s = burst, time.monotonic()

    def spend(self) -> bool:
        now_s = time.monotonic()
        self._left = min(self._left + (now_s - self._counted_s) * self._per_s, self._burst)
        self._counted_s = now_s
        if self._left < 1:
            return False
        self._left -= 1
        return True


class Allowances:
    """One for each address, so that a stranger cannot spend the operator's."""

    def __init__(self, per_s: float, burst: float) -> None:
        self._size = (per_s, burst)
        self._each: dict[str | None, Allowance] = {}

    def spend(self, address: str | None) -> bool:
        self._each[address] = self._each.pop(address, Allowance(*self._size))
        if len(self._each) > _MOST_ADDRESSES:
            del self._each[next(iter(self._each))]
        return self._each[address].spend()


def shed_connections(server: web.Server) -> None:
    """Cuts an address's newest connections, past the limit."""
    counts: Counter[str] = Counter()
    for connection in server.connections:
        if connection.transport and (peer := connection.transport.get_extra_info("peername")):
            counts[peer[0]] += 1
            if counts[peer[0]] > MOST_CONNECTIONS:
                connection.transport.abort()
