"""What the runtime may ask of a device.

Opening raises InputError, with the fix. After that a device raises only DeviceError: close it
and open it again. `close` never raises, and may be called twice. Times are `time.monotonic()`.
"""

from collections.abc import Sequence
from typing import Protocol

from cyberpilot.messages import Battery, Frame, ImuSample, RangeSample, Sensed


class Clock(Protocol):
    """The `time` module, or a test's stand-in for it."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class DeviceError(Exception):
    """A device that was open has failed."""


class Imu(Protocol):
    @property
    def lost_samples(self) -> int:
        """Samples dropped since opening, because `read` came too late."""

    @property
    def clipped_samples(self) -> int:
        """Samples since opening with an axis at the end of its range. They are still returned."""

    def read(self) -> list[ImuSample]:
        """Every sample since the last call, oldest first. Waits only for the bus."""

    def close(self) -> None: ...


class Camera(Protocol):
    def capture(self, timeout_s: float) -> Frame | None:
        """The next grey frame, which is the caller's to keep, or None if none comes in time.

        A camera that stays silent for seconds raises DeviceError.
        """

    def close(self) -> None: ...


class MixerPort(Protocol):
    def write(self, data: bytes) -> None:
        """Never waits. While the line is backed up, `data` is dropped."""

    def read(self) -> bytes:
        """Whatever has arrived, which may be nothing. Never waits."""

    def close(self) -> None: ...


class Sensor(Protocol):
    """Any of the optional sensors, which one thread polls in turn."""

    def read(self) -> Sequence[Sensed | Battery]:
        """What is new, without waiting."""

    def close(self) -> None: ...


class Rangefinder(Protocol):
    def read(self) -> list[RangeSample]:
        """The valid readings since the last call. Waits only for the bus."""

    def close(self) -> None: ...
