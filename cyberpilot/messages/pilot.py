"""What the pilot says."""

from dataclasses import dataclass
from enum import StrEnum

from cyberpilot.messages.parts import Quat, Vec3


class Phase(StrEnum):
    MANUAL = "manual"
    GROUNDED = "grounded"
    TAKING_OFF = "taking off"
    HOLDING = "holding"
    TRAVELLING = "travelling"
    LANDING = "landing"
    LANDED = "landed"

    @property
    def standing(self) -> bool:
        """Engaged, and on the ground."""
        return self in (Phase.GROUNDED, Phase.LANDED)

    @property
    def flying(self) -> bool:
        """Engaged, and in the air. In `MANUAL` it is neither, as the pilot cannot tell."""
        return self is not Phase.MANUAL and not self.standing


class Action(StrEnum):
    """The supervisor's verdicts, from mildest to gravest."""

    CARRY_ON = "carry on"
    HOLD = "hold"
    RETURN = "return"
    LAND = "land"
    DESCEND_BLIND = "descend blind"
    HAND_BACK = "hand back"

    @property
    def overrules(self) -> bool:
        """The supervisor has taken the flight over, and requests are refused."""
        return self not in (Action.CARRY_ON, Action.HOLD)


@dataclass(frozen=True, slots=True)
class PilotState:
    """What one control step believed and wanted. The setpoint is None when not engaged."""

    t_s: float
    phase: Phase
    action: Action
    localised: bool  # false until a mapped tag is seen; positions count from the start till then
    position_m: Vec3
    velocity_m_s: Vec3
    world_from_body: Quat
    setpoint_m: Vec3 | None
    setpoint_yaw_rad: float | None
    home_m: Vec3 | None  # where it was engaged
    hover_throttle_us: float
    done_request: int  # the last request that was completed, or 0
    refused_request: int = 0  # the last one that was refused
    refusal: str = ""  # why it was
    reason: str = ""  # for the supervisor's action, or why engaging would be refused
    setpoint_velocity_m_s: Vec3 | None = None
    battery_v: float | None = None
    fix_age_s: float | None = None  # since a tag, odometry, flow or GNSS last aided the estimate
    flown_s: float = 0.0  # in the air, since start-up


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True, slots=True)
class Event:
    t_s: float
    severity: Severity
    text: str
