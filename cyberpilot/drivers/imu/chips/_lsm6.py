"""What ST's LSM6DS33 and LSM6DSO share. They differ mostly in their FIFOs."""

from typing import ClassVar

from cyberpilot.drivers.imu.chip import Chip

CTRL1_XL = 0x10
_CTRL3_C = 0x12
_FIFO_MODE = 0x0A
FIFO_STATUS = 0x3A
_BYPASS = 0x00
OVERRUN = 0x4000

# CTRL1_XL to CTRL3_C: 208 Hz and ±16 g; 208 Hz and ±1000 °/s; block update and auto-increment.
SENSORS = bytes((0x54, 0x58, 0x44))


class Lsm6(Chip):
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
