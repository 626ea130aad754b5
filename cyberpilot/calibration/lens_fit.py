"""Fits a lens to views of a board, with OpenCV, and says how well the views pin it down."""

import math
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from cyberpilot.geometry.camera import Camera, LensModel
from cyberpilot.geometry.rotations import Array

_FIT_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-9)
# OpenCV's fisheye fit converges only from near the answer. These are shares of the longer side.
_FISHEYE_FOCAL_GUESSES = (0.32, 0.5, 0.8, 1.3)
_NUDGE = 1e-6  # the step of the numerical derivatives


@dataclass(frozen=True, slots=True, eq=False)
class LensFit:
    camera: Camera
    board_m: Array  # (corners, 3)
    poses: Array  # (views, 6): each camera_from_board as a rotation vector and a position
    seen_px: Array  # (views, corners, 2)

    def view_errors_px(self) -> Array:
        """Each view's RMS distance between the corners seen and predicted."""
        misses = np.array([self._predict(self.camera, pose) for pose in self.poses]) - self.seen_px
        errors: Array = np.sqrt((misses**2).sum(axis=2).mean(axis=1))
        return errors

    def rms_px(self) -> float:
        return math.sqrt(np.mean(self.view_errors_px() ** 2))

    def tilt_range_deg(self) -> float:
        """The largest angle between the board's planes in any two views."""
        normals = np.array([cv2.Rodrigues(pose[:3])[0][:, 2] for pose in self.poses])
        return math.degrees(math.acos(min(np.abs(normals @ normals.T).min(), 1.0)))

    def focal_sigma_share(self) -> float:
        """The focal length's standard error over itself, with everything else left free."""
        camera = self.camera
        nudged = [
            replace(camera, fx=camera.fx * (1 + _NUDGE)),
            replace(camera, fy=camera.fy * (1 + _NUDGE)),
            replace(camera, cx=camera.cx + _NUDGE * camera.fx),
            replace(camera, cy=camera.cy + _NUDGE * camera.fy),
            *(
                replace(camera, distortion=tuple(camera.distortion + step))
                for step in _NUDGE * np.eye(len(camera.distortion))
            ),
        ]
        unexplained = []
        for pose in self.poses:
            centre = self._predict(camera, pose)
            by_lens, by_pose = (
                (np.array(predictions) - centre).reshape(len(predictions), -1).T / _NUDGE
                for predictions in (
                    [self._predict(other, pose) for other in nudged],
                    [self._predict(camera, pose + step) for step in _NUDGE * np.eye(6)],
                )
            )
            # Whatever a change of the board's pose could mimic says nothing about the lens.
            unexplained.append(by_lens - by_pose @ np.linalg.lstsq(by_pose, by_lens, rcond=None)[0])
        _, strengths, directions = np.linalg.svd(np.vstack(unexplained), full_matrices=False)
        per_px = np.linalg.norm(directions[:, :2] / np.maximum(strengths, 1e-12)[:, None], axis=0)
        return float(per_px.max()) * self.rms_px() / math.sqrt(2)

    def _predict(self, camera: Camera, pose: Array) -> Array:
        return camera.project(self.board_m @ cv2.Rodrigues(pose[:3])[0].T + pose[3:])


def fit_lens(
    board_m: Array, seen_px: Array, size_px: tuple[int, int], model: LensModel
) -> LensFit | None:
    """None if no lens of this model fits at all."""
    fits = []
    for guess in _FISHEYE_FOCAL_GUESSES if model == "fisheye" else (None,):
        try:
            if guess is None:
                result = _fit_pinhole(board_m, seen_px, size_px)
            else:
                result = _fit_fisheye(board_m, seen_px, size_px, guess * max(size_px))
        except cv2.error:
            continue
        _, matrix, distortion, turns, places = result
        (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
        camera = Camera(*size_px, fx, fy, cx, cy, model, tuple(distortion.ravel().tolist()))
        poses = np.hstack((np.reshape(turns, (-1, 3)), np.reshape(places, (-1, 3))))
        fit = LensFit(camera, board_m, poses, seen_px)
        if fx > 0 and fy > 0 and math.isfinite(fit.rms_px()):
            fits.append(fit)
    return min(fits, key=LensFit.rms_px, default=None)


def _fit_pinhole(board_m: Array, seen_px: Array, size_px: tuple[int, int]) -> Any:
    boards = [board_m.astype(np.float32)] * len(seen_px)
    views = list(seen_px.astype(np.float32))
    return cv2.calibrateCamera(
        boards, views, size_px, np.eye(3), np.zeros(5), flags=cv2.CALIB_USE_LU, criteria=_FIT_UNTIL
    )


def _fit_fisheye(board_m: Array, seen_px: Array, size_px: tuple[int, int], focal_px: float) -> Any:
    # OpenCV 5 moved these flags, and gave them other values.
    home = cv2.fisheye if hasattr(cv2.fisheye, "CALIB_FIX_SKEW") else cv2
    names = ("CALIB_USE_INTRINSIC_GUESS", "CALIB_RECOMPUTE_EXTRINSIC", "CALIB_FIX_SKEW")
    guess = Camera(*size_px, focal_px, focal_px, (size_px[0] - 1) / 2, (size_px[1] - 1) / 2)
    return cv2.fisheye.calibrate(
        [board_m[None]] * len(seen_px),
        list(seen_px[:, None]),
        size_px,
        guess.matrix,
        np.zeros((4, 1)),
        flags=sum(getattr(home, name) for name in names),
        criteria=_FIT_UNTIL,
    )
