"""The line to a mixer, with the clock that goes with it."""

import time
from typing import Protocol

from cyberpilot.drivers.interfaces import MixerPort
from cyberpilot.errors import InputError
from cyberpilot.link.framing import VERSION
from cyberpilot.link.protocol import StatusReader
from cyberpilot.messages import MixerStatus

TICK_S = 0.005  # well under a PPM frame, so that statuses are seen one at a time
# Opening a USB port resets the Nano, and the old bootloader then waits for about 2 s.
BOOT_S = 4.0


class Wire(Protocol):
    def now_s(self) -> float: ...

    def exchange(self, data: bytes) -> bytes:
        """Send `data`, let a tick pass, and return what has arrived."""


class SerialWire:
    def __init__(self, port: MixerPort) -> None:
        self._port = port

    def now_s(self) -> float:
        return time.monotonic()

    def exchange(self, data: bytes) -> bytes:
        if data:
            self._port.write(data)
        time.sleep(TICK_S)
        return self._port.read()


def hear_mixer(wire: Wire, name: str) -> MixerStatus:
    """The first status of our protocol version, or an InputError that says what came instead."""
    reader, deadline_s, heard = StatusReader(), wire.now_s() + BOOT_S, False
    while wire.now_s() < deadline_s:
        data = wire.exchange(b"")
        heard |= bool(data)
        if statuses := reader.feed(wire.now_s(), data):
            return statuses[0]
    if reader.wrong_version:
        raise InputError(
            f"{name}: the mixer does not speak protocol version {VERSION}. "
            "Run `cyberpilot mixer flash PORT` on the Nano's USB port."
        )
    found = "only noise" if heard else "nothing"
    raise InputError(
        f"{name}: {found} came from the mixer in {BOOT_S:g} s. Check that it is a flashed 16 MHz "
        "Nano, that it has power, and that its TX and ground reach this port."
    )
