"""One chip on an I2C bus."""

import contextlib
import fcntl
import os
import struct
from collections.abc import Callable, Iterator

from smbus2 import SMBus, i2c_msg

from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.refusals import STOP_THE_OTHER, cannot_open
from cyberpilot.errors import InputError

BusMaker = Callable[[], SMBus]

CHECK_WIRING = "Check its power, ground, SDA and SCL"


def bus_path(number: int) -> str:
    return f"/dev/i2c-{number}"


@contextlib.contextmanager
def opening_bus(number: int, setting: str, make_bus: BusMaker) -> Iterator[SMBus]:
    """The bus, for a block that sets a chip up. It stays open unless the block fails."""
    bus = make_bus()
    with contextlib.ExitStack() as undo:
        undo.callback(bus.close)
        try:
            bus.open(number)
        except OSError as error:
            advice = f"Turn I2C on with `sudo ./install.sh --pi` and reboot, or set {setting}."
            raise cannot_open(bus_path(number), error.errno, "i2c", advice) from None
        try:
            yield bus
        except DeviceError as error:
            raise InputError(f"{error} {CHECK_WIRING}.") from None
        undo.pop_all()


class TransferError(DeviceError):
    """One transfer failed. Beside motors that can be a passing glitch."""


class Registers:
    """A chip's registers, claimed until `close`. A failed transfer raises DeviceError."""

    def __init__(self, bus: SMBus, number: int, address: int, name: str) -> None:
        self.label = f"{bus_path(number)}: the {name} at 0x{address:02X}"
        self._bus, self._address = bus, address
        # A second reader would reset the chip and take its samples. Locking one byte of the bus's
        # file per address leaves the other chips free, and the lock dies with its holder.
        one_byte = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, address, 1, 0)
        try:
            fcntl.fcntl(bus.fd or -1, fcntl.F_OFD_SETLK, one_byte)
        except OSError:
            raise InputError(
                f"{self.label} is busy, as another program has it open. {STOP_THE_OTHER}"
            ) from None

    def write(self, register: int, value: int) -> None:
        self._transfer(i2c_msg.write(self._address, bytes((register, value))))

    def write_word(self, register: int, value: int) -> None:
        """High byte first."""
        self._transfer(i2c_msg.write(self._address, struct.pack(">BH", register, value)))

    def read(self, register: int, length: int) -> bytes:
        """With a repeated start, and free of the 32-byte limit of an SMBus block."""
        reply = i2c_msg.read(self._address, length)
        self._transfer(i2c_msg.write(self._address, bytes((register,))), reply)
        return bytes(reply)

    def read_after_stop(self, register: int, length: int) -> bytes:
        """For a chip that takes no repeated start."""
        reply = i2c_msg.read(self._address, length)
        self._transfer(i2c_msg.write(self._address, bytes((register,))))
        self._transfer(reply)
        return bytes(reply)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._bus.close()

    def _transfer(self, *messages: i2c_msg) -> None:
        if self._bus.fd is None:
            raise DeviceError(f"{self.label} is closed.")
        try:
            self._bus.i2c_rdwr(*messages)
        except OSError as error:
            raise TransferError(f"{self.label} does not answer ({error.strerror}).") from error
