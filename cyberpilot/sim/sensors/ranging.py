"""The downward rangefinder and the forward depth camera."""

import math

import numpy as np

from cyberpilot.geometry import depth_camera, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.messages import DepthFrame, RangeSample
from cyberpilot.missions.senses import Depth
from cyberpilot.sim import settings
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.vehicle import Vehicle


class Rangefinder:
    def __init__(
        self, config: settings.Rangefinder, rng: np.random.Generator, vehicle: Vehicle, scene: Scene
    ) -> None:
        self.period_s = 1 / config.rate_hz
        self._config, self._rng, self._vehicle, self._scene = config, rng, vehicle, scene

    def read(self, t_s: float) -> tuple[float, RangeSample] | None:
        config, pose = self._config, self._vehicle.pose
        down = rotations.rotate(pose.rotation, (0.0, 0.0, -1.0))
        range_m = self._scene.cast(pose.position_m, down) + self._rng.normal(0, config.noise_m)
        lost = self._rng.random() < config.lost_share
        if lost or not config.nearest_m <= range_m <= config.farthest_m:
            return None
        return t_s, RangeSample(t_s, range_m)


def depth_calibration(config: settings.Depth) -> depth_camera.DepthCamera:
    """It reads every surface in range, as a projecting camera does and a stereo pair does not."""
    width, height = config.width, config.height
    focal_px = width / 2 / math.tan(math.radians(config.field_deg) / 2)
    lens = Camera(width, height, focal_px, focal_px, (width - 1) / 2, (height - 1) / 2)
    return depth_camera.DepthCamera(
        lens, config.nearest_m, config.farthest_m, config.noise_per_m, blank_is_far=True
    )


class DepthCamera:
    def __init__(
        self, config: settings.Depth, rng: np.random.Generator, vehicle: Vehicle, scene: Scene
    ) -> None:
        self.period_s = 1 / config.rate_hz
        self._config, self._rng, self._vehicle, self._scene = config, rng, vehicle, scene
        self._calibration = depth_calibration(config)
        self._renderer = Renderer(self._calibration.lens, Effects(), rng)

    def read(self, t_s: float) -> tuple[float, Depth]:
        config, rng = self._config, self._rng
        true_m = self._renderer.depth(
            self._scene, self._vehicle.pose @ self._calibration.body_from_camera
        )
        seen = (config.nearest_m <= true_m) & (true_m <= config.farthest_m)
        depth_m = np.where(seen & (rng.random(true_m.shape) >= config.lost_share), true_m, np.nan)
        depth_m += config.noise_per_m * depth_m**2 * rng.standard_normal(true_m.shape, np.float32)
        return t_s, Depth(DepthFrame(t_s, depth_m.astype(np.float32)), self._calibration)
