"""NMEA 0183: position from GGA, velocity from RMC, and accuracy from GST.

Its checksum passes one damaged sentence in 256, so every field that is used is checked too.
"""

import math
import operator
import re
from dataclasses import dataclass, field
from enum import StrEnum
from functools import reduce
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, decode, read_bytes
from cyberpilot.geometry.geodesy import Geodetic

LIMIT_BYTES = 50 * MEGABYTE  # over two hours of every usual sentence at 10 Hz

_LONGEST_BYTES = 400  # the standard says 82, and makers' own sentences pass that
_BODY = rb"[A-Z][^$*\x00-\x1f\x7f-\xff]{0,%d}" % _LONGEST_BYTES
_SENTENCE = re.compile(rb"\$(%s)(?:\*([0-9A-Fa-f]{2}))?" % _BODY)
_UNFINISHED = re.compile(rb"\$(?:%s(?:\*[0-9A-Fa-f]?)?)?" % _BODY)
_COMMENT = re.compile(rb"(?:\A(?:\xef\xbb\xbf)?|[\r\n])#[^\r\n]*")
_DECIMAL = re.compile(r"[-+]?(?:\d{1,6}(?:\.\d*)?|\.\d+)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{2,3})([0-5]\d(?:\.\d*)?)")
_KNOT_M_S = 1852 / 3600
_ACCURACY_KEPT_S = 2.0  # GST is often sent less often than GGA


class Quality(StrEnum):
    STANDALONE = "standalone"
    DIFFERENTIAL = "differential"
    RTK_FLOAT = "rtk float"
    RTK_FIXED = "rtk fixed"


# The rest are no fix, dead reckoning, a position typed in, and a simulation.
_QUALITIES = {
    "1": Quality.STANDALONE,
    "2": Quality.DIFFERENTIAL,
    "3": Quality.STANDALONE,
    "4": Quality.RTK_FIXED,
    "5": Quality.RTK_FLOAT,
    "9": Quality.DIFFERENTIAL,
}


@dataclass(frozen=True, slots=True)
class NmeaFix:
    utc_s: float  # since midnight
    heard_s: float  # as given to `feed` with its first sentence
    place: Geodetic  # the height is above sea level
    quality: Quality
    satellites: int | None
    hdop: float | None
    speed_m_s: float | None = None
    course_deg: float | None = None  # clockwise from true north
    sigma_m: tuple[float, float] | None = None  # across (each axis) and up


@dataclass(slots=True)
class Counts:
    sentences: int = 0  # whole, of any kind
    damaged: int = 0  # cut short, or with a wrong or no checksum, or an impossible field
    noise_bytes: int = 0  # between sentences, not counting white space
    positions: int = 0  # GGA sentences, with a fix or without


@dataclass(slots=True)
class _Epoch:
    """The sentences that bear one time."""

    utc_s: float = math.nan
    heard_s: float = math.nan
    kinds: set[str] = field(default_factory=set)
    position: tuple[Geodetic, Quality, int | None, float | None] | None = None
    motion: tuple[float | None, float | None] = (None, None)
    sigma_m: tuple[float, float] | None = None
    given: bool = False


class NmeaReader:
    """Takes bytes in pieces of any size.

    Receivers differ in the order of their sentences, so a fix is given as soon as it has every
    kind that the one before had, or else when the next begins.
    """

    def __init__(self) -> None:
        self.counts = Counts()
        self._unfinished = b""
        self._epoch = _Epoch()
        self._expected: set[str] = set()
        self._accurate = _Epoch()  # the last with both GGA and GST
        self._fixes: list[NmeaFix] = []

    def feed(self, data: bytes, now_s: float = 0.0) -> list[NmeaFix]:
        data = self._unfinished + data
        last = data.rfind(b"$")
        end = last if last >= 0 and _UNFINISHED.fullmatch(data, last) else len(data)
        self._unfinished = data[end:]
        at = 0
        for found in _SENTENCE.finditer(data, 0, end):
            self._pass_over(data[at : found.start()])
            self._take(found[1], found[2], now_s)
            at = found.end()
        self._pass_over(data[at:end])
        fixes, self._fixes = self._fixes, []
        return fixes

    def finish(self) -> list[NmeaFix]:
        """At the end of a file."""
        self._give()
        return self.feed(b"\n")

    def _pass_over(self, data: bytes) -> None:
        self.counts.noise_bytes += len(data.translate(None, b" \t\r\n"))

    def _take(self, body: bytes, checksum: bytes | None, now_s: float) -> None:
        try:
            if checksum is None or reduce(operator.xor, body) != int(checksum, 16):
                raise ValueError
            if body[2:6] in (b"GGA,", b"RMC,", b"GST,") and not body.startswith(b"P"):
                name, *fields = body.decode().split(",")
                self._join(name[2:], fields, now_s)
        except ValueError:
            self.counts.damaged += 1
        else:
            self.counts.sentences += 1

    def _join(self, kind: str, fields: list[str], now_s: float) -> None:
        position = _position(fields) if kind == "GGA" else None
        motion = _motion(fields) if kind == "RMC" else None
        sigma_m = _sigma_m(fields) if kind == "GST" else None
        utc_s = _utc_s(fields[0]) if fields[0] else None  # blank until it has heard a satellite
        self.counts.positions += kind == "GGA"
        if utc_s is None:
            return
        if utc_s != self._epoch.utc_s:
            self._give()
            self._expected, self._epoch = self._epoch.kinds, _Epoch(utc_s, now_s)
        epoch = self._epoch
        epoch.kinds.add(kind)
        epoch.position = position or epoch.position
        epoch.motion = motion or epoch.motion
        epoch.sigma_m = sigma_m or epoch.sigma_m
        if epoch.position and epoch.sigma_m:
            self._accurate = epoch
        if self._expected and epoch.kinds >= self._expected:
            self._give()

    def _give(self) -> None:
        epoch, accurate = self._epoch, self._accurate
        if epoch.given or epoch.position is None:
            return
        epoch.given = True
        alike = accurate.position is not None and accurate.position[1] is epoch.position[1]
        recent = 0 <= epoch.utc_s - accurate.utc_s <= _ACCURACY_KEPT_S
        sigma_m = accurate.sigma_m if alike and recent else None
        self._fixes.append(
            NmeaFix(epoch.utc_s, epoch.heard_s, *epoch.position, *epoch.motion, sigma_m)
        )


def _position(fields: list[str]) -> tuple[Geodetic, Quality, int | None, float | None] | None:
    _, north, north_sign, east, east_sign, code, satellites, hdop, height, unit, *_ = fields
    if code not in _QUALITIES or (height_m := _number(height, -math.inf)) is None:
        return None
    if unit != "M":
        raise ValueError
    latitude, longitude = _degrees(north, north_sign, "NS"), _degrees(east, east_sign, "EW")
    count = int(satellites) if satellites else None
    return (latitude, longitude, height_m), _QUALITIES[code], count, _number(hdop)


def _motion(fields: list[str]) -> tuple[float, float | None] | None:
    _, status, _, _, _, _, knots, course, *_ = fields
    if status != "A" or (speed := _number(knots)) is None:
        return None
    return speed * _KNOT_M_S, _number(course, most=360)


def _sigma_m(fields: list[str]) -> tuple[float, float] | None:
    north_m, east_m, up_m = map(_number, fields[5:8])
    if not (north_m and east_m and up_m):
        return None
    return math.hypot(north_m, east_m) / math.sqrt(2), up_m


def _number(text: str, least: float = 0.0, most: float = math.inf) -> float | None:
    if text and not (_DECIMAL.fullmatch(text) and least <= float(text) <= most):
        raise ValueError
    return float(text) if text else None


def _utc_s(text: str) -> float:
    if not (parts := _TIME.fullmatch(text)):
        raise ValueError
    return 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3])


def _degrees(text: str, sign: str, signs: str) -> float:
    if not (parts := _ANGLE.fullmatch(text)) or sign not in tuple(signs):
        raise ValueError
    degrees = int(parts[1]) + float(parts[2]) / 60
    if degrees > (90 if signs == "NS" else 180):
        raise ValueError
    return degrees if sign == signs[0] else -degrees


@dataclass(frozen=True)
class NmeaLog:
    fixes: tuple[NmeaFix, ...]
    counts: Counts


def looks_like_nmea(head: str) -> bool:
    """From the start of a file."""
    return _parse(head.encode(errors="replace")).counts.sentences > 0


def read_nmea_file(path: Path) -> NmeaLog:
    """A capture of a receiver. Lines that begin with # are comments."""
    data = read_bytes(path, LIMIT_BYTES)
    # A capture may hold binary messages too, so it is taken for saved text only as a last resort.
    if not (log := _parse(data)).counts.sentences:
        log = _parse(decode(data, path).encode())
    if not log.counts.sentences:
        raise InputError(
            f"{path}: holds no whole NMEA sentence with a good checksum. "
            "Capture it again at the receiver's baud rate, with NMEA turned on."
        )
    return log


def _parse(data: bytes) -> NmeaLog:
    reader = NmeaReader()
    fixes = (*reader.feed(_COMMENT.sub(b"\n", data)), *reader.finish())
    return NmeaLog(fixes, reader.counts)
