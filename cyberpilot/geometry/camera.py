"""Pinhole and fisheye lenses, with OpenCV's models and pixel centres."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

LensModel = Literal["pinhole", "fisheye"]

# OpenCV's default of five iterations leaves pixels of error at the edge of a wide lens.
_UNDISTORT_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-9)


@dataclass(frozen=True, slots=True)
class Camera:
    """Intrinsics. `distortion` is k1, k2, p1, p2, k3... for a pinhole; k1 to k4 for a fisheye."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: LensModel = "pinhole"
    distortion: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    @property
    def matrix(self) -> Array:
        return np.array(((self.fx, 0.0, self.cx), (0.0, self.fy, self.cy), (0.0, 0.0, 1.0)))

    def project(self, points_m: Array) -> Array:
        """The (n, 2) pixels of (n, 3) points in front of the camera."""
        points = np.ascontiguousarray(points_m, dtype=np.float64).reshape(-1, 1, 3)
        lens = cv2.fisheye.projectPoints if self.model == "fisheye" else cv2.projectPoints
        pixels = lens(points, np.zeros(3), np.zeros(3), self.matrix, np.array(self.distortion))[0]
        return np.asarray(pixels, dtype=np.float64).reshape(-1, 2)

    def normalise(self, pixels: Array) -> Array:
        """Undoes the lens: (n, 2) pixels become the x/z and y/z of their rays."""
        points = np.ascontiguousarray(pixels, dtype=np.float64).reshape(-1, 1, 2)
        undistort: Callable[..., object]
        if self.model == "fisheye":
            undistort = cv2.fisheye.undistortPoints
        else:  # OpenCV 5 folded the first of these into the second
            undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
        rays = undistort(
            points,
            self.matrix,
            np.array(self.distortion),
            R=np.eye(3),
            P=np.eye(3),
            criteria=_UNDISTORT_UNTIL,
        )
        return np.asarray(rays, dtype=np.float64).reshape(-1, 2)


@dataclass(frozen=True, slots=True)
class StereoPair:
    left: Camera
    right: Camera
    right_from_left: Pose
