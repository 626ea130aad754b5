"""Odometry's front end on a recorded sequence, and its tracks beside the true geometry."""

import itertools
import statistics
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from cyberpilot.files.csv_table import write_csv
from cyberpilot.formats.image import write_png
from cyberpilot.formats.sequence import Sequence, read_sequence
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Odometry
from cyberpilot.vision.odometry.tracker import FeatureTracker, Motion

EPIPOLAR_PX, SURVIVING_SHARE = 0.5, 0.8

_LEAST_BASELINE_M = 0.005  # with less, there is no epipolar line
_TAIL_FRAMES = 10
_TAIL_BGR, _HEAD_BGR = (0, 220, 255), (60, 60, 255)

Tracks = dict[int, Odometry]  # by the frame's index


def track(sequence: Sequence, report: Callable[[float], None]) -> tuple[Tracks, float]:
    """Also the tracker's CPU time. The truth takes no part."""
    cv2.setNumThreads(1)  # as in flight
    tracks: Tracks = {}
    tracker, cpu_s = FeatureTracker(sequence.camera), 0.0
    for index in range(len(sequence.paths)):
        frame = sequence.frame(index)
        motion = _turn(sequence, tracker.t_s, frame.t_s) if tracks else None
        start_s = time.thread_time()
        if odometry := tracker.track(frame, motion):
            tracks[index] = odometry
        cpu_s += time.thread_time() - start_s
        report((index + 1) / len(sequence.paths))
    return tracks, cpu_s


def summarise(sequence: Sequence, tracks: Tracks, cpu_s: float) -> dict[str, Any]:
    """The errors are None without true poses."""
    ages = Counter(feature for odometry in tracks.values() for feature in odometry.ids)
    kept = offered = 0
    errors_px: list[float] = []
    for (i, before), (j, after) in itertools.pairwise(tracks.items()):
        _, then, now = np.intersect1d(before.ids, after.ids, return_indices=True)
        kept, offered = kept + len(now), offered + len(before.ids)
        errors_px += _epipolar_px(sequence, i, j, _pixels(before)[then], _pixels(after)[now])
    return {
        "frames": len(sequence.paths),
        "frames_tracked": len(tracks),
        "keyframes": sum(odometry.keyframe for odometry in tracks.values()),
        # Nothing can be followed into the first.
        "poor_texture_frames": sum(each.poor_texture for each in list(tracks.values())[1:]),
        "tracks": len(ages),
        "median_track_frames": statistics.median(ages.values() or [0]),
        "surviving_share": kept / max(offered, 1),
        "epipolar_median_px": float(np.median(errors_px)) if errors_px else None,
        "epipolar_p95_px": float(np.percentile(errors_px, 95)) if errors_px else None,
        "imu_used": sequence.imu is not None,
        "cpu_ms_per_frame": 1000 * cpu_s / len(tracks),
    }


def write(folder: Path, sequence: Sequence, tracks: Tracks) -> None:
    """tracks.csv, and tracks.png: the middle frame, with the way that each feature came."""
    rows = (
        (index, odometry.t_s, *feature)
        for index, odometry in tracks.items()
        for feature in zip(odometry.ids, odometry.x_px, odometry.y_px, strict=True)
    )
    write_csv(folder / "tracks.csv", ("frame", "t_s", "id", "x_px", "y_px"), rows)
    shown = list(tracks)[: len(tracks) // 2 + 1][-_TAIL_FRAMES:]
    tails: dict[int, list[Array]] = {feature: [] for feature in tracks[shown[-1]].ids}
    for index in shown:
        for feature, pixel in zip(tracks[index].ids, _pixels(tracks[index]), strict=True):
            tails.get(feature, []).append(pixel)
    picture = cv2.cvtColor(sequence.frame(shown[-1]).image, cv2.COLOR_GRAY2BGR)
    for tail in tails.values():
        points = np.rint(tail).astype(np.int32)
        cv2.polylines(picture, [points], False, _TAIL_BGR, 1, cv2.LINE_AA)
        cv2.circle(picture, points[-1].tolist(), 4, _HEAD_BGR, 1, cv2.LINE_AA)
    write_png(folder / "tracks.png", np.asarray(picture, np.uint8))


def measure(data: Path, report: Callable[[float], None]) -> dict[str, object]:
    """On a real flight, beside OpenCV's own tracker at full size from the same features."""
    sequence = read_sequence(data / "sequences" / "euroc_mh05_flight", None, 10.0)
    tracks, cpu_s = track(sequence, report)
    summary, plain_px = summarise(sequence, tracks, cpu_s), []
    for i, j in itertools.pairwise(tracks):
        if len(before := _pixels(tracks[i]).astype(np.float32)):
            images = (sequence.frame(i).image, sequence.frame(j).image)
            after, found, _ = cv2.calcOpticalFlowPyrLK(*images, before, before.copy())
            pairs = (np.asarray(each, np.float64)[found.ravel() == 1] for each in (before, after))
            plain_px += _epipolar_px(sequence, i, j, *pairs)
    ours, share = summary["epipolar_median_px"], summary["surviving_share"]
    agree = ours is not None and ours <= EPIPOLAR_PX
    return {
        "ours": ours,
        "baseline": float(np.median(plain_px)) if plain_px else None,
        "unit": "px from the true epipolar line, median",
        "baseline_name": "OpenCV's Lucas-Kanade at full size, from frame to frame",
        "passed": agree and share >= SURVIVING_SHARE and not summary["poor_texture_frames"],
        **summary,
    }


def _pixels(odometry: Odometry) -> Array:
    return np.column_stack((odometry.x_px, odometry.y_px))


def _turn(sequence: Sequence, start_s: float, end_s: float) -> Motion | None:
    """From the raw gyro. Its bias goes into each feature's own speed."""
    imu, mount = sequence.imu, sequence.body_from_camera
    if imu is None or mount is None:
        return None
    first, last = imu.t_s.searchsorted((start_s, end_s), side="right")
    if first == last:
        return None
    turn = rotations.vec3(imu.gyro_rad_s[first:last].mean(axis=0) * (end_s - start_s))
    return Motion(mount, Pose(rotation=rotations.from_rotation_vector(turn)) @ mount)


def _epipolar_px(sequence: Sequence, i: int, j: int, in_i: Array, in_j: Array) -> list[float]:
    """How far each pixel in frame j is from the line that its match in frame i should be on."""
    truth, mount = sequence.world_from_body, sequence.body_from_camera
    if truth is None or mount is None or not len(in_i):
        return []
    j_from_i = (truth[j] @ mount).inverse() @ truth[i] @ mount
    if np.linalg.norm(j_from_i.position_m) < _LEAST_BASELINE_M:
        return []
    camera = sequence.camera
    turned = _rays(camera, in_i) @ rotations.to_matrix(j_from_i.rotation).T
    lines = np.cross(j_from_i.position_m, turned)
    off = np.abs((lines * _rays(camera, in_j)).sum(axis=1)) / np.hypot(*lines.T[:2])
    return list((camera.fx * off).tolist())


def _rays(camera: Camera, pixels: Array) -> Array:
    return np.column_stack((camera.normalise(pixels), np.ones(len(pixels))))
