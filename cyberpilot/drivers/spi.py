"""One chip on an SPI bus."""

import contextlib
import fcntl
from collections.abc import Callable, Iterator
from typing import Protocol

from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.refusals import cannot_open
from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra


class SpiNode(Protocol):
    """periphery's SPI, or a test's stand-in for it."""

    @property
    def fd(self) -> int: ...

    def transfer(self, data: bytes) -> bytes: ...

    def close(self) -> None: ...


SpiMaker = Callable[[str, int, int], SpiNode]  # path, mode, rate in Hz


def spidev(path: str, mode: int, rate_hz: int) -> SpiNode:
    node: SpiNode = import_extra("periphery", "flow").SPI(path, mode, rate_hz)
    return node


class SpiChip:
    def __init__(self, node: SpiNode, label: str) -> None:
        self.label = label
        self._node: SpiNode | None = node

    def transfer(self, data: bytes) -> bytes:
        """With the chip selected throughout. SPI has no acknowledgement: a missing chip answers."""
        if self._node is None:
            raise DeviceError(f"{self.label} is closed.")
        try:
            return self._node.transfer(data)
        except OSError as error:
            raise DeviceError(f"{self.label} cannot be reached ({error.strerror}).") from error

    def close(self) -> None:
        node, self._node = self._node, None
        with contextlib.suppress(OSError):
            if node is not None:
                node.close()


@contextlib.contextmanager
def opening_chip(
    path: str, mode: int, rate_hz: int, name: str, setting: str, make_spi: SpiMaker
) -> Iterator[SpiChip]:
    """The chip, for a block that sets it up. It stays open and claimed unless the block fails."""
    with contextlib.ExitStack() as undo:
        try:
            node = make_spi(path, mode, rate_hz)
            chip = SpiChip(node, f"{path}: the {name}")
            undo.callback(chip.close)
            fcntl.flock(node.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            advice = f"Turn SPI on with `sudo ./install.sh --pi` and reboot, or set {setting}."
            raise cannot_open(path, error.errno, "spi", advice) from None
        try:
            yield chip
        except DeviceError as error:
            raise InputError(
                f"{error} Check its power, ground, SCK, MOSI, MISO and CS, and {setting}."
            ) from None
        undo.pop_all()
