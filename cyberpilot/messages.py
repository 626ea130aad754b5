"""Typed samples that pass between the parts of the system.

Every `t_s` is seconds on one monotonic clock, and for a measurement it is the capture time.
Messages hold plain numbers and tuples, so they compare exactly and survive a log unchanged.
Only the two picture messages hold arrays.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag, StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]  # Hamilton: w, x, y, z
Pixel = tuple[float, float]  # OpenCV's convention: the centre of the top-left pixel is (0, 0)
Image = NDArray[np.uint8]


class Stamped(Protocol):
    @property
    def t_s(self) -> float: ...


# Sensors


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Body axes (forward, left, up). At rest the accelerometer reads +9.81 upwards."""

    t_s: float
    gyro_rad_s: Vec3
    accel_m_s2: Vec3


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """A grey or BGR picture. `t_s` is the middle of the middle row's exposure."""

    t_s: float
    image: Image


@dataclass(frozen=True, slots=True, eq=False)
class DepthFrame:
    """Distance along the optical axis, NaN where there is none."""

    t_s: float
    depth_m: NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class RangeSample:
    """Distance along the body's down axis."""

    t_s: float
    range_m: float


@dataclass(frozen=True, slots=True)
class GnssFix:
    t_s: float
    position_m: Vec3  # east, north, up from the local origin
    rtk: bool


@dataclass(frozen=True, slots=True)
class Marker:
    """A tag in a picture. Corners run top-left, top-right, bottom-right, bottom-left as printed."""

    id: int
    corners_px: tuple[Pixel, Pixel, Pixel, Pixel]


@dataclass(frozen=True, slots=True)
class Detections:
    """Every tag in the frame captured at `t_s`; sent for frames with none, too."""

    t_s: float
    markers: tuple[Marker, ...]


# The mixer link


class MixerState(IntEnum):
    MANUAL = 0  # switch off: sticks pass through
    BLOCKED = 1  # switch on, but engaging was not allowed: sticks pass through
    ENGAGED = 2
    FALLBACK = 3  # commands stopped while engaged
    NO_RECEIVER = 4


class MixerFault(IntFlag):
    LINK_SILENT = 1
    LINK_NOISE = 2
    RECEIVER_LOST = 4
    RECEIVER_GLITCH = 8
    WATCHDOG_RESET = 16
    WRONG_VERSION = 32
    OFFSET_LIMITED = 64


@dataclass(frozen=True, slots=True)
class Command:
    """One control step's demand on the mixer. Offsets add to the human's sticks."""

    t_s: float
    step: int  # counts control steps, so that the mixer can tell a repeat from a fresh command
    ready: bool  # the pilot is willing to fly; dropping it while engaged hands back
    grounded: bool  # on its feet: if commands stop, idle instead of hovering
    roll_us: int = 0
    pitch_us: int = 0
    throttle_us: int = 0
    yaw_us: int = 0
    fallback_throttle_us: int = 0  # the throttle offset to keep if commands stop in the air
    throttle_ceiling_us: int = 2000  # holds a landed vehicle down while the stick is at hover


@dataclass(frozen=True, slots=True)
class MixerStatus:
    """The mixer's report of one PPM frame; `t_s` is when it arrived."""

    t_s: float
    state: MixerState
    faults: MixerFault
    switch_on: bool
    sticks_us: tuple[int, ...]  # the receiver's channels: roll, pitch, throttle, yaw, then the rest
    output_us: tuple[int, ...]  # roll, pitch, throttle and yaw as sent to the flight controller


# What a mission may ask of the pilot. `id` comes back in `PilotState.done_request`.


@dataclass(frozen=True, slots=True)
class TakeOff:
    t_s: float
    id: int
    height_m: float


@dataclass(frozen=True, slots=True)
class GoTo:
    """Fly a straight line to a point in the map, then hold there."""

    t_s: float
    id: int
    position_m: Vec3
    speed_m_s: float
    triangular: bool = False  # speed peaks half way instead of cruising
    yaw_rad: float | None = None


@dataclass(frozen=True, slots=True)
class Land:
    t_s: float
    id: int


@dataclass(frozen=True, slots=True)
class Excite:
    """Hold, and wiggle all four sticks gently, so that the log shows how the vehicle answers."""

    t_s: float
    id: int
    duration_s: float


Request = TakeOff | GoTo | Land | Excite


@dataclass(frozen=True, slots=True)
class Tick:
    """Time for a control step."""

    t_s: float


@dataclass(frozen=True, slots=True)
class Readiness:
    """The first pre-flight check that fails, with its fix. Engaging is refused while one does."""

    t_s: float
    problem: str | None


# What the pilot says


class Phase(StrEnum):
    MANUAL = "manual"
    GROUNDED = "grounded"
    TAKING_OFF = "taking off"
    HOLDING = "holding"
    TRAVELLING = "travelling"
    LANDING = "landing"
    LANDED = "landed"


class Action(StrEnum):
    """The supervisor's verdicts, from mildest to gravest."""

    CARRY_ON = "carry on"
    HOLD = "hold"
    RETURN = "return"
    LAND = "land"
    DESCEND_BLIND = "descend blind"
    HAND_BACK = "hand back"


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


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True, slots=True)
class Event:
    t_s: float
    severity: Severity
    text: str


Measurement = ImuSample | Detections | RangeSample | MixerStatus
Order = Request | Readiness
PilotInput = Measurement | Order | Tick
PilotOutput = Command | PilotState | Event
