"""InvenSense's MPU-6050."""

import struct
from typing import ClassVar

from cyberpilot.drivers.imu.chip import USABLE_SHARE, Chip, Counts

_SMPLRT_DIV = 0x19
_FIFO_EN = 0x23
_USER_CTRL = 0x6A
_PWR_MGMT_1 = 0x6B
_FIFO_COUNT = 0x72
_FIFO_DATA = 0x74
_FIFO_BYTES = 1024


class Mpu6050(Chip):
    name = "MPU-6050"
    addresses = (0x68, 0x69)
    id_register = 0x75
    id = 0x68
    # At 200 Hz it would keep step with the polls, which then could not tell when it samples.
    rate_hz = 250.0
    gyro_deg_s_per_count = 1 / 32.8
    accel_g_per_count = 1 / 2048
    filter_delay_s = 0.0048  # the register map's figure for the 44 Hz low-pass
    reset = (_PWR_MGMT_1, 0x80)
    reset_s = 0.1
    configuration: ClassVar = {
        _PWR_MGMT_1: b"\x03",  # awake, on a gyro's clock
        _SMPLRT_DIV: bytes((3, 3, 0x10, 0x18)),  # 1 kHz / 4; 44 Hz low-pass; ±1000 °/s; ±16 g
        _FIFO_EN: b"\x78",  # the gyro's three axes and the accelerometer
        _USER_CTRL: b"\x40",  # FIFO on
    }

    def clear_fifo(self) -> None:
        for value in (0x00, 0x04, 0x40):  # it resets only while it is off
            self.registers.write(_USER_CTRL, value)

    def fifo_bytes(self) -> int | None:
        length = int.from_bytes(self.registers.read(_FIFO_COUNT, 2), "big")
        return None if length > USABLE_SHARE * _FIFO_BYTES else length - length % 12

    def fetch(self, length: int) -> list[Counts]:
        accel_first = struct.iter_unpack(">6h", self.registers.read(_FIFO_DATA, length))
        return [counts[3:] + counts[:3] for counts in accel_first]


CHIP = Mpu6050
