"""A chip's counts as timed samples in the body's axes."""

import math

from cyberpilot.config.devices import ImuDevice, body_from_chip
from cyberpilot.drivers.i2c import TransferError
from cyberpilot.drivers.imu.chip import Chip, Counts
from cyberpilot.drivers.imu.timeline import Timeline
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.messages import ImuSample

_SETTLE_S = 0.1  # a gyro's first samples are rubbish
_CHECK_PERIOD_S = 0.1  # how long a wrong range could go unnoticed
_SUSPECT_S = 0.012  # without a sample, before the configuration is checked at every poll
_SILENT_S = 0.1  # without a sample, before giving up; also less than any FIFO holds
_CLIPPED_COUNTS = 32_700  # some chips stop a few counts short of 32767


class FifoImu:
    def __init__(self, chip: Chip, settings: ImuDevice, clock: Clock) -> None:
        self.name, self.rate_hz = chip.name, chip.rate_hz
        self.clipped_samples = 0
        self._chip, self._clock = chip, clock
        # For each of the body's six readings: the count it comes from, a factor and an offset.
        self._gyro: list[tuple[int, float]] = []
        self._accel: list[tuple[int, float, float]] = []
        for row in body_from_chip(settings.axes).tolist():
            sign = sum(row)
            axis = row.index(sign)
            scale = sign * settings.accel_scale[axis]
            m_s2_per_count = scale * chip.accel_g_per_count * GRAVITY_M_S2
            self._gyro.append((axis, sign * math.radians(chip.gyro_deg_s_per_count)))
            self._accel.append((3 + axis, m_s2_per_count, scale * settings.accel_bias_m_s2[axis]))

        chip.configure(clock)
        clock.sleep(_SETTLE_S)
        chip.check_configuration()
        self._timeline = Timeline(chip.rate_hz, *self._clear_fifo())
        self._checked_s = self._heard_s = clock.monotonic()
        self._polled = False
        self._out_of_step = False

    @property
    def lost_samples(self) -> int:
        return self._timeline.missed_samples + self._chip.torn_samples

    def read(self) -> list[ImuSample]:
        """Rides out a glitch on the bus, at the cost of the samples that were waiting."""
        try:
            if self._out_of_step:
                self._timeline.skip(*self._clear_fifo())
                self._out_of_step = False
                return []
            return self._poll()
        except TransferError:
            self._out_of_step = True  # part of a sample may have left the FIFO
            if self._clock.monotonic() - self._heard_s > _SILENT_S:
                raise
            return []

    def _poll(self) -> list[ImuSample]:
        chip, timeline = self._chip, self._timeline
        before_s = self._clock.monotonic()
        length = chip.fifo_bytes()
        after_s = self._clock.monotonic()
        polled, self._polled = self._polled, True
        if length is None:
            self._recover_from_overrun(after_s)
            if not polled:  # nobody was listening yet
                timeline.missed_samples = 0
            return []
        torn_before = chip.torn_samples
        rows = chip.fetch(length) if length else []
        if rows:
            self._heard_s = before_s
        self._watch(before_s)
        torn = chip.torn_samples - torn_before
        stamps_s = timeline.stamps(torn + len(rows), before_s, after_s)[torn:]
        return list(map(self._sample, stamps_s, rows))

    def close(self) -> None:
        self._chip.registers.close()

    def _sample(self, t_s: float, counts: Counts) -> ImuSample:
        if max(counts) >= _CLIPPED_COUNTS or min(counts) <= -_CLIPPED_COUNTS:
            self.clipped_samples += 1
        gx, gy, gz = [counts[index] * factor for index, factor in self._gyro]
        ax, ay, az = [counts[index] * factor - offset for index, factor, offset in self._accel]
        return ImuSample(t_s - self._chip.filter_delay_s, (gx, gy, gz), (ax, ay, az))

    def _watch(self, now_s: float) -> None:
        silent_s = now_s - self._heard_s
        if silent_s > _SUSPECT_S or now_s - self._checked_s > _CHECK_PERIOD_S:
            self._checked_s = now_s
            self._chip.check_configuration()
        if silent_s > _SILENT_S:
            raise DeviceError(f"{self._chip.registers.label} has stopped sampling.")

    def _recover_from_overrun(self, now_s: float) -> None:
        """What an overrun leaves is old and may be out of step, so all of it is dropped."""
        self._chip.check_configuration()
        if now_s - self._heard_s < _SILENT_S:
            raise DeviceError(f"{self._chip.registers.label} sent a garbled FIFO count.")
        before_s, after_s = self._clear_fifo()
        self._timeline.skip(before_s, after_s)
        self._heard_s = after_s

    def _clear_fifo(self) -> tuple[float, float]:
        before_s = self._clock.monotonic()
        self._chip.clear_fifo()
        return before_s, self._clock.monotonic()
