"""ST's LSM6DS33."""

import struct
from typing import ClassVar

from cyberpilot.drivers.imu.chip import USABLE_SHARE, Counts
from cyberpilot.drivers.imu.chips._lsm6 import CTRL1_XL, FIFO_STATUS, OVERRUN, SENSORS, Lsm6


class Lsm6ds33(Lsm6):
    """Its FIFO is bare 16-bit words, six to a sample, with an index of the next one's place."""

    name = "LSM6DS33"
    id = 0x69
    continuous = 0x2E  # at 208 Hz
    # FIFO_CTRL3 to 5: both sensors undecimated, and no third or fourth.
    configuration: ClassVar = {CTRL1_XL: SENSORS, 0x08: bytes((0x09, 0x00, continuous))}

    _FIFO_DATA = 0x3E
    _FIFO_WORDS = 4096

    def fifo_bytes(self) -> int | None:
        status: int
        place: int
        status, place = struct.unpack("<HH", self.registers.read(FIFO_STATUS, 4))
        words = status & 0x0FFF
        # The count of a full FIFO wraps to zero, so the "full" flag is needed too.
        if status & (OVERRUN | 0x2000) or words > USABLE_SHARE * self._FIFO_WORDS:
            return None
        torn = -(place & 0x03FF) % 6
        return 2 * (words - (words - torn) % 6) if words >= torn + 6 else 0

    def fetch(self, length: int) -> list[Counts]:
        torn = length % 12
        self.torn_samples += torn > 0
        return list(struct.iter_unpack("<6h", self.registers.read(self._FIFO_DATA, length)[torn:]))


CHIP = Lsm6ds33
