"""Rangefinders at byte and register level. `range_m(t_s)` is None when nothing returns."""

import struct


def tfmini_frame(distance_cm, strength=1500, celsius=40):
    body = b"YY" + struct.pack("<3H", distance_cm % 65536, strength % 65536, (celsius + 256) * 8)
    return body + bytes([sum(body) % 256])


class TfMini:
    """Each call of `run` sends the frames that have fallen due."""

    def __init__(self, clock, terminal, range_m):
        self.clock, self.terminal, self.range_m = clock, terminal, range_m
        self.powered = True
        self._next_s = clock.monotonic() + 0.0037

    def run(self):
        data = b""
        while self._next_s <= self.clock.monotonic():
            range_m = self.range_m(self._next_s)
            data += tfmini_frame(-1, 20) if range_m is None else tfmini_frame(round(range_m * 100))
            self._next_s += 0.01
        if self.powered:
            self.terminal.send(data)


class LidarLite:
    address = 0x62

    def __init__(self, clock, range_m, measuring_s=0.004):
        self.clock, self.range_m, self.measuring_s = clock, range_m, measuring_s
        self.brown_out()

    def brown_out(self):
        self.registers = bytearray(128)
        self.registers[0x02], self.registers[0x04] = 0x80, 0x08
        self._pointer, self._started_s = None, None

    def write(self, data, stop):
        self._pointer = data[0] if stop else None  # after a repeated start it reads zeros
        if data in (b"\x00\x03", b"\x00\x04"):
            self._started_s = self.clock.monotonic()
            self.registers[0x01] |= 0x01
        elif len(data) == 2:
            self.registers[data[0]] = data[1]

    def read(self, length):
        if self._started_s and self.clock.monotonic() >= self._started_s + self.measuring_s:
            range_m = self.range_m(self._started_s + self.measuring_s / 2)
            self.registers[0x01] = 0x28 if range_m is None else 0x20
            self.registers[0x0F:0x11] = struct.pack(">H", round((range_m or 0.01) * 100))
            self._started_s = None
        if self._pointer is None:
            return bytes(length)
        first, step = self._pointer & 0x7F, self._pointer >> 7
        return bytes(self.registers[first + index * step] for index in range(length))
