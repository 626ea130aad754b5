"""Where the camera was when a frame was taken, which is well before the frame arrives."""

from collections.abc import Sequence

from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose

REMEMBERED_ESTIMATES = 100  # half a second of fusion steps
_FARTHEST_S = 0.05


def camera_pose_at(t_s: float, estimates: Sequence[Estimate]) -> Pose | None:
    """In the map as the last of `estimates` has it. None if that is not known."""
    return camera_pose_anywhere(t_s, estimates) if estimates and estimates[-1].localised else None


def camera_pose_anywhere(t_s: float, estimates: Sequence[Estimate]) -> Pose | None:
    """The same, but counted from the start while the vehicle has no place in the map."""
    if not estimates:
        return None
    then = newest = estimates[-1]
    for estimate in reversed(estimates):
        if abs(estimate.t_s - t_s) > abs(then.t_s - t_s):
            break
        then = estimate
    if not (abs(then.t_s - t_s) <= _FARTHEST_S and then.finite):
        return None
    if then.world_from_start == newest.world_from_start:
        return then.world_from_camera
    return newest.world_from_start @ then.world_from_start.inverse() @ then.world_from_camera
