"""What a script's calls return and raise."""

import math
from dataclasses import dataclass

from cyberpilot.geometry import rotations
from cyberpilot.messages import Phase, PilotState, Vec3


class FlightError(Exception):
    """A call did not do what it was asked. The message says why."""


class Refused(FlightError):
    """The pilot will not do that, for example because the goal is outside the fence."""


class TimedOut(FlightError):
    """The call took too long. The vehicle holds."""


class Aborted(FlightError):
    """The human, the supervisor or the operator has the vehicle, and the script no longer does."""


class NotConnected(FlightError):
    """The pilot is not running, has stopped, or is busy with another mission."""


@dataclass(frozen=True, slots=True)
class Telemetry:
    t_s: float
    """On the flight's clock, which in the simulator is not the computer's."""
    position_m: Vec3
    velocity_m_s: Vec3
    heading_deg: float
    """Anticlockwise from the map's x axis."""
    localised: bool
    """Until this is true, positions count from where the pilot started."""
    engaged: bool
    flying: bool
    """In the air under the pilot's control, or about to be."""
    battery_v: float | None


@dataclass(frozen=True, slots=True)
class Tag:
    id: int
    position_m: Vec3 | None
    """In the map, as seen now. None if the tag's size is not known."""


def as_telemetry(state: PilotState) -> Telemetry:
    return Telemetry(
        state.t_s,
        state.position_m,
        state.velocity_m_s,
        math.degrees(rotations.yaw_of(state.world_from_body)),
        state.localised,
        engaged=state.phase is not Phase.MANUAL,
        flying=state.phase.flying,
        battery_v=state.battery_v,
    )
