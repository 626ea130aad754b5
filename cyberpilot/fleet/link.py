"""What a member needs of a network."""

from typing import Protocol

MOST_QUEUED = 256  # over a second of the largest fleet's beacons


class Link(Protocol):
    """Neither direction blocks. Messages may be lost, late, repeated or out of order."""

    def send(self, data: bytes) -> None:
        """To every peer."""

    def receive(self) -> list[bytes]:
        """What has come since the last call: the newest `MOST_QUEUED` at most."""

    def close(self) -> None: ...
