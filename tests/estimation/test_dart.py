"""The four estimators on a swaying, turning body whose motion is known in closed form."""

import math

import numpy as np
import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.dart import METHODS, DartEstimator
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Detections, ImuSample, Marker

CAMERA = Camera(660, 660, 727, 727, 329.5, 329.5, "fisheye", (-0.05, 0, 0, 0))
START = Pose((2.0, -1.0, 1.0), rotations.from_yaw(2.3))
LEVER_M = (0.2, 0.05, -0.1)


def body_at(t_s):
    sway = 1 - math.cos(2 * max(t_s - 3, 0))
    attitude = rotations.from_euler(0.04 * sway, -0.03 * sway, 0.06 * sway)
    return START @ Pose((0.05 * sway, 0.2 * sway, 0.1 * sway), attitude)


def imu_at(t_s, dt_s=0.005):
    before, now, after = (body_at(t_s - dt_s / 2 + k * dt_s / 2) for k in (-1, 0, 1))
    turn = rotations.multiply(rotations.inverse(before.rotation), after.rotation)
    bend = np.add(before.position_m, after.position_m) - 2 * np.array(now.position_m)
    force = rotations.vec3(bend / (dt_s / 2) ** 2 + (0, 0, rotations.GRAVITY_M_S2))
    gyro = np.array(rotations.to_rotation_vector(turn)) / dt_s + (0.02, -0.01, 0.03)
    felt = rotations.rotate(rotations.inverse(now.rotation), force)
    return ImuSample(t_s, rotations.vec3(gyro), felt)


class Rig:
    def __init__(self, name, facing="forward"):
        camera = {"facing": facing, "position_m": LEVER_M, "readout_s": 0}
        self.mounting = mount.body_from_camera(facing, (0, 0, 0))
        self.gimbal_axes = METHODS[name].gimbal_axes
        ahead = START @ Pose(LEVER_M, self.mounting)
        turned = rotations.from_euler(math.pi, 0, 0)
        places = {7: ((0.3, 0.2, 2.5), 0.3), 9: ((-0.3, -0.2, 2.5), 0.15)}
        self.tags = {
            i: MappedTag(i, size, ahead @ Pose(p, turned)) for i, (p, size) in places.items()
        }
        settings = Settings(estimator=name, camera=camera)
        self.estimator = DartEstimator(settings, CAMERA, MarkerMap("tag36h11", self.tags))
        self.samples = 0

    def seen_at(self, t_s, shift_m):
        body = body_at(t_s)
        plate = mount.stabilised(body.rotation, self.gimbal_axes, 2.3)
        camera = Pose(body.apply(LEVER_M), rotations.multiply(plate, self.mounting))
        pixels = {
            i: CAMERA.project(camera.inverse().apply_all(tag.corners_m() + shift_m))
            for i, tag in self.tags.items()
        }
        return Detections(t_s, tuple(Marker(i, tuple(map(tuple, p))) for i, p in pixels.items()))

    def run(self, until_s, latency_s=0.2, shift_m=(0, 0, 0)):
        errors_m = []
        while (t_s := self.samples * 0.005) < until_s:
            self.estimator.on_imu(imu_at(t_s), motors_idle=t_s < 3)
            if self.samples % 7 == 0:
                self.estimator.on_detections(self.seen_at(t_s - latency_s, np.array(shift_m)))
            self.samples += 1
            errors_m.append(math.dist(self.estimator.estimate.position_m, body_at(t_s).position_m))
        return max(errors_m)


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
