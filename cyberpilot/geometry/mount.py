"""How a camera sits on the body."""

import math

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Quat, Vec3

# Takes right-down-forward to forward-left-up.
_BODY_FROM_FORWARD_CAMERA: Quat = (0.5, -0.5, 0.5, -0.5)
_PITCH_RAD = {"forward": 0.0, "down": math.pi / 2, "up": -math.pi / 2}


def body_from_camera(facing: str, trim_deg: Vec3) -> Quat:
    pitched = rotations.from_euler(0.0, _PITCH_RAD[facing], 0.0)
    trim = rotations.from_euler(*map(math.radians, trim_deg))
    return rotations.multiply(trim, rotations.multiply(pitched, _BODY_FROM_FORWARD_CAMERA))


def stabilised(world_from_body: Quat, gimbal_axes: int, held_yaw_rad: float) -> Quat:
    """The attitude of the plate that carries the camera.

    A two-axis gimbal keeps it level. A three-axis one also holds the heading it had at power-up.
    """
    if gimbal_axes == 0:
        return world_from_body
    return rotations.from_yaw(
        held_yaw_rad if gimbal_axes == 3 else rotations.yaw_of(world_from_body)
    )
