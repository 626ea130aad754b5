"""Benewake's TFmini-S, as it leaves the factory: centimetres, 100 times a second."""

import struct

from cyberpilot.config.devices import RangefinderDevice
from cyberpilot.drivers.i2c import BusMaker
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.drivers.serial_port import SerialPort
from cyberpilot.errors import InputError
from cyberpilot.messages import RangeSample

_BAUD = 115_200
_HEADER = b"\x59\x59"
_FRAME_BYTES = 9
_PERIOD_S = 0.01
_SILENT_S = 0.5
_STALE_S = 1.0  # after a longer pause the kernel may have dropped bytes, so ages are unknown
_NEAREST_CM, _FARTHEST_CM = 10, 1200  # its error codes, -1, -2 and -4, fall outside too
_WEAKEST, _SATURATED = 100, 0xFFFF


def open_chip(settings: RangefinderDevice, clock: Clock, make_bus: BusMaker) -> "TfMini":
    return TfMini(SerialPort(settings.port, _BAUD, "devices.rangefinder.port"), clock)


class TfMini:
    def __init__(self, port: SerialPort, clock: Clock) -> None:
        self._port, self._clock = port, clock
        self._bytes = b""
        self._read_s = self._heard_s = opened_s = clock.monotonic()
        try:
            while self._heard_s == opened_s:
                clock.sleep(_PERIOD_S)
                self.read()
        except DeviceError:
            port.close()
            raise InputError(
                f"{port.path}: no TFmini-S is sending. Check devices.rangefinder.port, "
                "the 5 V supply, "
                f"that its TX goes to RX, and that it is in UART mode at {_BAUD} baud."
            ) from None

    def read(self) -> list[RangeSample]:
        self._bytes += self._port.read()
        now_s = self._clock.monotonic()
        pause_s, self._read_s = now_s - self._read_s, now_s
        frames = self._take_frames()
        if frames:
            self._heard_s = now_s
        elif now_s - self._heard_s > _SILENT_S:
            raise DeviceError(f"{self._port.path}: the TFmini-S has stopped sending.")
        if not frames or pause_s > _STALE_S:
            return []
        step_s = min(_PERIOD_S, pause_s / len(frames))
        return [
            RangeSample(now_s - (len(frames) - index - 0.5) * step_s, distance_cm / 100)
            for index, (distance_cm, strength) in enumerate(frames)
            if _NEAREST_CM <= distance_cm <= _FARTHEST_CM and _WEAKEST <= strength < _SATURATED
        ]

    def close(self) -> None:
        self._port.close()

    def _take_frames(self) -> list[tuple[int, ...]]:
        data, frames, start = self._bytes, [], 0
        while 0 <= (at := data.find(_HEADER, start)) <= len(data) - _FRAME_BYTES:
            if sum(data[at : at + 8]) & 0xFF == data[at + 8]:
                frames.append(struct.unpack_from("<HH", data, at + 2))
                start = at + _FRAME_BYTES
            else:
                start = at + 1
        self._bytes = data[max(start, len(data) - _FRAME_BYTES + 1) :]
        return frames
