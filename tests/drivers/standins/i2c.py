"""An I2C bus as Linux presents it. Pass `wires.bus` to a driver as `make_bus`.

A chip has `address`, `write(data, stop)` and `read(length)`.
"""

import ctypes
import errno
import os
import tempfile

from smbus2 import SMBus, i2c_msg

_READ = 0x0001
_BLOCK_LIMIT, _MESSAGE_LIMIT = 32, 8192


def failure(code):
    return OSError(code, os.strerror(code))


class Wires:
    def __init__(self, clock, *chips, number=1, rate_hz=400_000):
        self.clock, self.chips, self.number, self.rate_hz = clock, list(chips), number, rate_hz
        self.open_error = None  # an errno
        self.held_by_kernel = set()  # addresses
        self.stuck_at = None  # a byte that every read gives, as with a shorted data line
        self.after_transfer = lambda: None
        self.open_buses = 0
        self.writes = []  # (address, bytes)
        self.node = tempfile.NamedTemporaryFile()  # noqa: SIM115 (stands for /dev/i2c-N, for locks)

    def bus(self):
        return _Bus(self)

    def transfer(self, messages):
        if any(message.flags & _READ for message in messages[:-1]):
            raise failure(errno.EOPNOTSUPP)  # the Pi's controller allows one read, at the end
        for message in messages:
            if not 0 < message.len <= _MESSAGE_LIMIT:
                raise failure(errno.EINVAL)
            chip = next((chip for chip in self.chips if chip.address == message.addr), None)
            if chip is None:
                raise failure(errno.EREMOTEIO)
            if message.flags & _READ:
                data = chip.read(message.len)
                if self.stuck_at is not None:
                    data = bytes([self.stuck_at]) * message.len
                ctypes.memmove(message.buf, data, message.len)
            else:
                self.writes.append((message.addr, bytes(message)))
                del self.writes[:-1000]
                chip.write(bytes(message), stop=message is messages[-1])
            self.clock.sleep(9 * (message.len + 1) / self.rate_hz)
        self.after_transfer()


class _Bus(SMBus):
    def __init__(self, wires):
        super().__init__()
        self._wires = wires

    def open(self, bus):
        if self._wires.open_error or bus != self._wires.number:
            raise failure(self._wires.open_error or errno.ENOENT)
        self.fd = os.open(self._wires.node.name, os.O_RDWR)
        self._wires.open_buses += 1

    def close(self):
        self._wires.open_buses -= self.fd is not None
        super().close()

    def i2c_rdwr(self, *messages):
        self._wires.transfer(messages)

    def read_byte_data(self, address, register):
        return self.read_i2c_block_data(address, register, 1)[0]

    def read_i2c_block_data(self, address, register, length):
        if length > _BLOCK_LIMIT:
            raise ValueError("block too long")
        if address in self._wires.held_by_kernel:
            raise failure(errno.EBUSY)
        reply = i2c_msg.read(address, length)
        self._wires.transfer([i2c_msg.write(address, [register]), reply])
        return list(reply)
