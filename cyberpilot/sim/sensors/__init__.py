"""Sensors: from the true vehicle and scene to the samples that real ones would give."""

from typing import Protocol

from cyberpilot.messages import (
    Battery,
    FlowSample,
    Frame,
    GnssFix,
    Grip,
    ImuSample,
    RangeSample,
)
from cyberpilot.missions.senses import Depth, View

Sample = ImuSample | Frame | RangeSample | Depth | View | GnssFix | FlowSample | Battery | Grip


class Sensor(Protocol):
    period_s: float

    def read(self, t_s: float) -> tuple[float, Sample] | None:
        """Called once a period, with the vehicle at `t_s`: a sample and when it is delivered."""
