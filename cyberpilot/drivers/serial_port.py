"""A serial port that never waits."""

import contextlib
import os
import termios
from pathlib import Path

import serial

from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.refusals import cannot_open
from cyberpilot.errors import InputError

ACTIVE_CONSOLES = Path("/sys/class/tty/console/active")

_BACKLOG_BYTES = 256  # 10 ms at the mixer's rate; a command behind more than this is stale


class SerialPort:
    """pyserial sets the line up. Its own `write` spins on a full buffer, so it is not used."""

    def __init__(self, path: str, baud: int, setting: str) -> None:
        self.path = path
        self._unsent = b""
        _refuse_a_console(path)
        advice = (
            f"Check the cable and {setting}. The Pi's own UART, /dev/serial0, needs "
            "`sudo ./install.sh --pi` and a reboot."
        )
        try:
            self._line = serial.Serial(path, baud, timeout=0, exclusive=True)
        except OSError as error:
            raise cannot_open(path, error.errno, "dialout", advice) from None
        except (ValueError, termios.error):
            raise InputError(f"{path}: cannot run at {baud} baud. {advice}") from None
        # An FTDI adapter otherwise holds replies for 16 ms. Other ports have no such setting.
        with contextlib.suppress(ValueError):
            self._line.set_low_latency_mode(True)

    def write(self, data: bytes) -> None:
        """Sends all of `data` or none: the rest of a part-sent one goes first next time."""
        try:
            descriptor = self._line.fileno()
            if self._line.out_waiting > _BACKLOG_BYTES:
                return
            if self._unsent:
                self._unsent = self._unsent[os.write(descriptor, self._unsent) :]
            if not self._unsent:
                self._unsent = data[os.write(descriptor, data) :]
        except BlockingIOError:
            pass
        except OSError as error:
            raise self._failure(error) from error

    def read(self) -> bytes:
        try:
            descriptor = self._line.fileno()
            # Reading an unplugged port gives nothing, like a quiet one, but asking for this fails.
            waiting = self._line.in_waiting
            return os.read(descriptor, waiting) if waiting else b""
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            # Closing waits up to 30 s for a stuck line to drain.
            if self._line.is_open and self._line.out_waiting > _BACKLOG_BYTES:
                self._line.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._line.close()

    def _failure(self, error: OSError) -> DeviceError:
        return DeviceError(f"{self.path}: the port is gone ({error.strerror or error}).")


def _refuse_a_console(path: str) -> None:
    """A login shell takes no lock, but eats replies and sends its own text."""
    try:
        consoles = ACTIVE_CONSOLES.read_text().split()
    except OSError:
        return
    if Path(os.path.realpath(path)).name in consoles:
        raise InputError(
            f"{path}: busy, as the system's console is on it. "
            "Turn that off with `sudo ./install.sh --pi` and reboot."
        )
