"""Our messages again, in the forms that Foxglove's 3D, Image and Log panels draw.

Class and field names are Foxglove's own: https://github.com/foxglove/foxglove-sdk, `schemas/`.
"""

from collections import deque
from dataclasses import dataclass

from cyberpilot.flightlog.records import Truth
from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import (
    Detections,
    Event,
    Frame,
    PilotState,
    Pixel,
    Quat,
    Severity,
    Vec3,
)

NS_PER_S = 1_000_000_000
LATEST_TIME_S = 2.0**32 - 1  # Foxglove holds seconds in 32 bits
JPEG_QUALITY = 80  # tag edges stay sharp, and most of the sensor's noise is dropped
RECENT_FRAMES = 64  # how far apart a picture and its detections may be written: 2 s at 30 Hz

_LOG_LEVELS = {Severity.INFO: 2, Severity.WARNING: 3, Severity.ERROR: 4}
_LINE_LOOP = 2


def nanoseconds(t_s: float) -> int:
    """The nearest time that MCAP and Foxglove can hold; 0 for a NaN."""
    return round(min(t_s, LATEST_TIME_S) * NS_PER_S) if t_s > 0 else 0


@dataclass(frozen=True, slots=True)
class Time:
    sec: int
    nsec: int

    @staticmethod
    def at(t_s: float) -> "Time":
        return Time(*divmod(nanoseconds(t_s), NS_PER_S))

    @property
    def t_s(self) -> float:
        return self.sec + self.nsec / NS_PER_S


@dataclass(frozen=True, slots=True)
class Pose:
    position: Vec3
    orientation: Quat


@dataclass(frozen=True, slots=True)
class PoseInFrame:
    timestamp: Time
    frame_id: str
    pose: Pose


class EstimatedPose(PoseInFrame):
    """A class of its own, because a message's class picks its topic."""


class TruePose(PoseInFrame):
    """As `EstimatedPose`, for the simulator's truth."""


@dataclass(frozen=True, slots=True)
class CompressedImage:
    timestamp: Time
    frame_id: str
    data: bytes
    format: str

    @property
    def t_s(self) -> float:
        return self.timestamp.t_s


@dataclass(frozen=True, slots=True)
class Log:
    timestamp: Time
    level: int
    message: str
    name: str = "cyberpilot"
    file: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class Color:
    r: float
    g: float
    b: float
    a: float


_GREEN = Color(0.0, 1.0, 0.4, 1.0)


@dataclass(frozen=True, slots=True)
class PointsAnnotation:
    timestamp: Time
    points: tuple[Pixel, ...]  # (0, 0) is the top-left pixel's outer corner, not its centre
    type: int = _LINE_LOOP
    outline_color: Color = _GREEN
    outline_colors: tuple[Color, ...] = ()
    fill_color: Color = Color(0.0, 0.0, 0.0, 0.0)
    thickness: float = 2.0


@dataclass(frozen=True, slots=True)
class TextAnnotation:
    timestamp: Time
    position: Pixel  # of the text's bottom-left corner
    text: str
    font_size: float = 16.0
    text_color: Color = _GREEN
    background_color: Color = Color(0.0, 0.0, 0.0, 0.6)


@dataclass(frozen=True, slots=True)
class ImageAnnotations:
    timestamp: Time
    points: tuple[PointsAnnotation, ...]
    texts: tuple[TextAnnotation, ...]
    circles: tuple[Pixel, ...] = ()  # always empty, but Foxglove needs the field


def compressed(frame: Frame) -> CompressedImage:
    return CompressedImage(Time.at(frame.t_s), "camera", as_jpeg(frame.image, JPEG_QUALITY), "jpeg")


class Views:
    """Makes the extra messages. Tags are outlined only for the frames that are in the log."""

    def __init__(self) -> None:
        self._frame_times: deque[Time] = deque(maxlen=RECENT_FRAMES)
        self._detections: deque[Detections] = deque(maxlen=RECENT_FRAMES)

    def of(self, message: object) -> list[object]:
        match message:
            case Truth():
                return [_pose(TruePose, message)]
            case PilotState(localised=True):
                return [_pose(EstimatedPose, message)]
            case Detections():
                self._detections.append(message)
                return [_outlines(message)] if Time.at(message.t_s) in self._frame_times else []
            case Frame() | CompressedImage():
                at = Time.at(message.t_s) if isinstance(message, Frame) else message.timestamp
                self._frame_times.append(at)
                return [_outlines(seen) for seen in self._detections if Time.at(seen.t_s) == at]
            case Event():
                return [Log(Time.at(message.t_s), _LOG_LEVELS[message.severity], message.text)]
        return []


def _pose(kind: type[PoseInFrame], state: Truth | PilotState) -> PoseInFrame:
    return kind(Time.at(state.t_s), "map", Pose(state.position_m, state.world_from_body))


def _outlines(detections: Detections) -> ImageAnnotations:
    time = Time.at(detections.t_s)
    outlines, labels = [], []
    for marker in detections.markers:
        corners = tuple((x + 0.5, y + 0.5) for x, y in marker.corners_px)
        top_left = (min(x for x, _ in corners), min(y for _, y in corners))
        outlines.append(PointsAnnotation(time, corners))
        labels.append(TextAnnotation(time, top_left, str(marker.id)))
    return ImageAnnotations(time, tuple(outlines), tuple(labels))
