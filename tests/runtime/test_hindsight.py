from dataclasses import replace

import pytest

from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose
from cyberpilot.runtime.hindsight import camera_pose_at

ONE_M_S = [
    Estimate(t_s=k / 200, fix_t_s=0.0, world_from_camera=Pose((k / 200, 0.0, 0.0)))
    for k in range(100)
]


def test_the_pose_is_that_of_the_capture_time():
    assert camera_pose_at(0.401, ONE_M_S).position_m == pytest.approx((0.4, 0, 0))


def test_a_pose_from_before_a_jump_is_moved_with_it():
    jumped = replace(ONE_M_S[-1], t_s=0.5, world_from_start=Pose((0.0, 2.0, 0.0)))
    assert camera_pose_at(0.4, [*ONE_M_S, jumped]).position_m == pytest.approx((0.4, 2, 0))


def test_there_is_no_pose_outside_the_history_or_before_the_first_fix():
    assert camera_pose_at(-1.0, ONE_M_S) is None
    assert camera_pose_at(2.0, ONE_M_S) is None
    assert camera_pose_at(0.0, [Estimate(t_s=0.0)]) is None
    assert camera_pose_at(0.0, []) is None
