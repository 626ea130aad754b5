"""What the map needs to know of whatever measures depth."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

LOOKING_FORWARD = Pose(rotation=mount.body_from_camera("forward", (0.0, 0.0, 0.0)))
MAP_WIDTH_PX = 160  # about a pixel for each 0.1 m cell at 6 m; more only costs time


@dataclass(frozen=True, slots=True)
class DepthCamera:
    lens: Camera  # of the depth picture, which is a pinhole's with no distortion
    nearest_m: float = 0.3
    farthest_m: float = 6.0
    noise_per_m: float = 0.01  # σ is this times the depth squared
    body_from_camera: Pose = LOOKING_FORWARD
    # True only for a sensor that gets a reading from every surface in range. A stereo pair does
    # not: a plain wall is as blank to it as open air.
    blank_is_far: bool = False


def ideal_lens(camera: Camera, most_width_px: int) -> Camera:
    """A pinhole with no distortion that looks the same way, scaled down if it is too wide."""
    width = min(camera.width, most_width_px)
    height = max(1, round(camera.height * width / camera.width))
    across, down = width / camera.width, height / camera.height
    cx, cy = (camera.cx + 0.5) * across - 0.5, (camera.cy + 0.5) * down - 0.5
    return Camera(width, height, camera.fx * across, camera.fy * down, cx, cy)


def remap_tables(camera: Camera, ideal: Camera, ideal_from_camera: Array) -> tuple[Any, Any]:
    """For `cv2.remap`: where each of the ideal lens's pixels is in the camera's picture."""
    model: Any = cv2.fisheye if camera.model == "fisheye" else cv2
    size, distortion = (ideal.width, ideal.height), np.array(camera.distortion)
    across, down = model.initUndistortRectifyMap(
        camera.matrix, distortion, ideal_from_camera, ideal.matrix, size, cv2.CV_32FC1
    )
    return across, down
