"""The tags in every frame of a video."""

import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.config.settings import VisionSettings
from cyberpilot.errors import InputError
from cyberpilot.formats import opencv_log
from cyberpilot.formats.camera_file import check_resolution
from cyberpilot.formats.image import PIXEL_LIMIT
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Frame, Image
from cyberpilot.survey.footage import MOST_PICTURES, Footage, Report, Shot, too_long
from cyberpilot.survey.keyframes import shift_px
from cyberpilot.vision.finder import TagFinder, as_grey
from cyberpilot.vision.tracker import TagTracker

_USUAL_HZ = 30.0  # for a bare stream, which has no times
_SEARCH_SHIFT_SHARE = 0.1  # of the picture: when the tags have moved so far, new ones may be in it
_BLIND_SEARCH_S = 0.15  # between searches, while nothing tells how far the view has moved
_MISSING_SHARE = 0.02  # of the frames, by which a file's own count may be off
_TS_PACKET_BYTES = 188

# Silent, as damage gets a message of our own. OpenCV reads this once, before its first video.
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")


def is_video(path: Path, head: bytes) -> bool:
    """By its first bytes, since FFmpeg would also open playlists, and fetch what they name."""
    return (
        head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free")
        or (head[:4], head[8:12]) == (b"RIFF", b"AVI ")
        or head.startswith((b"\x1a\x45\xdf\xa3", b"\0\0\0\1"))  # Matroska, bare H.264
        or head[::_TS_PACKET_BYTES][:3] == b"GGG"
        or (head.startswith(b"\xff\xd8") and path.suffix.lower() in (".mjpeg", ".mjpg"))
    )


def video_size_px(path: Path) -> tuple[int, int]:
    with _opened(path) as capture:
        _, image = next(_frames(capture, path))
    return image.shape[1], image.shape[0]


def add_video(footage: Footage, path: Path, finder: TagFinder, report: Report) -> None:
    """Tracks the tags from frame to frame, and searches in full whenever the view has changed."""
    camera, count = footage.camera, 0
    tracker = TagTracker(MarkerMap(footage.family, {}), None, VisionSettings())
    searched = Shot.of("", ())
    searched_s = -math.inf
    with closing(tracker), _opened(path) as capture:
        if (expected := capture.get(cv2.CAP_PROP_FRAME_COUNT)) > MOST_PICTURES:
            raise too_long(path)
        for t_s, image in _frames(capture, path):
            check_resolution(camera, "the camera file", image, path)
            name, count = f"{path.name} at {t_s:.2f} s", count + 1
            shot = Shot.of(name, tracker.track(Frame(t_s, image)), t_s)
            if math.isfinite(moved_px := shift_px(searched, shot)):
                due = moved_px > _SEARCH_SHIFT_SHARE * max(image.shape)
            else:
                due = bool(searched.ids) or t_s - searched_s > _BLIND_SEARCH_S
            if due:
                searched = shot = shot.joined(finder.find(image))
                searched_s = t_s
            footage.add(shot)
            report(count / max(expected, count + 1))
    if count < (1 - _MISSING_SHARE) * expected - 1:
        footage.warnings.append(
            f"{path}: only {count} of about {expected:.0f} frames could be read. If it was cut "
            "short or damaged, copy it again."
        )


@contextmanager
def _opened(path: Path) -> Iterator[cv2.VideoCapture]:
    with opencv_log.silenced():
        capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
        try:
            # A calibration and a rolling shutter belong to the sensor's rows, however it was held.
            capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
            pixels = capture.get(cv2.CAP_PROP_FRAME_WIDTH) * capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
            if pixels > PIXEL_LIMIT:
                raise InputError(f"{path}: past {PIXEL_LIMIT // 10**6} megapixels. Scale it down.")
            yield capture
        finally:
            capture.release()


def _frames(capture: cv2.VideoCapture, path: Path) -> Iterator[tuple[float, Image]]:
    rate_hz = capture.get(cv2.CAP_PROP_FPS)
    step_s = 1 / (rate_hz if 0.1 <= rate_hz <= 1000 else _USUAL_HZ)
    t_s = None
    while (image := capture.read()[1]) is not None:
        stamp_s = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # a phone's rate varies with the light
        t_s = 0.0 if t_s is None else stamp_s if stamp_s > t_s + step_s / 10 else t_s + step_s
        yield t_s, as_grey(np.asarray(image, dtype=np.uint8))
    if t_s is None:
        raise InputError(
            f"{path}: no frame of this video can be read. Copy it again, or save it as MP4."
        )
