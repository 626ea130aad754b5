"""What a simulated mixer offers: `Mixer` to the simulator, `Board` at the pins."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from cyberpilot.link.limits import BAUD

BYTE_US = 10 * 1_000_000 // BAUD  # a start bit, eight data bits and a stop bit


class OutputFrame(NamedTuple):
    """A PPM frame as a flight controller reads it, stamped when its sync gap ends."""

    t_s: float
    channels_us: tuple[int, ...]


class Mixer(Protocol):
    """The mixer with a receiver, a UART and a flight controller attached, run in lockstep."""

    def set_receiver(self, channels_us: Sequence[int] | None) -> None:
        """What the receiver sends from its next frame on; None for no pulses."""

    def write(self, data: bytes) -> None:
        """Start bytes down the UART at the present time, behind any still on their way."""

    def advance(self, t_s: float) -> list[OutputFrame]:
        """Run to `t_s`, and return the frames that a flight controller completed meanwhile."""

    def read(self) -> bytes:
        """The bytes that have arrived from the mixer since the last call."""

    def reset(self) -> None:
        """Reset the chip."""

    def close(self) -> None: ...


class Board(Protocol):
    """The mixer alone, at its pins. Times are microseconds since power-up."""

    def send_markers(self, starts_us: Sequence[int]) -> None:
        """Queue marker pulses for the PPM input, in order and not in the past."""

    def write(self, data: bytes) -> None: ...

    def run(self, until_us: int) -> Sequence[float]:
        """Run on, and return the start of each marker pulse on the PPM output."""

    def read(self) -> bytes: ...

    def reset(self) -> None: ...

    def close(self) -> None: ...
