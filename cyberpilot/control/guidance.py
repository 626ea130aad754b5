"""The setpoint of a vehicle in the air: hold, travel, climb and descend."""

import math
from collections import deque
from dataclasses import replace

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.trajectory import Line, Segment, Setpoint, Stop
from cyberpilot.geometry.rotations import Vec3

_BELOW_ANY_FLOOR_M = 1000.0


class Guidance:
    """A queue of segments. Each new order stops the present motion first, so nothing jumps."""

    def __init__(self, settings: ControlSettings, start: Setpoint) -> None:
        self.setpoint = start
        self._settings = settings
        self._segments: deque[Segment] = deque()
        self._elapsed_s = 0.0
        self.stop()

    @property
    def at_rest(self) -> bool:
        return not self._segments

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
        braking = Stop(self.setpoint, self._settings.acceleration_m_s2)
        self._segments = deque([braking])
        self._elapsed_s = 0.0
        return braking.at(braking.duration_s)

    def go_to(
        self,
        position_m: Vec3,
        speed_m_s: float,
        yaw_rad: float | None = None,
        triangular: bool = False,
    ) -> None:
        start, settings = self.stop(), self._settings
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
        x, y, z = self.stop().position_m
        self.go_to((x, y, z - _BELOW_ANY_FLOOR_M), self._settings.descent_m_s)

    def descend_from(self, actual: Setpoint) -> None:
        """The same, at once, from where the vehicle is and whatever its motion across."""
        self.setpoint = replace(actual, velocity_m_s=(0.0, 0.0, 0.0), yaw_rad=self.setpoint.yaw_rad)
        self.descend()
