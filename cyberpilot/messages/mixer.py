"""What passes over the mixer link."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag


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
    # Wider ones, taken while in MANUAL: tilt, yaw and, only if it is raised, lift.
    limits_us: tuple[int, ...] | None = None


@dataclass(frozen=True, slots=True)
class MixerStatus:
    """The mixer's report of one PPM frame; `t_s` is when it arrived."""

    t_s: float
    state: MixerState
    faults: MixerFault
    switch_on: bool
    sticks_us: tuple[int, ...]  # the receiver's channels: roll, pitch, throttle, yaw, then the rest
    output_us: tuple[int, ...]  # roll, pitch, throttle and yaw as sent to the flight controller
    limits_us: tuple[int, int] | None = None  # tilt and yaw, in force; None from older firmware
    lift_limit_us: int | None = None  # the throttle's upwards, in force; None from older firmware
