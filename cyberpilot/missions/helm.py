"""What a mission can see, and how it speaks to the pilot and the operator."""

import math
from collections import deque
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, TypeVar

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import (
    Action,
    Answer,
    Detections,
    Event,
    Fleet,
    Frame,
    GnssFix,
    Grip,
    MixerStatus,
    Phase,
    PilotState,
    RangeSample,
    Request,
    Severity,
    Stamped,
)
from cyberpilot.missions.senses import Depth, SenseTrouble, View

if TYPE_CHECKING:
    from cyberpilot.missions.chart import Chart

Result = TypeVar("Result")
Doing = Generator[None, None, Result]  # yields once a control step, until it has a result

_SENSE_SILENT_S = 1.0
_FIX_SILENT_S = 0.45  # less than the supervisor's patience, so that a mission can act first
_REMEMBERED = 64  # states and detections: two seconds or more


class MissionError(Exception):
    """A state cannot do what it set out to do."""


class Refused(MissionError):
    """By the pilot."""


class TimedOut(MissionError):
    pass


class Helm:
    """It reads no clock: time is that of the pilot's last state."""

    def __init__(self, header: Header) -> None:
        self.header, self.settings = header, header.settings
        self.outbox: list[Stamped] = []
        self.states: deque[PilotState] = deque(maxlen=_REMEMBERED)
        self.detections: deque[Detections] = deque(maxlen=_REMEMBERED)
        self.frame: Frame | None = None
        self.views: dict[str, View] = {}  # the newest of each further camera
        self.chart: Chart | None = None
        self.troubles: dict[str, str] = {}  # of those cameras
        self.frames_wanted_until_s = -math.inf
        self.every_frame = False  # while they are wanted: one a step, in place of five a second
        self.ranges: deque[RangeSample] = deque(maxlen=_REMEMBERED)  # at most one a step
        self.fix: GnssFix | None = None
        self.mixer: MixerStatus | None = None
        self.grip: Grip | None = None
        self.fleet: Fleet | None = None
        self.answer: Answer | None = None
        self.request: Request | None = None  # the last one
        self.operator_present = False
        self.has_stood = False
        self.ground_m = 0.0  # the vehicle's z when it last stood
        fence = self.settings.fence
        self.floor_m = -math.inf if fence.floor_m is None else fence.floor_m + fence.margin_m
        self.ceiling_m = math.inf if fence.ceiling_m is None else fence.ceiling_m - fence.margin_m
        self._depths: deque[Depth] = deque(maxlen=3)
        self._depth_s = -math.inf
        self._last_id = 0
        camera = self.settings.camera
        turn = mount.body_from_camera(camera.facing, camera.trim_deg)
        self.body_from_camera = Pose(camera.position_m, turn)

    def take(self, message: object) -> None:
        if isinstance(message, PilotState):
            self.states.append(message)
            if message.phase.standing:
                self.has_stood, self.ground_m = True, message.position_m[2]
        elif isinstance(message, Detections):
            self.detections.append(message)
        elif isinstance(message, Frame):
            self.frame = message
        elif isinstance(message, RangeSample):
            self.ranges.append(message)
        elif isinstance(message, GnssFix):
            self.fix = message
        elif isinstance(message, MixerStatus):
            self.mixer = message
        elif isinstance(message, Grip):
            self.grip = message
            self.troubles.pop("gripper", None)
        elif isinstance(message, Fleet):
            self.fleet = message
        elif isinstance(message, Answer):
            self.answer = message
        elif isinstance(message, View):
            self.views[message.name] = message
            self.troubles.pop(message.name, None)
        elif isinstance(message, Depth):
            self._depths.append(message)
            self.troubles.pop("depth", None)
        elif isinstance(message, SenseTrouble):
            self.troubles[message.name] = message.problem

    def update_chart(self) -> None:
        """With the depth frames for which there is a pose by now."""
        if self.chart is None:
            return
        while self._depths and self._depths[0].t_s <= self.t_s:
            depth = self._depths.popleft()
            self._depth_s = depth.t_s
            # On the ground or lost, the pose is too rough to map from.
            placed = self.state.localised and self.state.action is Action.CARRY_ON
            if placed and self.flying and depth.t_s >= self.states[0].t_s:
                self.chart.see(depth, self.world_from_body(depth.t_s))
        if layer := self.chart.news(self.t_s):
            self.outbox.append(layer)

    @property
    def blind(self) -> str | None:
        """What is wrong, if a depth camera is fitted and gives nothing."""
        if self.chart and self.chart.can_see and self.t_s - self._depth_s > _SENSE_SILENT_S:
            return self.troubles.get("depth", "the depth camera gives no pictures; check its cable")
        return None

    @property
    def numb(self) -> str | None:
        """What is wrong, if no gripper is reporting."""
        if self.grip is None or self.t_s - self.grip.t_s > _SENSE_SILENT_S:
            return self.troubles.get("gripper", "the gripper is silent")
        return None

    @property
    def state(self) -> PilotState:
        return self.states[-1]

    @property
    def t_s(self) -> float:
        return self.states[-1].t_s if self.states else 0.0

    @property
    def here_m(self) -> Vec3:
        """The setpoint, from which moves are counted so that errors do not add up."""
        return self.state.setpoint_m or self.state.position_m

    @property
    def yaw_rad(self) -> float:
        wanted = self.state.setpoint_yaw_rad
        return rotations.yaw_of(self.state.world_from_body) if wanted is None else wanted

    @property
    def engaged(self) -> bool:
        return bool(self.states) and self.state.phase is not Phase.MANUAL

    @property
    def flying(self) -> bool:
        return self.engaged and not self.state.phase.standing

    @property
    def has_rtk(self) -> bool:
        return self.fix is not None and self.fix.rtk and self.t_s - self.fix.t_s < _FIX_SILENT_S

    def world_from_body(self, t_s: float) -> Pose:
        """At a recent moment, such as a picture's."""
        later = self.state
        for earlier in reversed(self.states):
            if earlier.t_s <= t_s:
                break
            later = earlier
        span_s = later.t_s - earlier.t_s
        share = (t_s - earlier.t_s) / span_s if span_s > 0 else 0.0
        a, b = earlier.world_from_body, later.world_from_body
        side = math.copysign(share, sum(p * q for p, q in zip(a, b, strict=True)))
        qw, qx, qy, qz = ((1 - share) * p + side * q for p, q in zip(a, b, strict=True))
        x, y, z = (
            p + share * (q - p) for p, q in zip(earlier.position_m, later.position_m, strict=True)
        )
        return Pose((x, y, z), rotations.normalised((qw, qx, qy, qz)))

    def new_id(self) -> int:
        """Past any that the pilot may remember from an earlier mission process."""
        self._last_id = 1 + max(self._last_id, self.state.done_request, self.state.refused_request)
        return self._last_id

    def ask(self, kind: Callable[..., Request], *arguments: object, **named: object) -> int:
        """Sends a request, which replaces the last, and returns its id."""
        self.request = kind(self.t_s, self.new_id(), *arguments, **named)
        self.outbox.append(self.request)
        return self.request.id

    def done(self, request_id: int) -> bool:
        """Raises `Refused` if that request, or a later one, was refused."""
        if self.state.refused_request >= request_id:
            raise Refused(self.state.refusal)
        return self.state.done_request == request_id

    def do(self, kind: Callable[..., Request], *arguments: object, **named: object) -> Doing[None]:
        request_id = self.ask(kind, *arguments, **named)
        while not self.done(request_id):
            yield

    def wait(self, duration_s: float) -> Doing[None]:
        until_s = self.t_s + duration_s
        while self.t_s < until_s:
            yield

    def say(self, text: str, severity: Severity = Severity.INFO) -> None:
        self.outbox.append(Event(self.t_s, severity, text))
