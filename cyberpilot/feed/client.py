"""A program's connection to a running pilot, real or simulated."""

import os
import select
import socket
import time
from pathlib import Path
from typing import Any, Literal, Self

from cyberpilot.errors import InputError
from cyberpilot.feed import wire
from cyberpilot.flightlog.metadata import from_metadata

_WELCOME_S = 10.0


class NoPilot(InputError):
    """None is running, or it has gone."""


class Client:
    """Only `receive` waits, and only if asked to. `fileno` suits an event loop."""

    def __init__(
        self, role: Literal["watcher", "operator", "script"], address: Path | None = None
    ) -> None:
        self.address = address or _find()
        self._line = wire.Line(_connect(self.address))
        self._waiting: list[Any] = []
        self._farewell = "the pilot has stopped"
        self.send(wire.Hello(wire.VERSION, role))
        if not (first := self.receive(_WELCOME_S)):
            self.close()
            raise NoPilot(f"{self.address}: the pilot did not answer in {_WELCOME_S:g} s")
        welcome, *self._waiting = first
        self.header, _ = from_metadata(welcome.header, self.address)
        self.log_folder = Path(welcome.log_folder) if welcome.log_folder else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fileno(self) -> int:
        return self._line.socket.fileno()

    def send(self, message: object) -> None:
        self._line.send(wire.encode(message))

    def receive(self, timeout_s: float = 0.0) -> list[Any]:
        """What has arrived, waiting at most so long for the first. NoPilot once it has gone."""
        line, until_s = self._line, time.monotonic() + timeout_s
        messages, self._waiting = self._waiting, []
        while True:
            line.flush()
            for message in line.receive():
                if isinstance(message, wire.Goodbye):
                    self._farewell = message.reason
                else:
                    messages.append(message)
            if not (messages or line.open):
                raise NoPilot(self._farewell)
            if messages or (left_s := until_s - time.monotonic()) <= 0:
                return messages
            select.select([line.socket], [line.socket] * bool(line.backlog_bytes), [], left_s)

    def close(self) -> None:
        self._line.close()


def _find() -> Path:
    if named := os.environ.get(wire.ADDRESS_VARIABLE):
        return Path(named)
    service, own = wire.addresses()
    return own if os.path.exists(own) and not os.path.exists(service) else service  # noqa: PTH110


def _connect(address: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(_WELCOME_S)
    try:
        connection.connect(str(address))
    except OSError as error:
        connection.close()
        if isinstance(error, PermissionError):
            fix = "Run `sudo usermod -aG cyberpilot $USER`, and log in again."
            raise NoPilot(f"{address}: this user may not reach the pilot. {fix}") from None
        raise NoPilot(
            f"no pilot is listening at {address}. On the aircraft: sudo systemctl start cyberpilot."
            " In the simulator: cyberpilot sim room --script FILE, or --station."
        ) from None
    return connection
