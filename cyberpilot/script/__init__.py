"""Fly from Python. The same script runs in the simulator and on the aircraft.

Only what is listed here is public. It keeps working in every later release.
"""

from cyberpilot.script.drone import Drone, connect
from cyberpilot.script.results import (
    Aborted,
    FlightError,
    NotConnected,
    Refused,
    Tag,
    Telemetry,
    TimedOut,
)

__all__ = [
    "Aborted",
    "Drone",
    "FlightError",
    "NotConnected",
    "Refused",
    "Tag",
    "Telemetry",
    "TimedOut",
    "connect",
]
