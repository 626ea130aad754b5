"""How much flight is left: the time in the air since start-up, and the battery."""

import math

from cyberpilot.config.settings import SafetySettings
from cyberpilot.messages import Severity
from cyberpilot.safety.battery import BatteryWatch


class Endurance:
    def __init__(self, limits: SafetySettings) -> None:
        self.battery = BatteryWatch(limits)
        self.flown_s = 0.0
        self._most_s = limits.max_flight_s or math.inf
        self._missed = False

    @property
    def problem(self) -> str | None:
        """Why it must not take off."""
        if self.flown_s >= self._most_s:
            return "the flight time is used up; change the battery, and restart the pilot"
        return self.battery.problem

    def step(self, t_s: float, flew_s: float) -> tuple[Severity, str] | None:
        """`flew_s` is since the last step. Returns any news."""
        self.flown_s += flew_s
        self.battery.step(t_s)
        was_missed, self._missed = self._missed, self.battery.silent
        if self._missed == was_missed:
            return None
        if self._missed:
            return Severity.WARNING, "The battery sensor is silent; check its wiring"
        return Severity.INFO, "The battery sensor is heard again"
