"""A rendered camera on its mount or gimbal, and the imperfect calibration of it."""

import math
from dataclasses import replace

import numpy as np

from cyberpilot.config.settings import CameraSettings
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame
from cyberpilot.sim.chance import spread, spread3
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.settings import SimSettings
from cyberpilot.sim.vehicle import Vehicle


class RenderedCamera:
    def __init__(
        self,
        config: SimSettings,
        mounting: CameraSettings,
        gimbal_axes: int,
        rng: np.random.Generator,
        vehicle: Vehicle,
        scene: Scene,
    ) -> None:
        self._config = camera = config.camera
        self.period_s = 1 / camera.rate_hz
        self._rng, self._vehicle, self._scene = rng, vehicle, scene
        self._gimbal_axes = gimbal_axes
        self._gimbal_yaw_rad = rotations.yaw_of(vehicle.pose.rotation)
        self._delivered_s = 0.0
        self.frame_bytes = camera.width * camera.height * (3 if camera.colour else 1)

        focal_px, errors = camera.focal_px, config.calibration
        size = (camera.width, camera.height)
        centre = ((camera.width - 1) / 2, (camera.height - 1) / 2)
        lens = Camera(*size, focal_px, focal_px, *centre, camera.model, (camera.k1, 0.0, 0.0, 0.0))
        believed_px = focal_px * (1 + spread(rng, errors.focal_spread))
        cx, cy = (true_px + spread(rng, errors.centre_spread_px) for true_px in centre)
        self.calibration = replace(lens, fx=believed_px, fy=believed_px, cx=cx, cy=cy)

        askew = rotations.from_rotation_vector(
            spread3(rng, math.radians(errors.mounting_spread_deg))
        )
        nominal = mount.body_from_camera(mounting.facing, mounting.trim_deg)
        self._plate_from_camera = rotations.multiply(askew, nominal)
        self._lever_m = mounting.position_m
        effects = Effects(
            blur_px=camera.blur_px,
            exposure_s=camera.exposure_s,
            readout_s=camera.readout_s,
            noise_grey=camera.noise_grey,
            brightness=1 + spread(rng, camera.brightness_spread),
            colour=camera.colour,
        )
        self._renderer = Renderer(lens, effects, np.random.default_rng(rng.integers(2**63)))

    def warm_up(self) -> None:
        """Compiles the renderer, for a flight that cannot wait for that."""
        self._renderer.render(self._scene, lambda _: self._vehicle.pose, 0.0)

    def read(self, t_s: float) -> tuple[float, Frame] | None:
        """The frame whose last row has just been exposed. Frames are delivered in order."""
        config, rng = self._config, self._rng
        capture_s = t_s - (config.readout_s + config.exposure_s) / 2
        delay_s = rng.normal(config.latency_s, config.jitter_s)
        stamp_s = rng.normal(capture_s, config.stamp_noise_s)
        wobble_rad = rng.normal(0, math.radians(config.gimbal_noise_deg), 3)
        wobble_rad[self._gimbal_axes :] = 0
        if rng.random() < config.lost_share:
            return None
        wobble = rotations.from_rotation_vector(rotations.vec3(wobble_rad))
        plate_from_camera = rotations.multiply(wobble, self._plate_from_camera)

        def pose_at(when_s: float) -> Pose:
            body = self._vehicle.pose_at(when_s)
            plate = mount.stabilised(body.rotation, self._gimbal_axes, self._gimbal_yaw_rad)
            return Pose(body.apply(self._lever_m), rotations.multiply(plate, plate_from_camera))

        image = self._renderer.render(self._scene, pose_at, capture_s)
        self._delivered_s = max(self._delivered_s, t_s, capture_s + delay_s)
        return self._delivered_s, Frame(stamp_s, image)
