"""MAVLink 2 over UDP or a serial port. Nothing here waits."""

import contextlib
import socket
from typing import Any, Protocol

from pymavlink.dialects.v20 import common as mav

from cyberpilot.drivers.serial_port import SerialPort
from cyberpilot.errors import InputError
from cyberpilot.runtime.devices import Slot

_MOST_BYTES = 4096  # read in one step; the rest waits, or is dropped by the kernel
_MOST_DATAGRAMS = 20


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def close(self) -> None: ...


class Udp:
    """Sends to one address, and hears only that one. Nobody need be listening yet."""

    def __init__(self, address: str, option: str) -> None:
        host, _, port = address.removeprefix("udpout:").removeprefix("udp:").rpartition(":")
        host = host.removeprefix("[").removesuffix("]")
        if not (host and port.isdecimal() and len(port) <= 5 and 0 < int(port) < 65536):
            raise InputError(
                f"{option} cannot be {address!a:.80}. Write HOST:PORT, such as 192.168.1.20:14550."
            )
        with contextlib.ExitStack() as undo:
            try:
                found = socket.getaddrinfo(host, int(port), type=socket.SOCK_DGRAM)
                # QGroundControl listens on IPv4 alone.
                family, *_, peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
                self._socket = undo.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                self._socket.connect(peer)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"{option}: cannot send to {address!a:.80} "
                    f"({getattr(error, 'strerror', 'not a host name')}). "
                    "Give the address of one computer on a network that is up."
                ) from None
            undo.pop_all()
        self._socket.setblocking(False)

    def write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.send(data)

    def read(self) -> bytes:
        data = b""
        with contextlib.suppress(OSError):
            for _ in range(_MOST_DATAGRAMS):
                data += self._socket.recv(_MOST_BYTES)
        return data

    def close(self) -> None:
        self._socket.close()


class Link:
    """One of our components on a wire, which is opened again if it fails."""

    def __init__(self, slot: Slot[Wire], system: int, component: int) -> None:
        self.system, self.component = system, component
        self._slot = slot
        self._now_s = 0.0
        self.send = mav.MAVLink(self, system, component)
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        slot.open()
        if slot.problem:
            raise InputError(slot.problem)

    @property
    def problem(self) -> str | None:
        return self._slot.problem

    def write(self, packet: bytes) -> None:
        """For pymavlink."""
        self._slot.use(self._now_s, lambda wire: wire.write(bytes(packet)))

    def receive(self, now_s: float) -> list[Any]:
        """The whole messages that are meant for us or for everyone."""
        self._now_s = now_s
        data = self._slot.use(now_s, lambda wire: wire.read()) or b""
        return [
            message
            for message in self._parser.parse_buffer(data) or ()
            if message.get_msgId() >= 0
            and getattr(message, "target_system", 0) in (0, self.system)
            and getattr(message, "target_component", 0) in (0, self.component)
        ]

    def close(self) -> None:
        self._slot.close()


def ground_link(address: str, system: int) -> Link:
    return Link(Slot(lambda: Udp(address, "--gcs")), system, mav.MAV_COMP_ID_AUTOPILOT1)


def vision_link(address: str, baud: int, system: int) -> Link:
    """`address` is a serial port if it is a path."""

    def opener() -> Wire:
        return SerialPort(address, baud, "--vision") if "/" in address else Udp(address, "--vision")

    return Link(Slot(opener), system, mav.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY)
