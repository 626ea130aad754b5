"""A satellite receiver at byte level. Its position is metres east and north of `PLACE`."""

import math
from collections import deque

PLACE = (-27.25, -153.05, 40.0)


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


def metres_per_degree():
    """North and east at `PLACE`, from WGS 84's two radii of curvature."""
    latitude, e2 = math.radians(PLACE[0]), 6.69437999014e-3
    w = math.sqrt(1 - e2 * math.sin(latitude) ** 2)
    meridian_m, normal_m = 6378137 * (1 - e2) / w**3 + PLACE[2], 6378137 / w + PLACE[2]
    return math.radians(meridian_m), math.radians(normal_m * math.cos(latitude))


def _angle(degrees, width, signs):
    whole, minutes = divmod(abs(degrees) * 60, 60)
    return f"{whole:0{width}.0f}{minutes:010.7f},{signs[degrees < 0]}"


class Receiver:
    """Each call of `run` sends the bytes that the line has had time for."""

    def __init__(self, clock, terminal, velocity_m_s=(0.0, 0.0), utc_s=43_200.0):
        self.clock, self.terminal, self.velocity_m_s = clock, terminal, velocity_m_s
        self.period_s, self.latency_s, self.baud = 0.1, lambda: 0.1, 38_400
        self.order, self.quality, self.satellites, self.hdop = ("RMC", "GSV", "GGA"), 1, 12, 0.9
        self.garble = lambda data: data
        self._zero_s = self._next_s = self._free_s = clock.monotonic()
        self._utc_s, self._line = utc_s, deque()

    def east_north_m(self, t_s):
        return tuple(part * (t_s - self._zero_s) for part in self.velocity_m_s)

    def run(self):
        while self._next_s <= self.clock.monotonic():
            self._free_s = max(self._free_s, self._next_s + self.latency_s())
            for byte in self.garble(self._burst(self._next_s)):
                self._line.append((self._free_s, byte))
                self._free_s += 10 / self.baud
            self._next_s += self.period_s
        data = bytearray()
        while self._line and self._line[0][0] <= self.clock.monotonic():
            data.append(self._line.popleft()[1])
        self.terminal.send(bytes(data))

    def _burst(self, t_s):
        minutes, seconds = divmod(round(self._utc_s + t_s - self._zero_s, 2) % 86400, 60)
        utc = f"{minutes // 60:02.0f}{minutes % 60:02.0f}{seconds:05.2f}"
        (east_m, north_m), (north_scale, east_scale) = self.east_north_m(t_s), metres_per_degree()
        place = f"{_angle(PLACE[0] + north_m / north_scale, 2, 'NS')},"
        place += _angle(PLACE[1] + east_m / east_scale, 3, "EW")
        knots = math.hypot(*self.velocity_m_s) / 0.514444
        course = f"{math.degrees(math.atan2(*self.velocity_m_s)) % 360:.2f}" if knots else ""
        fix = f"{self.quality},{self.satellites:02},{self.hdop}"
        bodies = {
            "GGA": f"GNGGA,{utc},{place},{fix},{PLACE[2]},M,-21.3,M,,",
            "RMC": f"GNRMC,{utc},{'AV'[not self.quality]},{place},{knots:.3f},{course},010126,,,A",
            "GST": f"GNGST,{utc},1.2,,,,0.03,0.04,0.06",
            "GSV": "GPGSV,1,1,01,01,53,280,36",
        }
        return b"".join(sentence(bodies[kind]) for kind in self.order)
