"""ST's LSM6DSO."""

import struct
from typing import ClassVar

from cyberpilot.drivers.i2c import Registers
from cyberpilot.drivers.imu.chip import USABLE_SHARE, Counts
from cyberpilot.drivers.imu.chips._lsm6 import CTRL1_XL, FIFO_STATUS, OVERRUN, SENSORS, Lsm6
from cyberpilot.drivers.interfaces import DeviceError


class Lsm6dso(Lsm6):
    """Its FIFO is 7-byte records, each tagged with a sensor and a two-bit time slot."""

    name = "LSM6DSO"
    id = 0x6C
    continuous = 0x06
    # CTRL9_XL: I3C off. FIFO_CTRL3 and 4: both sensors batched at 208 Hz.
    configuration: ClassVar = {0x18: b"\xe2", CTRL1_XL: SENSORS, 0x09: bytes((0x55, continuous))}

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
        status = int.from_bytes(self.registers.read(FIFO_STATUS, 2), "little")
        records = status & 0x03FF
        if status & OVERRUN or records > USABLE_SHARE * self._FIFO_RECORDS:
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


CHIP = Lsm6dso
