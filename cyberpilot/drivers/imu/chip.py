"""What every IMU chip provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

from cyberpilot.drivers.i2c import Registers
from cyberpilot.drivers.interfaces import Clock, DeviceError

Counts = tuple[int, ...]  # gyro x, y, z, then accelerometer x, y, z

# A fuller FIFO could overflow while it is being read, and tear a sample in two.
USABLE_SHARE = 0.9


class Chip(ABC):
    name: ClassVar[str]
    addresses: ClassVar[tuple[int, ...]]
    id_register: ClassVar[int]
    id: ClassVar[int]
    rate_hz: ClassVar[float]
    gyro_deg_s_per_count: ClassVar[float]
    accel_g_per_count: ClassVar[float]
    filter_delay_s: ClassVar[float] = 0.0
    reset: ClassVar[tuple[int, int]]  # register and value
    reset_s: ClassVar[float]
    configuration: ClassVar[dict[int, bytes]]  # runs of values, by their first register

    def __init__(self, registers: Registers) -> None:
        self.registers = registers
        self.torn_samples = 0

    def configure(self, clock: Clock) -> None:
        self.registers.write(*self.reset)
        clock.sleep(self.reset_s)
        for first, values in self.configuration.items():
            for register, value in enumerate(values, first):
                self.registers.write(register, value)

    def check_configuration(self) -> None:
        for first, values in self.configuration.items():
            if self.registers.read(first, len(values)) != values:
                raise DeviceError(
                    f"{self.registers.label} lost its configuration, as after a brown-out."
                )

    @abstractmethod
    def clear_fifo(self) -> None:
        """Empties it and leaves it running."""

    @abstractmethod
    def fifo_bytes(self) -> int | None:
        """How much is ready to fetch, or None after an overrun."""

    @abstractmethod
    def fetch(self, length: int) -> list[Counts]:
        """The samples in the `length` bytes that `fifo_bytes` has just reported."""
