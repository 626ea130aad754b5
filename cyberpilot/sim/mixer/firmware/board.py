"""The ELF on libsimavr, through `harness.c`."""

import ctypes
import weakref
from array import array
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.link.limits import MARKER_US
from cyberpilot.sim.mixer.firmware.toolchain import build
from cyberpilot.sim.mixer.interface import BYTE_US

_CYCLES_PER_US = 16
_PPM, _UART, _LED = range(3)  # the harness's lines
_Events = ctypes.POINTER(ctypes.c_uint64)


@cache
def _load(harness: Path) -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(str(harness))
    except OSError as error:
        raise InputError(
            f"{harness}: cannot be loaded ({error}). Delete it and install libsimavr-dev."
        ) from None
    chip = ctypes.c_void_p
    for name, result, arguments in (
        ("chip_open", chip, [ctypes.c_char_p]),
        ("chip_send", None, [chip, ctypes.c_void_p, ctypes.c_size_t]),
        ("chip_run", ctypes.c_long, [chip, ctypes.c_uint64, ctypes.POINTER(_Events)]),
        ("chip_reset", None, [chip]),
        ("chip_hang", None, [chip, ctypes.c_bool]),
        ("chip_close", None, [chip]),
    ):
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


class FirmwareBoard:
    """A `Board` that is exact to the clock cycle. It has no bootloader."""

    def __init__(self) -> None:
        self.led_lit = False
        built = build()
        self._library = _load(built.harness)
        self._handle = self._library.chip_open(bytes(built.elf))
        if not self._handle:
            raise InputError(f"{built.elf}: not a firmware file. Delete it to have it rebuilt.")
        self._release = weakref.finalize(self, self._library.chip_close, self._handle)
        self._now_us = 0
        self._uart_free_us = 0
        self._bytes: deque[tuple[float, int]] = deque()  # with the time that each arrives

    def send_levels(self, changes: Iterable[tuple[float, bool]]) -> None:
        """Queue any waveform for the PPM input, as times in microseconds and new levels."""
        self._send(_PPM, changes)

    def send_markers(self, starts_us: Sequence[float]) -> None:
        self.send_levels(
            change for at_us in starts_us for change in ((at_us, True), (at_us + MARKER_US, False))
        )

    def write(self, data: bytes) -> None:
        start_us = max(self._now_us, self._uart_free_us)
        self._uart_free_us = start_us + len(data) * BYTE_US
        self._send(_UART, zip(range(start_us, self._uart_free_us, BYTE_US), data, strict=True))

    def run_levels(self, until_us: int) -> list[tuple[float, bool]]:
        """Run on, and return every change of the PPM output."""
        events = _Events()
        count = self._library.chip_run(self._chip, until_us * _CYCLES_PER_US, ctypes.byref(events))
        if count < 0:
            raise RuntimeError(f"the mixer firmware crashed before {until_us / 1e6} s")
        self._now_us = until_us
        changes = []
        for event in events[:count] if count else ():
            at_us, line, value = (event >> 16) / _CYCLES_PER_US, event >> 8 & 0xFF, event & 0xFF
            if line == _UART:
                self._bytes.append((at_us, value))
            elif line == _LED:
                self.led_lit = bool(value)
            else:
                changes.append((at_us, bool(value)))
        return changes

    def run(self, until_us: int) -> Sequence[float]:
        return [at_us for at_us, high in self.run_levels(until_us) if high]

    def read(self) -> bytes:
        arrived = bytearray()
        while self._bytes and self._bytes[0][0] <= self._now_us:
            arrived.append(self._bytes.popleft()[1])
        return bytes(arrived)

    def reset(self) -> None:
        self._library.chip_reset(self._chip)

    def hang(self, interrupts_on: bool) -> None:
        """Trap the program in an endless loop, as a bug would, for the watchdog to find."""
        self._library.chip_hang(self._chip, interrupts_on)

    def close(self) -> None:
        self._release()

    @property
    def _chip(self) -> int:
        if not self._release.alive:
            raise ValueError("the mixer is closed")
        return int(self._handle)

    def _send(self, line: int, changes: Iterable[tuple[float, int]]) -> None:
        # Cycle zero means "nothing queued" to the harness.
        events = array(
            "Q",
            (
                max(1, round(at_us * _CYCLES_PER_US)) << 16 | line << 8 | value
                for at_us, value in changes
            ),
        )
        self._library.chip_send(self._chip, *events.buffer_info())
