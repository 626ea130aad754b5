"""Where the camera is, and how it moves, while the shutter passes each band of tiles."""

import math
from collections.abc import Callable

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.sim.render.compiled import Records

BAND = np.dtype(
    [
        ("position_m", np.float64, 3),
        ("rotation", np.float64, (3, 3)),  # world_from_camera
        ("velocity_m_s", np.float64, 3),  # this and the next in camera axes
        ("rate_rad_s", np.float64, 3),
    ],
    align=True,
)

# A vector times this is the matrix of its cross product.
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2).reshape(3, 9)


def sweep(pose_at: Callable[[float], Pose], t_s: float, half_s: float, offsets_s: Array) -> Records:
    """The motion at `offsets_s` from `t_s`, on a parabola through `t_s` and `half_s` each way."""
    middle = pose_at(t_s)
    slope, curve = np.zeros(6), np.zeros(6)
    if half_s > 0:
        ends = (middle.inverse() @ pose_at(t_s + side * half_s) for side in (-1, 1))
        before, after = np.array(
            [(*end.position_m, *rotations.to_rotation_vector(end.rotation)) for end in ends]
        )
        slope, curve = (after - before) / (2 * half_s), (after + before) / half_s**2
    if not math.isfinite(sum(middle.position_m) + sum(middle.rotation) + slope.sum()):
        raise ValueError(f"The camera's pose near {t_s} s is not finite.")
    times_s = offsets_s[:, None]
    moved, rates = times_s * (slope + times_s / 2 * curve), slope + times_s * curve
    cross = (moved[:, 3:] @ _CROSS).reshape(-1, 3, 3)
    angle = np.sqrt((moved[:, 3:] ** 2).sum(axis=1))[:, None, None] + 1e-12
    turn = np.eye(3) + np.sin(angle) / angle * cross
    turn += 2 * (np.sin(angle / 2) / angle) ** 2 * (cross @ cross)
    world_from_middle = rotations.to_matrix(middle.rotation)
    bands = np.empty(len(offsets_s), BAND)
    bands["position_m"] = moved[:, :3] @ world_from_middle.T + middle.position_m
    bands["rotation"] = world_from_middle @ turn
    bands["velocity_m_s"] = (rates[:, None, :3] @ turn)[:, 0]
    bands["rate_rad_s"] = rates[:, 3:]
    return bands
