"""An estimator on a swaying, turning body whose motion is known in closed form."""

import math

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.choice import GIMBAL_AXES, make_estimator
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Detections, ImuSample, Marker

CAMERA = Camera(660, 660, 727, 727, 329.5, 329.5, "fisheye", (-0.05, 0, 0, 0))
START = Pose((2.0, -1.0, 1.0), rotations.from_yaw(2.3))
LEVER_M = (0.2, 0.05, -0.1)
TWO_TAGS = {7: ((0.3, 0.2, 2.5), 0.3), 9: ((-0.3, -0.2, 2.5), 0.15)}  # place ahead, and size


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
    def __init__(self, name, facing="forward", places=TWO_TAGS, lens=CAMERA, readout_s=0):
        self.lens, self.readout_s = lens, readout_s
        camera = {"facing": facing, "position_m": LEVER_M, "readout_s": readout_s}
        self.mounting = mount.body_from_camera(facing, (0, 0, 0))
        self.gimbal_axes = GIMBAL_AXES[name]
        ahead = START @ Pose(LEVER_M, self.mounting)
        turned = rotations.from_euler(math.pi, 0, 0)
        self.tags = {
            i: MappedTag(i, size, ahead @ Pose(p, turned)) for i, (p, size) in places.items()
        }
        settings = Settings(estimator=name, camera=camera)
        self.estimator = make_estimator(settings, lens, MarkerMap("tag36h11", self.tags))
        self.samples = 0

    def pixel_of(self, point_m, t_s):
        """Where the point is when its own row is exposed."""
        row_s = 0.0
        for _ in range(3 if self.readout_s else 1):
            body = body_at(t_s + row_s)
            plate = mount.stabilised(body.rotation, self.gimbal_axes, 2.3)
            camera = Pose(body.apply(LEVER_M), rotations.multiply(plate, self.mounting))
            x, y = self.lens.project(np.array(camera.inverse().apply(point_m)))[0].tolist()
            row_s = (y / 659 - 0.5) * self.readout_s
        return (x, y)

    def seen_at(self, t_s, shift_m=(0, 0, 0), moved=None):
        """The tags in `moved`, or all of them, are shifted from their place in the map."""
        markers = []
        for i, tag in self.tags.items():
            corners_m = tag.corners_m() + np.multiply(shift_m, moved is None or i in moved)
            markers.append(Marker(i, tuple(self.pixel_of(c, t_s) for c in corners_m.tolist())))
        return Detections(t_s, tuple(markers))

    def run(self, until_s, latency_s=0.2, shift_m=(0, 0, 0), moved=None, blind=False, each=None):
        """The largest error. `each` is given every IMU sample first, and returns it or another."""
        errors_m = []
        while (t_s := self.samples * 0.005) < until_s:
            self.estimator.on_imu(each(imu_at(t_s)) if each else imu_at(t_s), motors_idle=t_s < 3)
            if self.samples % 7 == 0 and not blind:
                self.estimator.on_detections(self.seen_at(t_s - latency_s, shift_m, moved))
            self.samples += 1
            errors_m.append(math.dist(self.estimator.estimate.position_m, body_at(t_s).position_m))
        return max(errors_m)
