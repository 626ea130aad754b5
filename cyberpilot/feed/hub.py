"""The pilot's end of the socket. No client can make it wait."""

import contextlib
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyberpilot.errors import InputError
from cyberpilot.feed import wire
from cyberpilot.flightlog.metadata import to_metadata
from cyberpilot.flightlog.records import Header
from cyberpilot.messages import (
    Checklist,
    MapLayer,
    MissionStatus,
    Photo,
    Picture,
    PlannedPath,
    Question,
)

MOST_CLIENTS = 16
MOST_MESSAGES = 100  # from a client between two polls; each may cost the control step some work

_BEHIND_BYTES = 200_000  # past this, a client misses pictures
_STALLED_BYTES = 16_000_000  # and past this it is dropped
_PHOTOS_KEPT = 20
_KEPT = (Checklist, MapLayer, MissionStatus, PlannedPath, Question)
_FOR_OPERATORS = (Checklist, MapLayer, Photo, Picture, PlannedPath, Question)


@dataclass(eq=False)
class Peer:
    line: wire.Line
    role: str = ""  # until it has said hello

    def send(self, message: object) -> None:
        self.line.send(wire.encode(message))

    def dismiss(self, reason: str) -> None:
        self.send(wire.Goodbye(reason))
        self.line.close()


class Hub:
    """Who may connect is up to the folder's permissions. A newcomer is told how things stand."""

    def __init__(self, address: Path, header: Header, log_folder: str = "") -> None:
        self.address = address
        self.peers: list[Peer] = []
        self._welcome = wire.Welcome(to_metadata(header), log_folder)
        self._latest: dict[object, object] = {}
        self._photos: list[object] = []
        self._listener = socket.socket(socket.AF_UNIX)
        address.unlink(missing_ok=True)
        self._listener.bind(str(address))
        os.chmod(address, 0o660)  # noqa: PTH101
        self._listener.listen(MOST_CLIENTS)
        self._listener.setblocking(False)

    @property
    def watched(self) -> bool:
        return any(peer.role == "operator" for peer in self.peers)

    @property
    def sockets(self) -> list[socket.socket]:
        """To wait on."""
        return [self._listener, *(peer.line.socket for peer in self.peers if peer.line.open)]

    def publish(self, message: object) -> None:
        """To operators and watchers. Kinds that the wire does not carry are passed over."""
        if isinstance(message, _KEPT):
            name = message.name if isinstance(message, MapLayer) else ""
            self._latest[type(message), name] = message
        elif isinstance(message, Photo):
            self._photos = [*self._photos, message][-_PHOTOS_KEPT:]
        if (peers := [p for p in self.peers if _wants(p, message)]) and wire.carries(message):
            data = wire.encode(message)
            for peer in peers:
                peer.line.send(data)

    def poll(self) -> list[tuple[Peer, Any]]:
        """What clients have said, each one's `Hello` included."""
        with contextlib.suppress(OSError):
            self.peers.append(newcomer := Peer(wire.Line(self._listener.accept()[0])))
            if len(self.peers) > MOST_CLIENTS:
                newcomer.dismiss(f"the pilot has {MOST_CLIENTS} clients already")
        heard = []
        for peer in self.peers:
            peer.line.flush()
            try:
                for message in peer.line.receive(MOST_MESSAGES):
                    if not peer.role:
                        self._greet(peer, message)
                    heard.append((peer, message))
            except ValueError as error:
                peer.dismiss(f"the pilot did not understand: {error}")
            if peer.line.backlog_bytes > _STALLED_BYTES:
                peer.line.close()
        self.peers = [peer for peer in self.peers if peer.line.open]
        return heard

    def close(self) -> None:
        for peer in self.peers:
            peer.dismiss("the pilot has stopped")
        self._listener.close()
        self.address.unlink(missing_ok=True)

    def _greet(self, peer: Peer, hello: object) -> None:
        if not isinstance(hello, wire.Hello) or hello.version != wire.VERSION:
            raise ValueError("use the same release of cyberpilot as the pilot's")
        peer.role = hello.role
        peer.send(self._welcome)
        for message in (*self._photos, *self._latest.values()):
            if _wants(peer, message):
                peer.send(message)


def own_address(instance: str) -> Path:
    """Where a pilot is to listen: the service's place if it may, or else a private one."""
    service, own = wire.addresses(instance)
    if os.access(service.parent, os.W_OK):
        return service
    own.parent.mkdir(mode=0o700, exist_ok=True)
    if (found := own.parent.lstat()).st_uid != os.getuid() or found.st_mode & 0o077:
        raise InputError(f"{own.parent}: others may use this folder. Remove it, and start again.")
    return own


def _wants(peer: Peer, message: object) -> bool:
    if isinstance(message, Picture) and peer.line.backlog_bytes > _BEHIND_BYTES:
        return False
    return peer.role == "operator" or (
        peer.role == "watcher" and not isinstance(message, _FOR_OPERATORS)
    )
