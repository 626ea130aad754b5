"""Garmin's LIDAR-Lite v3. One poll starts a measurement and a later one collects it."""

from cyberpilot.config.devices import RangefinderDevice
from cyberpilot.drivers.i2c import BusMaker, Registers, opening_bus
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.messages import RangeSample

_ADDRESS = 0x62
_COMMAND, _STATUS = 0x00, 0x01
_DISTANCE = 0x8F  # 0x0F, with the bit that steps on to 0x10
_MEASURE_WITH_BIAS_CORRECTION = 0x04
_BALANCED_MODE = {0x02: 0x80, 0x04: 0x08, 0x1C: 0x00}  # its defaults, so a brown-out is harmless
_BUSY = 0x01
_NO_PEAK_OR_ERROR = 0x08 | 0x40

_PERIOD_S = 0.019  # 50 Hz when polled at 200 Hz; more would crowd the IMU off the bus
_MEASURING_S = 0.004  # typical, at its 270 Hz
_STUCK_S = 0.5
_NEAREST_CM, _FARTHEST_CM = 5, 4000  # it reports 1 cm when nothing returns


def open_chip(settings: RangefinderDevice, clock: Clock, make_bus: BusMaker) -> "LidarLite":
    with opening_bus(settings.bus, "devices.rangefinder.bus", make_bus) as bus:
        return LidarLite(Registers(bus, settings.bus, _ADDRESS, "LIDAR-Lite"), clock)


class LidarLite:
    def __init__(self, registers: Registers, clock: Clock) -> None:
        self._registers, self._clock = registers, clock
        # It has no ID, so registers that keep their values have to do.
        for register, value in _BALANCED_MODE.items():
            registers.write(register, value)
        for register, value in _BALANCED_MODE.items():
            if registers.read_after_stop(register, 1)[0] != value:
                raise DeviceError(f"{registers.label} does not answer like one. Is it a v3?")
        self._start()

    def read(self) -> list[RangeSample]:
        now_s = self._clock.monotonic()
        samples = self._collect(now_s) if self._measuring else []
        if not self._measuring and now_s - self._started_s >= _PERIOD_S:
            self._start()
        return samples

    def close(self) -> None:
        self._registers.close()

    def _start(self) -> None:
        self._started_s = self._clock.monotonic()
        self._registers.write(_COMMAND, _MEASURE_WITH_BIAS_CORRECTION)
        self._measuring = True

    def _collect(self, now_s: float) -> list[RangeSample]:
        waited_s = now_s - self._started_s
        status = self._registers.read_after_stop(_STATUS, 1)[0]
        if status & _BUSY:
            if waited_s > _STUCK_S:
                raise DeviceError(f"{self._registers.label} never finishes its measurement.")
            return []
        self._measuring = False
        distance_cm = int.from_bytes(self._registers.read_after_stop(_DISTANCE, 2), "big")
        if status & _NO_PEAK_OR_ERROR or not _NEAREST_CM <= distance_cm <= _FARTHEST_CM:
            return []
        return [RangeSample(self._started_s + min(waited_s, _MEASURING_S) / 2, distance_cm / 100)]
