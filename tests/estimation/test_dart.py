"""DART's four estimators on a swaying, turning body."""

import math

import numpy as np
import pytest

from cyberpilot.estimation.dart import METHODS
from cyberpilot.geometry import rotations
from cyberpilot.messages import Detections, ImuSample, Marker
from tests.estimation.swaying import Rig, body_at


@pytest.mark.parametrize("facing", ["forward", "down", "up"])
@pytest.mark.parametrize("name", METHODS)
def test_late_frames_are_fused_at_their_capture_time_with_the_lever_arm(name, facing):
    rig = Rig(name, facing)
    rig.run(4)
    # At 0.45 m/s, ignoring the delay would cost 9 cm, and ignoring the lever arm 23 cm.
    assert rig.run(7) < (0.02 if rig.gimbal_axes else 0.05)
    true_yaw = rotations.yaw_of(body_at(7).rotation)
    assert abs(rotations.wrap(rig.estimator.estimate.yaw_rad - true_yaw)) < math.radians(1)


def test_a_brief_wrong_fix_is_ignored_and_a_lasting_one_is_recorded_as_a_jump():
    rig = Rig("scf-3dof")
    rig.run(4)
    assert rig.run(4.15, shift_m=(0, 0, 0.6)) < 0.02
    rig.run(4.5)
    before = rig.estimator.estimate.world_from_start
    rig.run(5.5, shift_m=(0, 0, 0.6))
    jump = rig.estimator.estimate.world_from_start @ before.inverse()
    here = body_at(5.5).position_m
    assert np.subtract(jump.apply(here), here) == pytest.approx((0, 0, -0.6), abs=0.04)


def test_samples_that_are_not_numbers_or_not_newer_change_nothing():
    rig = Rig("fcf-mf")
    rig.run(4)
    before = rig.estimator.estimate
    rig.estimator.on_imu(ImuSample(4.1, (math.nan, 0, 0), (0, 0, 9.8)), False)
    rig.estimator.on_imu(ImuSample(3.0, (1, 0, 0), (0, 0, 9.8)), False)
    rig.estimator.on_detections(Detections(3.99, (Marker(7, ((math.nan, 0),) * 4),)))
    rig.estimator.on_detections(Detections(3.99, (Marker(7, ((5.0, 5.0),) * 4),)))
    assert rig.estimator.estimate == before
    assert rig.run(5) < 0.05
