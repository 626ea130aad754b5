"""The `ekf` on a real multirotor's IMU, with late, noisy tags projected from its true poses.

The recording starts in flight, so the filter has no rest in which to learn the gyro's bias.
The baseline has the same tags and no IMU: OpenCV's pose of each frame, carried on at its speed.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.bench.consistency import position_nees
from cyberpilot.config.settings import CameraSettings, Settings
from cyberpilot.errors import InputError
from cyberpilot.estimation.ekf.estimator import EkfEstimator
from cyberpilot.files.csv_table import read_csv
from cyberpilot.formats.imu_csv import ImuRecording, read_imu_csv
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, vec3
from cyberpilot.messages import Detections, ImuSample, Marker

LATENCY_S = 0.2
NOISE_PX = 0.3
SURVEY_M = 0.003  # each tag is mapped wrongly by up to this, on each axis
SETTLING_S = 2.0  # not scored

_CAMERA = Camera(660, 660, 727.0, 727.0, 329.5, 329.5, "pinhole", (-0.05, 0.0, 0.0, 0.0))
# This IMU's z axis points along the flight, and its camera has a global shutter.
_SETTINGS = Settings(camera=CameraSettings(facing="up", readout_s=0.0))
_MOUNT = Pose(_SETTINGS.camera.position_m, mount.body_from_camera("up", (0.0, 0.0, 0.0)))
_TAG_M, _AHEAD_M, _ASIDE_M = 0.3, 4.0, 1.2
_TAGS_IN_VIEW = 3
_SMALLEST_PX = 25


def measure(data: Path, seeds: Sequence[int]) -> dict[str, object]:
    """Each seed hangs other tags and draws other noise. Figures are means over the seeds."""
    folder = data / "sequences" / "euroc_mh05_flight"
    imu = read_imu_csv(folder / "imu.csv.gz")
    rows = read_csv(folder / "poses.csv", ("t_s", "x", "y", "z", "qw", "qx", "qy", "qz")).values
    if not np.allclose(np.linalg.norm(rows[:, 4:], axis=1), 1, atol=0.01):
        raise InputError(f"{folder / 'poses.csv'}: qw, qx, qy, qz must be a unit quaternion.")
    truth = {
        t_s: Pose((x, y, z), rotations.normalised((qw, qx, qy, qz)))
        for t_s, x, y, z, qw, qx, qy, qz in sorted(rows.tolist())
        if imu.t_s[0] <= t_s <= imu.t_s[-1]
    }
    if not truth or max(truth) < min(truth) + 2 * SETTLING_S:
        raise InputError(
            f"{folder}: the IMU and the poses must share {2 * SETTLING_S:g} s or more."
        )
    runs = [_run(imu, truth, np.random.default_rng(seed)) for seed in seeds]
    mean = {name: statistics.fmean(run[name] for run in runs) for name in runs[0]}
    return {
        "unit": "m position RMS",
        "baseline_name": "solvePnP of each frame, carried on at constant velocity",
        "passed": all(run["ours"] < run["baseline"] and run["jumps"] == 0 for run in runs),
        **mean,
        "worst": max(run["ours"] for run in runs),
        "latency_s": LATENCY_S,
        "noise_px": NOISE_PX,
    }


def _run(imu: ImuRecording, truth: dict[float, Pose], rng: np.random.Generator) -> dict[str, float]:
    tags = _hang_tags(list(truth.values()), rng)
    frames = [Detections(t_s, _seen(tags, body, rng)) for t_s, body in truth.items()]
    surveyed = {
        tag.id: replace(
            tag, world_from_tag=Pose(vec3(rng.uniform(-SURVEY_M, SURVEY_M, 3))) @ tag.world_from_tag
        )
        for tag in tags
    }
    estimates = _filter(imu, frames, MarkerMap("tag36h11", surveyed))
    times_s = np.array(list(truth))
    solved_m = [_solve(frame, surveyed) for frame in frames]
    ours, baseline, nees, turns, frames_of_reference = [], [], [], [], set()
    for t_s, body in truth.items():
        last = int(times_s.searchsorted(t_s - LATENCY_S + 1e-6)) - 1
        if t_s < times_s[0] + SETTLING_S or last < 1:
            continue
        estimate = estimates[int(np.abs(imu.t_s - t_s).argmin())]
        ours.append(math.dist(estimate.position_m, body.position_m))
        nees.append(position_nees(estimate, body.position_m))
        turn = rotations.multiply(estimate.world_from_body, rotations.inverse(body.rotation))
        turns.append(math.degrees(math.hypot(*rotations.to_rotation_vector(turn))))
        frames_of_reference.add(estimate.world_from_start)
        onward = (t_s - times_s[last]) / (times_s[last] - times_s[last - 1])
        carried_m = solved_m[last] + onward * (solved_m[last] - solved_m[last - 1])
        baseline.append(math.dist(carried_m, body.position_m))
    return {
        "ours": _rms(ours),
        "baseline": _rms(baseline),
        "nees": statistics.fmean(nees),
        "attitude_rms_deg": _rms(turns),
        "jumps": len(frames_of_reference) - 1,
    }


def _rms(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def _filter(imu: ImuRecording, frames: list[Detections], markers: MarkerMap) -> list[Estimate]:
    estimator = EkfEstimator(_SETTINGS, _CAMERA, markers, in_motion=True)
    waiting, estimates = frames[::-1], []
    for t_s, gyro, accel in zip(imu.t_s.tolist(), imu.gyro_rad_s, imu.accel_m_s2, strict=True):
        while waiting and waiting[-1].t_s + LATENCY_S <= t_s + 1e-6:
            estimator.on_detections(waiting.pop())
        estimator.on_imu(ImuSample(t_s, vec3(gyro), vec3(accel)), motors_idle=False)
        estimates.append(estimator.estimate)
    return estimates


def _hang_tags(bodies: Sequence[Pose], rng: np.random.Generator) -> list[MappedTag]:
    """A new one ahead of the camera, whenever too few are in view."""
    tags: list[MappedTag] = []
    for body in bodies:
        while len(_seen(tags, body, rng)) < _TAGS_IN_VIEW:
            x, y = rng.uniform(-_ASIDE_M, _ASIDE_M, 2).tolist()
            ahead = Pose((x, y, _AHEAD_M), rotations.from_euler(math.pi, 0, 0))
            tags.append(MappedTag(len(tags), _TAG_M, body @ _MOUNT @ ahead))
    return tags


def _seen(tags: Sequence[MappedTag], body: Pose, rng: np.random.Generator) -> tuple[Marker, ...]:
    camera_from_world = (body @ _MOUNT).inverse()
    markers = []
    for tag in tags:
        points_m = camera_from_world.apply_all(tag.corners_m())
        if (np.abs(points_m[:, :2]) * _CAMERA.fx < points_m[:, 2:] * _CAMERA.cx).all():
            pixels = _CAMERA.project(points_m) + rng.normal(0, NOISE_PX, (4, 2))
            if np.ptp(pixels, axis=0).min() > _SMALLEST_PX:
                a, b, c, d = ((x, y) for x, y in pixels.tolist())
                markers.append(Marker(tag.id, (a, b, c, d)))
    return tuple(markers)


def _solve(frame: Detections, tags: dict[int, MappedTag]) -> Array:
    """The body's position from one frame alone."""
    points_m = np.concatenate([tags[marker.id].corners_m() for marker in frame.markers])
    pixels = np.array([marker.corners_px for marker in frame.markers]).reshape(-1, 2)
    lens = (_CAMERA.matrix, np.array(_CAMERA.distortion))
    _, turn, shift = cv2.solvePnP(points_m, pixels, *lens, flags=cv2.SOLVEPNP_SQPNP)
    turn, shift = cv2.solvePnPRefineLM(points_m, pixels, *lens, turn, shift)
    turn_rad, shift_m = (vec3(np.asarray(part, np.float64).ravel()) for part in (turn, shift))
    camera_from_world = Pose(shift_m, rotations.from_rotation_vector(turn_rad))
    return np.array((_MOUNT @ camera_from_world).inverse().position_m)
