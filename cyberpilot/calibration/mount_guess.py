"""A rough mounting and time offset from nothing, by matching the camera's turns to the gyro's.

Each frame's tag has two poses. A turn between two frames therefore has four candidates, and the
one that the gyro agrees with best is used.
"""

from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.turning import GyroPath, TagFrame, small_turns
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array
from cyberpilot.vision.tag_pose import tag_pose

MOST_OFFSET_S = 0.4
_OFFSET_STEP_S = 0.02
_PAIR_S = 0.4  # long enough for a turn to stand out of a pose's scatter
_POSE_SCATTER_RAD = 0.05
_MOST_POSES = 300
_ROUNDS = 5


@dataclass(frozen=True, slots=True, eq=False)
class MountGuess:
    body_from_camera: Array
    time_offset_s: float
    gyro_bias_rad_s: Array
    starts: Array  # world_from_body at the first gyro sample, for each of the tag's two poses


def guess_mount(
    gyro_t_s: Array, gyro_rad_s: Array, frames: list[TagFrame], camera: Camera
) -> MountGuess | None:
    """None if too few frames follow one another."""
    t_s, world_from_camera = _attitudes(frames[:: len(frames) // _MOST_POSES + 1], camera)
    later = np.searchsorted(t_s, t_s + _PAIR_S).clip(max=len(t_s) - 1)
    first = np.flatnonzero(np.abs(t_s[later] - t_s - 1.25 * _PAIR_S) <= 0.75 * _PAIR_S)
    if len(first) < 10:
        return None
    second = later[first]
    between = world_from_camera[first, :, None].swapaxes(-1, -2) @ world_from_camera[second, None]
    seen = small_turns(between).reshape(-1, 4, 3)

    # A vehicle that stays facing a tag has no mean rate, so the mean is near the bias.
    bias = gyro_rad_s.mean(axis=0)
    path = GyroPath(gyro_t_s, gyro_rad_s - bias, np.eye(3))
    matches = {}
    for offset_s in np.arange(-MOST_OFFSET_S, MOST_OFFSET_S + 1e-9, _OFFSET_STEP_S).tolist():
        body = path.at(t_s + offset_s)
        matches[offset_s] = _match(small_turns(body[first].swapaxes(1, 2) @ body[second]), seen)
    offset_s = min(matches, key=lambda offset_s: matches[offset_s][0])
    _, body_from_camera, surplus_rad = matches[offset_s]
    bias = bias + surplus_rad / np.mean(t_s[second] - t_s[first])

    body = GyroPath(gyro_t_s, gyro_rad_s - bias, np.eye(3)).at(t_s + offset_s)
    starts = world_from_camera @ (body @ body_from_camera).swapaxes(1, 2)[:, None]
    agreement = np.einsum("aij,bij->ab", starts[:, 0], starts[:, 0])
    typical = np.median(agreement, axis=1).argmax()
    return MountGuess(body_from_camera, offset_s, bias, starts[typical])


def _attitudes(frames: list[TagFrame], camera: Camera) -> tuple[Array, Array]:
    """Times, and the two world_from_camera that each frame's largest tag allows."""
    times_s, attitudes = [], []
    for frame in frames:
        marker, tag = max(frame.tags, key=lambda seen: np.ptp(seen[0].corners_px, axis=0).sum())
        if pose := tag_pose(marker, camera, tag.size_m):
            fits = (pose.best, pose.other or pose.best)
            poses = (tag.world_from_tag @ fit.camera_from_tag.inverse() for fit in fits)
            times_s.append(frame.t_s)
            attitudes.append([rotations.to_matrix(one.rotation) for one in poses])
    return np.array(times_s), np.array(attitudes)


def _match(felt: Array, seen: Array) -> tuple[float, Array, Array]:
    """The cost, rotation and constant surplus that best take the camera's turns to the gyro's."""
    # At first only the size of a turn can be compared, as that is the same in any frame.
    misses = np.abs(np.linalg.norm(seen, axis=2) - np.linalg.norm(felt, axis=1)[:, None])
    for _ in range(_ROUNDS):
        chosen = seen[np.arange(len(seen)), misses.argmin(axis=1)]
        weights = 1 / (1 + (misses.min(axis=1) / _POSE_SCATTER_RAD) ** 2)
        felt_mean, seen_mean = (np.average(x, axis=0, weights=weights) for x in (felt, chosen))
        u, _, vt = np.linalg.svd((weights[:, None] * (felt - felt_mean)).T @ (chosen - seen_mean))
        rotation = u @ np.diag((1, 1, np.linalg.det(u @ vt))) @ vt
        surplus = felt_mean - rotation @ seen_mean
        misses = np.linalg.norm(seen @ rotation.T + surplus - felt[:, None], axis=2)
    cost = np.log1p((misses.min(axis=1) / _POSE_SCATTER_RAD) ** 2).mean()
    return float(cost), rotation, surplus
