"""Typed samples that pass between the parts of the system.

Every `t_s` is seconds on one monotonic clock, and for a measurement it is the capture time.
Messages hold plain numbers and tuples, so they compare exactly and survive a log unchanged.
Only `Frame` and `DepthFrame` hold arrays.
"""

from cyberpilot.messages.fleet import Comrade, Fleet, Intent, Lease
from cyberpilot.messages.gripper import Grip, Magnet
from cyberpilot.messages.mission import (
    Answer,
    Checklist,
    CheckResult,
    MapLayer,
    MissionStatus,
    Operate,
    Photo,
    PickColour,
    Picture,
    PlannedPath,
    Question,
    Stage,
)
from cyberpilot.messages.mixer import Command, MixerFault, MixerState, MixerStatus
from cyberpilot.messages.orders import (
    Battery,
    Excite,
    Follow,
    GoTo,
    Heartbeat,
    Hold,
    KeepOut,
    Knot,
    Land,
    Neighbour,
    Order,
    Readiness,
    Request,
    Steer,
    TakeOff,
    Tick,
)
from cyberpilot.messages.parts import Image, Pixel, Quat, Stamped, Vec3
from cyberpilot.messages.pilot import Action, Event, Phase, PilotState, Severity
from cyberpilot.messages.sensors import (
    Bearing,
    DepthFrame,
    Detections,
    FlowSample,
    Frame,
    GnssFix,
    ImuSample,
    Marker,
    Odometry,
    RangeSample,
    Sensed,
)

Measurement = Sensed | MixerStatus
PilotInput = Measurement | Order | Tick
PilotOutput = Command | PilotState | Event

__all__ = [
    "Action",
    "Answer",
    "Battery",
    "Bearing",
    "CheckResult",
    "Checklist",
    "Command",
    "Comrade",
    "DepthFrame",
    "Detections",
    "Event",
    "Excite",
    "Fleet",
    "FlowSample",
    "Follow",
    "Frame",
    "GnssFix",
    "GoTo",
    "Grip",
    "Heartbeat",
    "Hold",
    "Image",
    "ImuSample",
    "Intent",
    "KeepOut",
    "Knot",
    "Land",
    "Lease",
    "Magnet",
    "MapLayer",
    "Marker",
    "Measurement",
    "MissionStatus",
    "MixerFault",
    "MixerState",
    "MixerStatus",
    "Neighbour",
    "Odometry",
    "Operate",
    "Order",
    "Phase",
    "Photo",
    "PickColour",
    "Picture",
    "PilotInput",
    "PilotOutput",
    "PilotState",
    "Pixel",
    "PlannedPath",
    "Quat",
    "Question",
    "RangeSample",
    "Readiness",
    "Request",
    "Sensed",
    "Severity",
    "Stage",
    "Stamped",
    "Steer",
    "TakeOff",
    "Tick",
    "Vec3",
]
