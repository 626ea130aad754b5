import math

import numpy as np
import pytest

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.bearing import Landmark
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Bearing

LENS_M = (0.08, 0.0, -0.04)
TRUE = Pose((1.0, -2.0, 2.0), rotations.from_euler(0.1, -0.05, 2.0))


def believed(off_m=(0, 0, 0), off_rad=0.0):
    belief = Belief()
    belief.position_m[:] = np.add(TRUE.position_m, off_m)
    turned = rotations.multiply(rotations.from_yaw(off_rad), TRUE.rotation)
    belief.state[kernel.ATTITUDE : kernel.ATTITUDE + 4] = turned
    belief.widen(kernel.POSITION, 0.3)
    belief.widen(kernel.TURN + 2, 0.03, 1)
    return belief


def seen(place_m, taken_for_m=None, sigma_rad=0.002):
    ray = np.subtract(TRUE.inverse().apply((*place_m, 1.0)), LENS_M)
    direction = tuple(ray / np.linalg.norm(ray))
    return Landmark(Bearing(0.0, taken_for_m or place_m, LENS_M, direction, sigma_rad), 0.0)


def test_bearings_all_round_give_the_place_and_the_heading_but_not_the_height():
    belief = believed((0.25, -0.2, 0.1), 0.03)
    for place_m in [(-10, -5), (10, 5), (0, -5), (-10, 5), (10, -5), (0, 5)] * 3:
        assert seen(place_m).fuse(belief)
    assert belief.position_m == pytest.approx((1.0, -2.0, 2.1), abs=0.015)
    assert rotations.yaw_of(belief.world_from_body) == pytest.approx(2.0, abs=0.005)


@pytest.mark.parametrize(
    "landmark",
    [
        seen((0, 5), taken_for_m=(3, 5)),
        seen((0, 5), taken_for_m=(math.nan, 5)),
        seen((0, 5), taken_for_m=(1, -2)),
        seen((0, 5), sigma_rad=0.0),
    ],
)
def test_a_wrong_or_absurd_bearing_is_not_believed(landmark):
    assert not landmark.fuse(believed())
