"""PixArt's PMW3901. It counts the picture's movement, and reading clears the counts."""

import math
import struct

from cyberpilot.config.devices import FlowDevice
from cyberpilot.drivers.flow import _pmw3901_setup
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.drivers.spi import SpiChip, SpiMaker, opening_chip
from cyberpilot.messages import FlowSample

# Slow, because Linux leaves no gap between the address and the answer.
_MODE, _RATE_HZ = 0, 400_000

_ID_REGISTER, _ID = 0x00, 0x49
_ORIENTATION = 0x5B
_WRITE = 0x80
_BURST = bytes((0x16, *bytes(12)))
_REPLY = struct.Struct("<xBxhhB3xBx")  # motion, x, y, surface quality, shutter's high byte
_MOVED = 0x80
_POOR_SURFACE, _LONGEST_SHUTTER = 0x19, 0x1F

_BETWEEN_WRITES_S = 0.0001
_FRAME_S = 1 / 121
_FASTEST_RAD_S = 7.4
_STALE_S = 0.2  # counts gathered over longer fit no one attitude or height


def open_chip(settings: FlowDevice, clock: Clock, make_spi: SpiMaker) -> "Pmw3901":
    with opening_chip(
        settings.device, _MODE, _RATE_HZ, "PMW3901", "devices.flow.device", make_spi
    ) as chip:
        return Pmw3901(chip, settings, clock)


class Pmw3901:
    def __init__(self, chip: SpiChip, settings: FlowDevice, clock: Clock) -> None:
        self._chip, self._settings, self._clock = chip, settings, clock
        self._check_id()
        _pmw3901_setup.start(self._register, self._write, clock)
        self._orientation = self._register(_ORIENTATION)
        self._read_s = -math.inf
        self.read()

    def read(self) -> list[FlowSample]:
        now_s = self._clock.monotonic()
        interval_s = now_s - self._read_s
        if interval_s < _FRAME_S:
            return []
        self._read_s = now_s
        motion, x, y, surface, shutter = _REPLY.unpack(self._chip.transfer(_BURST))
        self._check_id()  # a cut wire reads as a still picture
        if self._register(_ORIENTATION) != self._orientation:
            raise DeviceError(f"{self._chip.label} has lost its configuration.")
        if interval_s > _STALE_S:
            return []
        turn_rad = self._in_body_axes(x, y) if motion & _MOVED else (0.0, 0.0)
        dark = surface < _POOR_SURFACE and shutter == _LONGEST_SHUTTER
        if dark or math.hypot(*turn_rad) > _FASTEST_RAD_S * (interval_s + _FRAME_S):
            turn_rad, surface = (0.0, 0.0), 0
        # The counts run up to the last whole frame.
        return [FlowSample(now_s - _FRAME_S / 2, interval_s, turn_rad, surface / 255)]

    def close(self) -> None:
        self._chip.close()

    def _in_body_axes(self, x: int, y: int) -> tuple[float, float]:
        """Not turned, the chip counts y down when it moves forwards, and x down to the left."""
        yaw_rad, count_rad = math.radians(self._settings.yaw_deg), self._settings.count_rad
        cos, sin = math.cos(yaw_rad) * count_rad, math.sin(yaw_rad) * count_rad
        return (-cos * x - sin * y, -sin * x + cos * y)

    def _check_id(self) -> None:
        if (found := self._register(_ID_REGISTER)) in (0x00, 0xFF):
            raise DeviceError(f"{self._chip.label} does not answer.")
        if found != _ID:
            raise DeviceError(f"{self._chip.label} gives the wrong ID, 0x{found:02X}.")

    def _register(self, register: int) -> int:
        return self._chip.transfer(bytes((register, 0)))[1]

    def _write(self, register: int, value: int) -> None:
        self._chip.transfer(bytes((register | _WRITE, value)))
        self._clock.sleep(_BETWEEN_WRITES_S)
