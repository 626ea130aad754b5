"""A satellite receiver that sends NMEA on a serial port. Nothing is ever written to it."""

import math
from collections import deque
from dataclasses import dataclass

from cyberpilot.config.devices import GnssDevice
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.drivers.serial_port import SerialPort
from cyberpilot.errors import InputError
from cyberpilot.formats.nmea import NmeaFix, NmeaReader, Quality
from cyberpilot.geometry.geodesy import Geodetic, to_map
from cyberpilot.messages import GnssFix, Vec3

_POLL_S = 0.02
_SILENT_S = 2.5  # a receiver at 1 Hz may lose one sentence
_STALE_S = 0.3  # after a longer pause in reading, the ages of the waiting fixes are unknown
_CLOCK_STEP_S = 0.7  # a fix that seems so late marks midnight or a leap second
_TIMING_WINDOW_S = 5.0
_LEAST_SATELLITES = 4  # with fewer, the height is assumed and not measured
_ORIGIN_SIGMA_M = 4.0  # a standalone fix at an HDOP under 2.7
_STILL_M_S = 0.1  # receivers leave the course blank when they barely move

# σ across and up at an HDOP of 1, for a receiver that sends no GST.
_TYPICAL_SIGMA_M = {
    Quality.STANDALONE: (1.5, 3.0),
    Quality.DIFFERENTIAL: (0.8, 1.6),
    Quality.RTK_FLOAT: (0.5, 1.0),
    Quality.RTK_FIXED: (0.02, 0.08),
}
_UNKNOWN_HDOP = 3.0
_MOST_OPTIMISM = 2.5  # GST is believed down to this many times better than typical


@dataclass
class Origin:
    """Outlives the receiver, so that opening it again does not move the map."""

    place: Geodetic | None = None


class NmeaReceiver:
    def __init__(
        self, port: SerialPort, settings: GnssDevice, origin: Origin, clock: Clock
    ) -> None:
        self._port, self._settings, self._origin, self._clock = port, settings, origin, clock
        self._reader = NmeaReader()
        self._delays: deque[tuple[float, float]] = deque()  # when heard, and that less UTC
        self._newest_s = -math.inf
        self._read_s = self._heard_s = self._fresh_from_s = clock.monotonic()
        try:
            while not self._reader.counts.positions:
                clock.sleep(_POLL_S)
                self._listen()
        except DeviceError:
            port.close()
            raise InputError(f"{port.path}: {self._diagnosis()}") from None

    def read(self) -> list[GnssFix]:
        fixes = []
        for fix in self._listen():
            if fix.satellites is not None and fix.satellites < _LEAST_SATELLITES:
                continue
            t_s, sigma_m = self._captured_s(fix), _sigma_m(fix)
            if self._origin.place is None and sigma_m[0] <= _ORIGIN_SIGMA_M:
                self._origin.place = fix.place
            if self._origin.place is not None and t_s > self._newest_s:
                self._newest_s = t_s
                position_m = to_map(fix.place, self._origin.place)
                rtk = fix.quality is Quality.RTK_FIXED
                fixes.append(GnssFix(t_s, position_m, rtk, sigma_m, _velocity_m_s(fix)))
        return fixes

    def close(self) -> None:
        self._port.close()

    def _listen(self) -> list[NmeaFix]:
        data, now_s = self._port.read(), self._clock.monotonic()
        if now_s - self._read_s > _STALE_S:
            self._fresh_from_s = now_s
        self._read_s, before = now_s, self._reader.counts.positions
        fixes = self._reader.feed(data, now_s)
        if self._reader.counts.positions > before:
            self._heard_s = now_s
        elif now_s - self._heard_s > _SILENT_S:
            raise DeviceError(f"{self._port.path}: the GNSS receiver has stopped sending.")
        return [fix for fix in fixes if fix.heard_s > self._fresh_from_s]

    def _captured_s(self, fix: NmeaFix) -> float:
        """The promptest recent fix ties the receiver's clock to ours, free of jitter."""
        delays, delay_s = self._delays, fix.heard_s - fix.utc_s
        while delays and fix.heard_s - delays[0][0] > _TIMING_WINDOW_S:
            delays.popleft()
        if delays and delay_s - delays[-1][1] > _CLOCK_STEP_S:
            delays.clear()
        delays.append((fix.heard_s, delay_s))
        return fix.utc_s + min(delay for _, delay in delays) - self._settings.latency_s

    def _diagnosis(self) -> str:
        counts = self._reader.counts
        if counts.sentences:
            return "the GNSS receiver sends no GGA sentence. Turn GGA and RMC on, at 1 Hz or more."
        if counts.noise_bytes or counts.damaged:
            return (
                f"what arrives at {self._settings.baud} baud is not NMEA. Set devices.gnss.baud "
                "to the receiver's rate (often 9600, 38400 or 115200), and turn its NMEA on."
            )
        return (
            "no GNSS receiver is sending. Check devices.gnss.port, its supply, "
            "and that its TX goes to RX."
        )


def _sigma_m(fix: NmeaFix) -> tuple[float, float]:
    across_m, up_m = _TYPICAL_SIGMA_M[fix.quality]
    if stated_m := fix.sigma_m:
        return max(stated_m[0], across_m / _MOST_OPTIMISM), max(stated_m[1], up_m / _MOST_OPTIMISM)
    dilution = max(fix.hdop or _UNKNOWN_HDOP, 1.0)
    return across_m * dilution, up_m * dilution


def _velocity_m_s(fix: NmeaFix) -> Vec3 | None:
    if fix.speed_m_s is None:
        return None
    if fix.course_deg is None:
        return (0.0, 0.0, 0.0) if fix.speed_m_s < _STILL_M_S else None
    course_rad = math.radians(fix.course_deg)
    return (fix.speed_m_s * math.sin(course_rad), fix.speed_m_s * math.cos(course_rad), 0.0)
