"""A Nano at the far end of a pseudo-terminal."""

import os
import pty
import select
import termios
import threading
import time
import tty
from contextlib import contextmanager

from cyberpilot.link.framing import Packet, encode_packet
from cyberpilot.link.protocol import STATUS_KIND

IN_SYNC, OK = b"\x14", b"\x10"
ATMEGA328P = b"\x1e\x95\x0f"
# Bytes between an STK500v1 command and the space that ends it, from Atmel's note AVR061.
ARGUMENT_BYTES = {b"A": 1, b"B": 20, b"E": 5, b"U": 2, b"V": 4, b"d": 3, b"t": 3}


@contextmanager
def plugged_in(serve):
    """Yields a port's path, while a thread calls `serve(descriptor)` over and over."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    stop = threading.Event()

    def run():
        while not stop.is_set():
            serve(ours)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def receive(line, count, timeout_s=0.02):
    data = b""
    while len(data) < count and select.select([line], [], [], timeout_s)[0]:
        data += os.read(line, count - len(data))
    return data


class Nano:
    """A bootloader that hears only its own speed, then a program that sends statuses."""

    def __init__(self, baud=115200, signature=ATMEGA328P, version=1, worn_at=None):
        self.flash = bytearray(b"\xff" * 30720)
        self.running = False
        self._speed = getattr(termios, f"B{baud}")
        self._signature, self._version, self._worn_at = signature, version, worn_at
        self._address = 0

    def __call__(self, line):
        if self.running:
            time.sleep(0.0225)
            if self._version:
                os.write(line, encode_packet(Packet(STATUS_KIND, 0, bytes(28)), self._version))
        elif command := receive(line, 1):
            if termios.tcgetattr(line)[4] == self._speed:
                os.write(line, IN_SYNC + self._obey(line, command) + OK)
            elif command == b" ":
                os.write(line, b"\xfe")  # what a byte at another speed looks like

    def _obey(self, line, command):
        arguments = receive(line, ARGUMENT_BYTES.get(command, 0), 1)
        start, size = self._address, int.from_bytes(arguments[:2], "big")
        if command == b"d":
            self.flash[start : start + size] = receive(line, size, 1)
            if self._worn_at is not None:
                self.flash[self._worn_at] = 0xFF
        assert receive(line, 1, 1) == b" "
        if command == b"U":
            self._address = 2 * int.from_bytes(arguments, "little")
        self.running = command == b"Q"
        page = bytes(self.flash[start : start + size])
        return {b"A": b"\x04", b"V": b"\0", b"u": self._signature, b"t": page}.get(command, b"")
