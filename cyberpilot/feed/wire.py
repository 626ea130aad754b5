"""Messages as lines of JSON on a socket, and where that socket is."""

import math
import os
import socket
import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cyberpilot import messages
from cyberpilot.feed import calls
from cyberpilot.flightlog.codec import codec_for

VERSION = 1
ADDRESS_VARIABLE = "CYBERPILOT_SOCKET"
LONGEST_LINE_BYTES = 8_000_000

_SERVICE_FOLDER = Path("/run/cyberpilot")


@dataclass(frozen=True, slots=True)
class Hello:
    """A client's first line. An `operator` is sent pictures, and may give orders."""

    version: int
    role: Literal["watcher", "operator", "script"]


@dataclass(frozen=True, slots=True)
class Welcome:
    """The pilot's first line. `header` is as a log stores it."""

    header: dict[str, str]
    log_folder: str


@dataclass(frozen=True, slots=True)
class Goodbye:
    reason: str


_KINDS = {
    kind.__name__.encode(): kind
    for kind in (
        *(Hello, Welcome, Goodbye),
        *calls.KINDS,
        messages.PilotState,
        messages.Event,
        messages.MixerStatus,
        messages.Detections,
        messages.Checklist,
        messages.MissionStatus,
        messages.Operate,
        messages.Question,
        messages.Answer,
        messages.Picture,
        messages.PickColour,
        messages.Photo,
        messages.Fleet,
        messages.MapLayer,
        messages.PlannedPath,
    )
}


def carries(message: object) -> bool:
    return _KINDS.get(type(message).__name__.encode()) is type(message)


def encode(message: object) -> bytes:
    kind: Any = type(message)
    return type(message).__name__.encode() + b" " + codec_for(kind).dumps(message) + b"\n"


def decode(line: bytes) -> Any:
    name, _, body = line.partition(b" ")
    if name not in _KINDS:
        raise ValueError(f"there is no message called {name[:40]!r}")
    return codec_for(_KINDS[name]).loads(body)


def addresses(instance: str = "cyberpilot") -> tuple[Path, Path]:
    """The boot service's socket, and that of a pilot started by hand where there is no service."""
    own_folder = Path(tempfile.gettempdir()) / f"cyberpilot-{os.getuid()}"
    return _SERVICE_FOLDER / f"{instance}.sock", own_folder / f"{instance}.sock"


class Line:
    """One end of a connection, which never waits. Trouble closes it."""

    def __init__(self, connected: socket.socket) -> None:
        connected.setblocking(False)
        self.socket = connected
        self.open = True
        self.backlog_bytes = 0
        self._outgoing: deque[memoryview] = deque()
        self._incoming = bytearray()

    def send(self, data: bytes) -> None:
        self._outgoing.append(memoryview(data))
        self.backlog_bytes += len(data)
        self.flush()

    def flush(self) -> None:
        try:
            while self._outgoing and self.open:
                sent = self.socket.send(self._outgoing[0], socket.MSG_NOSIGNAL)
                self.backlog_bytes -= sent
                if rest := self._outgoing.popleft()[sent:]:
                    self._outgoing.appendleft(rest)
        except BlockingIOError:
            pass
        except OSError:  # what the other end said before it left may still be read
            self._outgoing.clear()
            self.backlog_bytes = 0

    def receive(self, most: float = math.inf) -> list[Any]:
        """The messages that have arrived. ValueError if one is not understood, or past `most`."""
        try:
            data = self.socket.recv(256_000) if self.open else b""
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            self.close()
        self._incoming += data
        if len(self._incoming) > LONGEST_LINE_BYTES:
            raise ValueError(f"a message is longer than {LONGEST_LINE_BYTES} bytes")
        if b"\n" not in data:
            return []
        *lines, self._incoming = self._incoming.split(b"\n")
        if len(lines) > most:
            raise ValueError(f"more than {most} messages came at once")
        return [decode(bytes(line)) for line in lines]

    def close(self) -> None:
        self.open = False
        self.socket.close()
