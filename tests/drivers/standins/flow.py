"""A PMW3901 on /dev/spidev0.0. Pass `chip.node` to the driver as `make_spi`."""

import errno
import os
import struct
import tempfile

from tests.drivers.standins.i2c import failure


class Pmw3901:
    def __init__(self, clock):
        self.clock = clock
        self.id, self.surface, self.shutter = 0x49, 102, 0x0400
        self.stuck_at = self.open_error = self.transfer_error = None
        self.open_nodes = 0
        self.file = tempfile.NamedTemporaryFile()  # noqa: SIM115 (stands for the node, for locks)
        self.reset()

    def reset(self):
        self.registers = {(0x0E, 0x70): 20, (0x0E, 0x71): 40}  # by bank and number
        self._bank, self._counts = 0, [0, 0]
        self._awake_s = self.clock.monotonic() + 0.001

    def move(self, x, y):
        if self.registers.get((0, 0x40)) == 0x80:  # the table's last entry
            self._counts = [self._counts[0] + x, self._counts[1] + y]

    def node(self, path, mode, rate_hz):
        if self.open_error or path != "/dev/spidev0.0":
            raise failure(self.open_error or errno.ENOENT)
        assert mode in (0, 3) and rate_hz <= 2_000_000
        return _Node(self, rate_hz)

    def answer(self, data):
        if self.transfer_error:
            raise failure(self.transfer_error)
        if self.stuck_at is not None:
            return bytes([self.stuck_at]) * len(data)
        register = data[0] & 0x7F
        if data[0] & 0x80:
            self._write(register, data[1])
            return bytes(2)
        if (self._bank, register) == (0, 0x16):
            counts, self._counts = self._counts, [0, 0]
            motion = 0x30 | 0x80 * any(counts)
            burst = struct.pack("<BBhhB3x", motion, 0xBF, *counts, self.surface)
            return (b"\xff" + burst + struct.pack(">H", self.shutter))[: len(data)]
        known = self.registers | {(0, 0x00): self.id, (0, 0x5F): self.id ^ 0xFF}
        return bytes((0xFF, known.get((self._bank, register), 0)))

    def _write(self, register, value):
        if self.clock.monotonic() < self._awake_s and register != 0x3A:
            return
        if register == 0x7F:
            self._bank = value
        elif (register, value) == (0x3A, 0x5A):
            self.reset()
        else:
            self.registers[self._bank, register] = value


class _Node:
    def __init__(self, chip, rate_hz):
        self._chip, self._rate_hz = chip, rate_hz
        self.fd = os.open(chip.file.name, os.O_RDWR)
        chip.open_nodes += 1

    def transfer(self, data):
        self._chip.clock.sleep(8 * len(data) / self._rate_hz)
        return self._chip.answer(data)

    def close(self):
        os.close(self.fd)
        self._chip.open_nodes -= 1
