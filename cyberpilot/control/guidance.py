"""The setpoint of a vehicle in the air: hold, travel, steer, climb and descend."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.braking import Braking, Descent
from cyberpilot.control.enclosure import Enclosure
from cyberpilot.control.path import Path
from cyberpilot.control.steering import Course, Steering
from cyberpilot.control.trajectory import Line, Segment, Setpoint, Stop
from cyberpilot.geometry.rotations import Vec3

_BELOW_ANY_FLOOR_M = 1000.0
_STRAIGHT_DOWN_M_S = 0.2  # across


class Guidance:
    """A queue of segments. A new order starts from the present motion, so nothing jumps.

    If it is `fenced`, every stop is one whose end is known beforehand.
    """

    def __init__(self, settings: ControlSettings, start: Setpoint, fenced: bool = False) -> None:
        self.setpoint = start
        self._settings, self._fenced = settings, fenced
        self._segments: deque[Segment] = deque()
        self._elapsed_s = 0.0
        self.stop()

    @property
    def at_rest(self) -> bool:
        return not self._segments

    @property
    def steering(self) -> bool:
        return isinstance(self._segment, Steering)

    @property
    def _segment(self) -> Segment | None:
        return self._segments[0] if self._segments else None

    @property
    def resting_place_m(self) -> Vec3:
        """Where `brake` would end."""
        return self._braking().at(math.inf).position_m

    def step(self, dt_s: float) -> Setpoint:
        self._elapsed_s += dt_s
        while self._segments:
            segment = self._segments[0]
            self.setpoint = segment.at(self._elapsed_s)
            if self._elapsed_s < segment.duration_s:
                break
            self._elapsed_s -= self._segments.popleft().duration_s
        return self.setpoint

    def preview(self, ahead_s: float) -> Setpoint:
        setpoint, t_s = self.setpoint, self._elapsed_s + ahead_s
        for segment in self._segments:
            setpoint = segment.at(t_s)
            if t_s < segment.duration_s:
                break
            t_s -= segment.duration_s
        return setpoint

    def stop(self) -> Setpoint:
        """Brakes to a hold, and returns where that will be."""
        if self._fenced or isinstance(self._segment, Braking | Steering | Path):
            return self.brake()
        self._begin(gentle := Stop(self.setpoint, self._settings.acceleration_m_s2))
        return gentle.at(gentle.duration_s)

    def brake(self) -> Setpoint:
        """A stop that keeps to a path, and that asking again does not put off."""
        self._begin(braking := self._braking())
        return braking.at(braking.duration_s)

    def _braking(self) -> Braking:
        if isinstance(segment := self._segment, Braking | Steering | Path):
            return segment.braking(self._elapsed_s, self.setpoint)
        return Braking(self._settings, self.setpoint)

    def _begin(self, segment: Segment) -> None:
        self._segments, self._elapsed_s = deque([segment]), 0.0

    def steer(self, course: Course, enclosure: Enclosure | None = None) -> None:
        """To be renewed at each step, as the fence's margin and the time left change."""
        self._begin(Steering(self._settings, self.setpoint, self._braking(), course, enclosure))

    def follow(self, path: Path) -> None:
        self._begin(path)

    def go_to(
        self,
        position_m: Vec3,
        speed_m_s: float,
        yaw_rad: float | None = None,
        triangular: bool = False,
    ) -> None:
        self._add_line(self.stop(), position_m, speed_m_s, yaw_rad, triangular)

    def go_by(self, points_m: Sequence[Vec3], speed_m_s: float) -> None:
        """Straight lines, with a stop at each point."""
        start = self.stop()
        for point_m in points_m:
            self._add_line(start, point_m, speed_m_s)
            start = Setpoint(point_m, start.yaw_rad)

    def _add_line(
        self,
        start: Setpoint,
        position_m: Vec3,
        speed_m_s: float,
        yaw_rad: float | None = None,
        triangular: bool = False,
    ) -> None:
        settings = self._settings
        end = Setpoint(position_m, start.yaw_rad if yaw_rad is None else yaw_rad)
        speed_m_s = min(speed_m_s, settings.max_speed_m_s)
        turn_rad_s = math.radians(settings.turn_rate_deg_s)
        line = Line(start, end, speed_m_s, settings.acceleration_m_s2, turn_rad_s, triangular)
        self._segments.append(line)

    def climb_to(self, z_m: float) -> None:
        x, y, _ = self.stop().position_m
        self.go_to((x, y, z_m), self._settings.climb_m_s)

    def descend(self) -> None:
        """Straight down until told otherwise: the floor's height is not assumed."""
        vx, vy, vz = self.setpoint.velocity_m_s
        steered = isinstance(self._segment, Braking | Steering | Path)
        if steered and vz < 0 and math.hypot(vx, vy) < _STRAIGHT_DOWN_M_S:
            self._begin(Descent(self._settings, self.setpoint))
            return
        x, y, z = self.stop().position_m
        self.go_to((x, y, z - _BELOW_ANY_FLOOR_M), self._settings.descent_m_s)

    def descend_from(self, actual: Setpoint) -> None:
        """The same, at once, from where the vehicle is and whatever its motion across."""
        self.setpoint = replace(actual, velocity_m_s=(0.0, 0.0, 0.0), yaw_rad=self.setpoint.yaw_rad)
        self._segments.clear()
        self.descend()
