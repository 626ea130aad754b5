"""A person who does as asked, and a vehicle in their hands."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from cyberpilot.calibration.workbench import Workbench
from cyberpilot.drivers.opening import open_imu
from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Detections, ImuSample, Marker
from tests.drivers.standins.i2c import Wires

# The reference airframe's.
LENS = Camera(660, 660, 727, 727, 329.5, 329.5, distortion=(-0.05, 0, 0, 0))
READOUT_S = 0.015
LEVER_M = (0.08, 0, -0.04)


class Person:
    """Calls `act` with each instruction."""

    def __init__(self, act=lambda text: None):
        self.act, self.heard, self.statuses = act, [], []

    def say(self, text):
        self.heard.append(text)
        self.act(text)

    confirm = say

    def status(self, text):
        self.statuses.append(text)


def workbench(path, person, clock, chip=None, **openers):
    if chip:
        chip.wires = Wires(clock, chip)
        openers["open_imu"] = lambda device: open_imu(device, clock=clock, make_bus=chip.wires.bus)
    return Workbench(path, person, clock, **openers)


def rotation_of(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1))


def pose_of(position_m, rotation):
    return Pose(tuple(position_m), tuple(np.roll(rotation.as_quat(), 1)))


class Rocking:
    """A vehicle rocked by hand before tags, with its camera looking along the world's -z."""

    def __init__(
        self,
        seed,
        facing="forward",
        trim_deg=(2, -3, 1.5),
        lag_s=0.03,
        range_m=0.7,
        size_m=0.16,
        places_m=((0, 0),),
        swing_deg=(12, 12, 20),  # about the camera's axes
        carry_m=0.04,
        slant_deg=0,
    ):
        self.rng = rng = np.random.default_rng(seed)
        self.lag_s, self.range_m, self.carry_m = lag_s, range_m, carry_m
        self.mount = rotation_of(mount.body_from_camera(facing, trim_deg))
        self._swing_rad = np.radians(swing_deg)
        self._slant = Rotation.from_euler("y", slant_deg, degrees=True)
        self._rad_s = math.tau * rng.uniform(0.2, 0.8, (6, 3))
        self._phases = rng.uniform(0, math.tau, (6, 3))
        tags = (MappedTag(n, size_m, Pose((x, y, 0.0))) for n, (x, y) in enumerate(places_m))
        self.tags = {tag.id: tag for tag in tags}
        self.gyro_bias = np.radians(rng.uniform(-2, 2, 3))
        self.gyro_scale = 1 + rng.uniform(-0.01, 0.01, 3)

    def _waves(self, t_s):
        return np.sin(np.multiply.outer(t_s, self._rad_s) + self._phases).sum(axis=-1) / 2

    def body(self, t_s):
        swing = Rotation.from_rotvec(self._waves(t_s)[..., :3] * self._swing_rad)
        return self._slant * Rotation.from_euler("x", math.pi) * swing * self.mount.inv()

    def camera(self, t_s):
        body = self.body(t_s)
        hand_m = self._slant.apply((0, 0, self.range_m)) + self._waves(t_s)[..., 3:] * self.carry_m
        return hand_m + body.apply(LEVER_M) - self.body(0.0).apply(LEVER_M), body * self.mount

    def gyro(self, t_s):
        rates = (self.body(t_s - 1e-4).inv() * self.body(t_s + 1e-4)).as_rotvec() / 2e-4
        return rates * self.gyro_scale + self.gyro_bias

    def samples(self, seconds=20):
        t_s = np.arange(0, seconds, 1 / 208)
        noise = self.rng.normal(0, math.radians(0.007) * math.sqrt(208), (len(t_s), 3))
        walk = self.rng.normal(0, math.radians(0.001) / math.sqrt(208), noise.shape).cumsum(axis=0)
        rates = (self.gyro(t_s) + noise + walk).tolist()
        return [ImuSample(t, tuple(rate), (0, 0, 9.8)) for t, rate in zip(t_s, rates, strict=True)]

    def detections(self, seconds=20, fps=30, noise_px=0.2):
        """Projected, with a rolling shutter, stamps off by 1 ms and a frame in a hundred lost."""
        t_s = np.arange(0, seconds, 1 / fps)
        t_s = t_s[self.rng.random(len(t_s)) > 0.01]
        found = [[] for _ in t_s]
        for tag in self.tags.values():
            points_m, late_s = np.tile(tag.corners_m(), (len(t_s), 1)), 0
            for _ in range(3):
                position_m, rotation = self.camera(np.repeat(t_s, 4) + late_s)
                pixels = LENS.project(rotation.inv().apply(points_m - position_m))
                late_s = (pixels[:, 1] / 659 - 0.5).clip(-1, 1) * READOUT_S
            pixels = self.rng.normal(pixels, noise_px).reshape(-1, 4, 2)
            for markers, corners in zip(found, pixels, strict=True):
                if corners.min() > 10 and corners.max() < 650:
                    markers.append(Marker(tag.id, tuple(map(tuple, corners))))
        stamps_s = self.rng.normal(t_s - self.lag_s, 0.001)
        return [Detections(t, tuple(markers)) for t, markers in zip(stamps_s, found, strict=True)]

    def believed_lens(self):
        focal_px = 727 * (1 + self.rng.uniform(-0.003, 0.003))
        cx, cy = 329.5 + self.rng.uniform(-2, 2, 2)
        return replace(LENS, fx=focal_px, fy=focal_px, cx=cx, cy=cy)

    def surveyed_map(self):
        def surveyed(tag):
            shift = Pose(tuple(self.rng.uniform(-0.003, 0.003, 3)))
            return replace(tag, world_from_tag=shift @ tag.world_from_tag)

        return MarkerMap("tag36h11", {n: surveyed(tag) for n, tag in self.tags.items()})

    def error_deg(self, facing, trim_deg):
        """About the body's axes."""
        found = rotation_of(mount.body_from_camera(facing, trim_deg))
        return (found * self.mount.inv()).as_rotvec(degrees=True)
