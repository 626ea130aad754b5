"""The `ekf` on a closed-form flight over a floor and a building, with made-up sensors."""

import math

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.choice import make_estimator
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Detections, ImuSample, Marker, Odometry, RangeSample

CAMERA = Camera(660, 660, 727, 727, 329.5, 329.5)
LENS = Pose((0.08, 0, -0.04), mount.body_from_camera("down", (0, 0, 0)))
START = {"start_m": (0, 0, 0), "start_heading_deg": 130}
STEP_S = 0.01


def _ramp(t_s, span_s):
    share = min(max(t_s / span_s, 0), 1)
    return share - math.sin(2 * math.pi * share) / (2 * math.pi)


class Cruise:
    """It climbs 1.9 m from 3 s to 5 s, and then flies `way_m` along x in `way_s`."""

    def __init__(self, way_m=6, way_s=6, tags=(), **localisation):
        self.way_m, self.way_s = way_m, way_s
        self.tags = {i: MappedTag(i, 0.5, Pose((x, 0, 0))) for i, x in enumerate(tags)}
        settings = Settings(
            camera={"facing": "down", "readout_s": 0},
            estimation={"map_error_m": 0.03},
            localisation={"odometry": True, **localisation},
        )
        self.estimator = make_estimator(settings, CAMERA, MarkerMap("tag36h11", self.tags))
        self.rng = np.random.default_rng(5)
        self.ground = lambda x_m: 0.0
        self.moved = lambda points_m, t_s: points_m  # the features
        self.tag_shifts_m = {}
        self.accel_error_m_s2 = (0.1, -0.15, 0.1)
        self.each = lambda t_s: None  # at 10 Hz
        self.estimates, self._points_m, self._first_id = [], np.zeros((0, 3)), 0

    def body_at(self, t_s):
        x, z = self.way_m * _ramp(t_s - 5, self.way_s), 0.1 + 1.9 * _ramp(t_s - 3, 2)
        return Pose((x, 0, z), rotations.from_yaw(math.radians(130)))

    def velocity_at(self, t_s):
        ends = (self.body_at(t_s + 0.001).position_m, self.body_at(t_s - 0.001).position_m)
        return np.subtract(*ends) / 0.002

    def errors_m(self, from_s=4):
        late = [each for each in self.estimates if each.t_s > from_s]
        return np.array([np.subtract(e.position_m, self.body_at(e.t_s).position_m) for e in late])

    def run(self, until_s):
        while (t_s := (count := len(self.estimates)) * STEP_S) < until_s:
            body = self.body_at(t_s)
            accel = (self.velocity_at(t_s) - self.velocity_at(t_s - STEP_S)) / STEP_S
            force = rotations.vec3(accel + np.array((0, 0, rotations.GRAVITY_M_S2)))
            felt = np.add(self._in_body(force), self.accel_error_m_s2)
            gyro = self.rng.normal((0.02, -0.01, 0.03), 0.0005)
            sample = ImuSample(t_s, rotations.vec3(gyro), rotations.vec3(felt))
            self.estimator.on_imu(sample, motors_idle=t_s < 2.9)
            self.estimates.append(self.estimator.estimate)
            if count % 2 == 0:
                x, _, z = body.position_m
                range_m = self.rng.normal(z - self.ground(x), 0.02)
                self.estimator.on_range(RangeSample(t_s, range_m))
            if count % 10 == 0:
                if body.position_m[2] > 0.4:
                    self._look(t_s - 0.08, keyframe=count % 50 == 0)
                self.each(t_s)
        return self.estimator.estimate

    def _in_body(self, vector):
        return rotations.rotate(rotations.inverse(self.body_at(0).rotation), vector)

    def _pixels(self, points_m, t_s):
        pixels = CAMERA.project((self.body_at(t_s) @ LENS).inverse().apply_all(points_m))
        return pixels + self.rng.normal(0, 0.1, pixels.shape)

    def _look(self, t_s, keyframe):
        if keyframe:
            x, _, z = self.body_at(t_s).position_m
            new_m = self.rng.uniform(-0.4, 0.4, (30, 3)) * (z - self.ground(x)) + (x, 0, 0)
            new_m[:, 2] = [self.ground(each) for each in new_m[:, 0]]
            self._first_id += max(len(self._points_m) - 30, 0)
            self._points_m = np.vstack((self._points_m[-30:], new_m))
        if len(self._points_m):
            pixels = self._pixels(self.moved(self._points_m, t_s), t_s)
            ids = np.flatnonzero((np.abs(pixels - 330) < 330).all(axis=1))
            x_px, y_px = map(tuple, pixels[ids].T.tolist())
            ids = tuple((ids + self._first_id).tolist())
            self.estimator.on_odometry(Odometry(t_s, ids, x_px, y_px, keyframe))
        markers = []
        for i, tag in self.tags.items():
            pixels = self._pixels(tag.corners_m() + self.tag_shifts_m.get(i, 0), t_s)
            if (np.abs(pixels - 330) < 330).all():
                markers.append(Marker(i, tuple(map(tuple, pixels.tolist()))))
        self.estimator.on_detections(Detections(t_s, tuple(markers)))
