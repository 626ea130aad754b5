"""ST's LSM6DS33 and LSM6DSO, which differ mostly in their FIFOs."""

import struct
from typing import ClassVar

from cyberpilot.drivers.i2c import Registers
from cyberpilot.drivers.imu.chip import USABLE_SHARE, Chip, Counts
from cyberpilot.drivers.interfaces import DeviceError

_CTRL1_XL = 0x10
_CTRL3_C = 0x12
_FIFO_MODE = 0x0A
_FIFO_STATUS = 0x3A
_BYPASS = 0x00
_OVERRUN = 0x4000

# CTRL1_XL to CTRL3_C: 208 Hz and ±16 g; 208 Hz and ±1000 °/s; block update and auto-increment.
_SENSORS = bytes((0x54, 0x58, 0x44))


class _Lsm6(Chip):
    addresses = (0x6B, 0x6A)
    id_register = 0x0F
    rate_hz = 208.0
    gyro_deg_s_per_count = 0.035
    accel_g_per_count = 0.488e-3
    reset = (_CTRL3_C, 0x01)
    reset_s = 0.02
    continuous: ClassVar[int]

    def clear_fifo(self) -> None:
        self.registers.write(_FIFO_MODE, _BYPASS)
        self.registers.write(_FIFO_MODE, self.continuous)


class Lsm6ds33(_Lsm6):
    """Its FIFO is bare 16-bit words, six to a sample, with an index of the next one's place."""

    name = "LSM6DS33"
    id = 0x69
    continuous = 0x2E  # at 208 Hz
    # FIFO_CTRL3 to 5: both sensors undecimated, and no third or fourth.
    configuration: ClassVar = {_CTRL1_XL: _SENSORS, 0x08: bytes((0x09, 0x00, continuous))}

    _FIFO_DATA = 0x3E
    _FIFO_WORDS = 4096

    def fifo_bytes(self) -> int | None:
        status: int
        place: int
        status, place = struct.unpack("<HH", self.registers.read(_FIFO_STATUS, 4))
        words = status & 0x0FFF
        # The count of a full FIFO wraps to zero, so the "full" flag is needed too.
        if status & (_OVERRUN | 0x2000) or words > USABLE_SHARE * self._FIFO_WORDS:
            return None
        torn = -(place & 0x03FF) % 6
        return 2 * (words - (words - torn) % 6) if words >= torn + 6 else 0

    def fetch(self, length: int) -> list[Counts]:
        torn = length % 12
        self.torn_samples += torn > 0
        return list(struct.iter_unpack("<6h", self.registers.read(self._FIFO_DATA, length)[torn:]))


class Lsm6dso(_Lsm6):
    """Its FIFO is 7-byte records, each tagged with a sensor and a two-bit time slot."""

    name = "LSM6DSO"
    id = 0x6C
    continuous = 0x06
    # CTRL9_XL: I3C off. FIFO_CTRL3 and 4: both sensors batched at 208 Hz.
    configuration: ClassVar = {0x18: b"\xe2", _CTRL1_XL: _SENSORS, 0x09: bytes((0x55, continuous))}

    _FIFO_DATA = 0x78
    _FIFO_RECORDS = 3072 // 7
    _GYRO, _ACCEL = 1, 2

    def __init__(self, registers: Registers) -> None:
        super().__init__(registers)
        self._half: tuple[int, int, Counts] | None = None  # sensor, slot and counts

    def clear_fifo(self) -> None:
        super().clear_fifo()
        self._half = None

    def fifo_bytes(self) -> int | None:
        status = int.from_bytes(self.registers.read(_FIFO_STATUS, 2), "little")
        records = status & 0x03FF
        if status & _OVERRUN or records > USABLE_SHARE * self._FIFO_RECORDS:
            return None
        return 7 * records

    def fetch(self, length: int) -> list[Counts]:
        samples = []
        for record in struct.iter_unpack("<B3h", self.registers.read(self._FIFO_DATA, length)):
            sensor, slot, counts = record[0] >> 3, record[0] & 0x06, record[1:]
            if sensor not in (self._GYRO, self._ACCEL):
                raise DeviceError(f"{self.registers.label} sent a garbled record.")
            half = self._half
            if half and half[0] != sensor and half[1] == slot:
                samples.append(counts + half[2] if sensor == self._GYRO else half[2] + counts)
                self._half = None
            else:
                self.torn_samples += half is not None
                self._half = sensor, slot, counts
        return samples
