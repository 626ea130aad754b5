"""What the map needs to know of whatever measures depth."""

from dataclasses import dataclass

from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose

LOOKING_FORWARD = Pose(rotation=mount.body_from_camera("forward", (0.0, 0.0, 0.0)))


@dataclass(frozen=True, slots=True)
class DepthCamera:
    lens: Camera  # of the depth picture, which is a pinhole's with no distortion
    nearest_m: float = 0.3
    farthest_m: float = 6.0
    noise_per_m: float = 0.01  # σ is this times the depth squared
    body_from_camera: Pose = LOOKING_FORWARD
