"""The tags in a flight log, and which way was up when each was seen."""

import io
from array import array
from dataclasses import replace

import numpy as np
import PIL.Image

from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.estimation.choice import GIMBAL_AXES
from cyberpilot.estimation.madgwick import filter_recording
from cyberpilot.flightlog.foxglove import CompressedImage
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.messages import Detections, Image, ImuSample, Marker
from cyberpilot.survey.footage import Footage, Report, Shot
from cyberpilot.vision.finder import TagFinder

_SAME_FRAME_S = 0.002
_IMU_WITHIN_S = 0.05


def add_log(footage: Footage, log: LogReader, finder: TagFinder, report: Report) -> None:
    """The flight's tracker takes up to a second to notice an unmapped tag, and looks for one
    family only. So the pictures that the log keeps every few seconds are searched again."""
    first, imu, broken = len(footage.shots), array("d"), 0
    pictures: list[tuple[float, tuple[Marker, ...]]] = []
    tracked = {Detections} if log.header.markers.family == footage.family else set()

    def named(t_s: float) -> str:
        return f"{log.path.name} at {t_s:.2f} s"

    for message in log.messages({ImuSample, CompressedImage, *tracked}, report):
        if isinstance(message, ImuSample):
            imu.extend((message.t_s, *message.gyro_rad_s, *message.accel_m_s2))
        elif isinstance(message, Detections):
            footage.add(Shot.of(named(message.t_s), message.markers, message.t_s))
        elif (image := _decoded(message, footage)) is None:
            broken += 1
        else:
            pictures.append((message.t_s, finder.find(image)))
    t_s = np.array([shot.t_s for shot in footage.shots[first:]], dtype=float)
    for when_s, markers in pictures:
        same = np.flatnonzero(np.abs(t_s - when_s) < _SAME_FRAME_S)
        if len(same):
            footage.shots[first + same[0]] = footage.shots[first + same[0]].joined(markers)
        else:
            footage.add(Shot.of(named(when_s), markers, when_s))
    shots = sorted(footage.shots[first:], key=lambda shot: shot.t_s or 0.0)
    if not shots:
        raise InputError(f"{log.path}: the log has no camera frames. Name one with a camera in it.")
    t_s = np.array([shot.t_s for shot in shots], dtype=float)
    ups = _ups_in_camera(np.array(imu).reshape(-1, 7), t_s, log.header.settings)
    footage.shots[first:] = [replace(s, up_in_camera=up) for s, up in zip(shots, ups, strict=True)]
    if log.caveat:
        footage.warnings.append(f"{log.path}: {log.caveat}")
    if broken:
        footage.warnings.append(f"{log.path}: {broken} pictures are damaged or of another size.")


def _decoded(picture: CompressedImage, footage: Footage) -> Image | None:
    try:
        opened = PIL.Image.open(io.BytesIO(picture.data), formats=("JPEG",))
        fits = opened.size == (footage.camera.width, footage.camera.height)
        return np.array(opened.convert("L"), dtype=np.uint8) if fits else None
    except (OSError, ValueError, PIL.Image.DecompressionBombError):
        return None


def _ups_in_camera(imu: Array, t_s: Array, settings: Settings) -> list[Vec3 | None]:
    """From the raw IMU, not the flight's estimate, which leans on the old map."""
    imu = imu[np.isfinite(imu).all(axis=1)]
    if not len(imu):
        return [None] * len(t_s)
    attitudes = filter_recording(imu[:, 0], imu[:, 1:4], imu[:, 4:], settings.attitude)
    plate_from_camera = mount.body_from_camera(settings.camera.facing, settings.camera.trim_deg)
    nearest = np.searchsorted(imu[:, 0], t_s).clip(max=len(imu) - 1)
    ups: list[Vec3 | None] = []
    for when_s, sample in zip(t_s, nearest, strict=True):
        w, x, y, z = attitudes[sample].tolist()
        plate = mount.stabilised((w, x, y, z), GIMBAL_AXES[settings.estimator], 0.0)
        camera_from_level = rotations.inverse(rotations.multiply(plate, plate_from_camera))
        known = abs(imu[sample, 0] - when_s) < _IMU_WITHIN_S
        ups.append(rotations.rotate(camera_from_level, (0.0, 0.0, 1.0)) if known else None)
    return ups
