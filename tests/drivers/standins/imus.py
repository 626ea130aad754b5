"""IMUs at register level. Rates, ranges and FIFO contents follow from what was written to them.

`motion(t_s)` gives (rad/s, m/s²) in the chip's axes. `taken_s` lists when each batched sample
was true.
"""

import math
import random
import struct
from collections import deque

G = 9.80665


def level(t_s):
    return (0.0, 0.0, 0.0), (0.0, 0.0, G)


class _Imu:
    start_up_s = 0.07  # of rubbish, after the sensors are turned on
    delay_s = 0.0

    def __init__(self, clock, motion=level, rate_error=0.0, address=None, noise_counts=0.0, seed=0):
        self.clock, self.motion, self.rate_error = clock, motion, rate_error
        self.address = address or self.usual_address
        self.noise_counts, self._rng = noise_counts, random.Random(seed)
        self.stalled = False  # configured, but its oscillator has stopped
        self.taken_s = deque(maxlen=100_000)
        self.brown_out()

    def brown_out(self):
        self.registers = bytearray(256)
        for register, value in self.defaults.items():
            self.registers[register] = value
        self.fifo, self.overrun = deque(), False
        self._pointer, self._next_s, self._awake_s, self._resetting_until_s = 0, None, 0.0, 0.0

    def write(self, data, stop):
        self.run()
        self._pointer = data[0]
        for value in data[1:]:
            if self._pointer == self.reset[0] and value & self.reset[1]:
                self.brown_out()
                self._resetting_until_s = self.clock.monotonic() + self.reset_s
            elif self.clock.monotonic() >= self._resetting_until_s:
                self.registers[self._pointer] = value
                self._written(self._pointer, value)
                self._pointer = self._following(self._pointer)
        self.run()

    def read(self, length):
        self.run()
        data = bytearray()
        for _ in range(length):
            data.append(self._byte(self._pointer))
            self._pointer = self._following(self._pointer)
        return bytes(data)

    def run(self):
        """Takes the samples that have fallen due."""
        now_s, rate_hz = self.clock.monotonic(), self._rate_hz() * (1 + self.rate_error)
        if not rate_hz or self.stalled:
            self._next_s = None
            return
        if self._next_s is None:
            self._awake_s, self._next_s = now_s, now_s + self._rng.random() / rate_hz
        while self._next_s <= now_s:
            gyro, accel = self.motion(self._next_s - self.delay_s)
            per_deg_s, per_g = self._sensitivities()
            exact = [math.degrees(v) * per_deg_s for v in gyro] + [v / G * per_g for v in accel]
            if self._next_s < self._awake_s + self.start_up_s:
                exact = [self._rng.uniform(-30_000, 30_000) for _ in exact]
            noisy = (round(self._rng.gauss(v, self.noise_counts)) for v in exact)
            if self._batch([min(max(v, -self.top_count), self.top_count) for v in noisy]):
                self.taken_s.append(self._next_s - self.delay_s)
            self._next_s += 1 / rate_hz

    def _push(self, items, capacity):
        self.fifo.extend(items)
        while len(self.fifo) > capacity:
            self.fifo.popleft()
            self.overrun = True


class _Lsm6(_Imu):
    usual_address, reset, reset_s, top_count = 0x6B, (0x12, 0x01), 50e-6, 32_764

    def _rate_hz(self):
        codes = {self.registers[0x10] >> 4, self.registers[0x11] >> 4}
        return 0 if 0 in codes else 6.5 * 2 ** min(codes)

    def _sensitivities(self):
        mg = (0.061, 0.488, 0.122, 0.244)[self.registers[0x10] >> 2 & 3]
        mdps = (8.75, 17.5, 35, 70)[self.registers[0x11] >> 2 & 3]
        return 1000 / (4.375 if self.registers[0x11] & 2 else mdps), 1000 / mg

    def _following(self, register):
        if not self.registers[0x12] & 0x04:
            return register
        return self.output[0] if register == self.output[-1] else (register + 1) % 256

    def _written(self, register, value):
        if register == 0x0A and value & 7 == 0:
            self.fifo.clear()
            self.overrun = False

    def _continuous(self):
        return self.registers[0x0A] & 7 == 6


class Lsm6ds33(_Lsm6):
    defaults = {0x0F: 0x69, 0x12: 0x04, 0x18: 0x38, 0x19: 0x38}  # noqa: RUF012
    output = (0x3E, 0x3F)

    def _batch(self, counts):
        same_rate = self.registers[0x0A] >> 3 == self.registers[0x10] >> 4
        if batching := self._continuous() and same_rate and self.registers[0x08] == 0x09:
            self._push(enumerate(counts), 4096)
        return batching

    def _byte(self, register):
        place, word = self.fifo[0] if self.fifo else (0, 0)
        if register == 0x3F and self.fifo:
            self.fifo.popleft()
            self.overrun = False
        if 0x3A <= register <= 0x3F:
            words = len(self.fifo)
            flags = self.overrun << 14 | (words > 4089) << 13 | (words == 0) << 12
            return struct.pack("<HHh", words % 4096 | flags, place, word)[register - 0x3A]
        return self.registers[register]


class Lsm6dso(_Lsm6):
    defaults = {0x0F: 0x6C, 0x12: 0x04, 0x18: 0xE0}  # noqa: RUF012
    output = range(0x78, 0x7F)
    _slot = 0
    _late = None

    def _batch(self, counts):
        if not (self._continuous() and self.registers[0x09] == 0x11 * (self.registers[0x10] >> 4)):
            return False
        self._slot = (self._slot + 1) % 4
        records = [self._record(1, counts[:3]), self._record(2, counts[3:])]
        self._rng.shuffle(records)  # only the tags say which is which
        self._push(records, 438)
        self._late = self._next_s + 100e-6  # the second record shows a moment after the first
        return True

    def _record(self, sensor, counts):
        tag = sensor << 3 | self._slot << 1
        return struct.pack("<B3h", tag | tag.bit_count() % 2, *counts)

    def _byte(self, register):
        if register in (0x3A, 0x3B):
            hidden = bool(self.fifo) and self.clock.monotonic() < (self._late or 0)
            return struct.pack("<H", len(self.fifo) - hidden | self.overrun << 14)[register - 0x3A]
        if register in self.output and self.fifo:
            self.overrun = False
            return (self.fifo.popleft() if register == 0x7E else self.fifo[0])[register - 0x78]
        return self.registers[register]


class Mpu6050(_Imu):
    usual_address, reset, reset_s, top_count = 0x68, (0x6B, 0x80), 0.05, 32_767
    defaults = {0x75: 0x68, 0x6B: 0x40}  # noqa: RUF012

    @property
    def delay_s(self):
        return (0.98, 1.9, 2.8, 4.8, 8.3, 13.4, 18.6)[self.registers[0x1A] & 7] / 1000

    def _rate_hz(self):
        base_hz = 1000 if self.registers[0x1A] & 7 else 8000
        return 0 if self.registers[0x6B] & 0x40 else base_hz / (1 + self.registers[0x19])

    def _sensitivities(self):
        gyro, accel = (self.registers[register] >> 3 & 3 for register in (0x1B, 0x1C))
        return (131, 65.5, 32.8, 16.4)[gyro], 16384 >> accel

    def _following(self, register):
        return register if register == 0x74 else (register + 1) % 256

    def _written(self, register, value):
        if register == 0x6A and value & 0x04:
            self.registers[0x6A] &= ~0x04
            if not value & 0x40:
                self.fifo.clear()

    def _batch(self, counts):
        if not self.registers[0x6A] & 0x40:
            return False
        masks = (0x08, 0x08, 0x08, 0x80, 0x40, 0x20, 0x10)
        for mask, word in zip(masks, [*counts[3:], -3920, *counts[:3]], strict=True):
            if self.registers[0x23] & mask:
                self._push(struct.pack(">h", word), 1024)
        return True

    def _byte(self, register):
        if register in (0x72, 0x73):
            return struct.pack(">H", len(self.fifo))[register - 0x72]
        return self.fifo.popleft() if register == 0x74 and self.fifo else self.registers[register]
