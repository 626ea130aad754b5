"""The four position estimators of DART (Bigazzi et al. 2021).

Each turns what the camera sees into the map with the camera's attitude, then takes off the lever
arm with the body's. They differ in how the camera's attitude is known.
"""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.config.settings import EstimatorName, Settings
from cyberpilot.estimation.alignment import REJECTIONS_TO_RESTART, Alignment, HeadingSearch
from cyberpilot.estimation.corners import Fix, MappedCorners, Sighting, locate
from cyberpilot.estimation.inertial import STANDING_PERIOD_S, TAGS_GONE_S, Inertial, smoothed
from cyberpilot.estimation.track import Track
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Quat
from cyberpilot.messages import Detections, ImuSample, RangeSample


@dataclass(frozen=True)
class Method:
    gimbal_axes: int
    tilt_from_tags: bool  # the complementary filter, in place of Madgwick's
    pointing_noise_deg: float  # of the camera's attitude, from frame to frame
    heading_drift_deg: float  # of the camera's heading, per root second


METHODS: dict[EstimatorName, Method] = {
    "fcf-cf": Method(0, True, 0.08, 0.02),
    "fcf-mf": Method(0, False, 0.08, 0.02),
    "scf-2dof": Method(2, False, 0.03, 0.02),
    "scf-3dof": Method(3, False, 0.03, 0.003),
}

_MAP_NOISE_M = 0.002  # the fix shifts by about this as tags enter and leave the view
_STANDING_M2 = np.eye(3) * 0.003**2


class DartEstimator:
    def __init__(self, settings: Settings, camera: Camera, markers: MarkerMap) -> None:
        self.estimate = Estimate()
        self._settings = settings
        self._method = METHODS[settings.estimator]
        self._camera = camera
        self._map = MappedCorners(markers)
        self._body_from_camera = mount.body_from_camera(
            settings.camera.facing, settings.camera.trim_deg
        )
        self._inertial = Inertial(settings.attitude)
        self._alignment = Alignment(
            math.radians(self._method.heading_drift_deg),
            settings.estimation.vision_attitude_s if self._method.tilt_from_tags else None,
        )
        self._track = Track(settings.estimation.accel_noise_m_s2)
        self._search: HeadingSearch | None = HeadingSearch()
        self._rejections = 0
        self._gimbal_yaw_rad = 0.0
        self._world_from_start = Pose()
        self._fix_t_s = -math.inf
        self._standing_t_s = -math.inf
        self._stands_at_m: Array | None = None

    def on_imu(self, sample: ImuSample, motors_idle: bool) -> None:
        """One that is not finite, not newer or stuck is dropped; the supervisor sees the gap."""
        last, inertial, t_s = self.estimate, self._inertial, sample.t_s
        was_calibrated = inertial.calibrated
        dt_s = inertial.take(sample, motors_idle)
        if dt_s is None:
            return
        if not was_calibrated:  # until the bias is known, a change of heading is only drift
            self._gimbal_yaw_rad = rotations.yaw_of(inertial.attitude)

        attitude = rotations.multiply(self._alignment.world_from_inertial, inertial.attitude)
        x, y, z = rotations.rotate(attitude, sample.accel_m_s2)
        position, velocity, accel = self._track.predict(t_s, dt_s, (x, y, z - GRAVITY_M_S2))
        self._stay_put(t_s)
        self.estimate = Estimate(
            t_s=t_s,
            position_m=position,
            velocity_m_s=velocity,
            acceleration_m_s2=smoothed(last.acceleration_m_s2, accel, dt_s),
            world_from_body=attitude,
            yaw_rate_rad_s=inertial.rate_rad_s[2],
            position_sigma_m=self._track.position_sigma_m(t_s),
            fix_t_s=self._fix_t_s,
            standing=inertial.standing,
            gyro_calibrated=inertial.calibrated,
            world_from_camera=Pose(
                Pose(position, attitude).apply(self._settings.camera.position_m),
                self._world_from_camera(inertial.attitude),
            ),
            clipped_share=inertial.clipped_share,
            world_from_start=self._world_from_start,
        )

    def on_range(self, sample: RangeSample) -> None:
        """DART has no rangefinder."""

    def on_detections(self, detections: Detections) -> None:
        """Fuses the tags at the time their rows were exposed. The next IMU sample shows it."""
        seen = self._sighting(detections)
        if seen is None or not self._inertial.calibrated:
            return
        t_s, sighting = seen
        attitude = self._inertial.attitude_at(t_s)
        if attitude is None or t_s <= self._fix_t_s:
            return
        if self._search is not None:
            heading_rad = self._search.add(sighting, self._world_from_camera(attitude))
            if heading_rad is not None:
                self._restart(t_s, sighting, attitude, heading_rad)
            return
        fix = self._locate(sighting, self._world_from_camera(attitude))
        gate_m = self._settings.estimation.gate_m
        if fix and self._track.fuse_position(t_s, *self._body_position(fix, attitude), gate_m):
            self._alignment.correct(fix, t_s - self._fix_t_s)
            self._fix_t_s, self._rejections = t_s, 0
            return
        self._rejections += 1
        if self._rejections >= REJECTIONS_TO_RESTART:
            self._search = HeadingSearch(known=True)

    def _stay_put(self, t_s: float) -> None:
        """Standing with no tag in view teaches the bias that a blind take-off then relies on."""
        if not self._inertial.standing or t_s - self._fix_t_s < TAGS_GONE_S:
            self._stands_at_m = None
        elif self._stands_at_m is None:
            self._stands_at_m = self._track.position_at(t_s)
            self._track.move(t_s, 0.0, self._stands_at_m, _STANDING_M2)
        elif t_s - self._standing_t_s > STANDING_PERIOD_S:
            self._standing_t_s = t_s
            self._track.fuse_position(t_s, self._stands_at_m, _STANDING_M2, math.inf)

    def _sighting(self, detections: Detections) -> tuple[float, Sighting] | None:
        """The usable tags, and the time of their mean row."""
        if not (known := self._map.usable(detections)):
            return None
        pixels = np.array([marker.corners_px for marker in known]).reshape(-1, 2)
        row_share = float(pixels[:, 1].mean()) / (self._camera.height - 1) - 0.5
        t_s = detections.t_s + row_share * self._settings.camera.readout_s
        return t_s, Sighting(self._map.points_m(known), self._camera.normalise(pixels))

    def _restart(self, t_s: float, sighting: Sighting, attitude: Quat, heading_rad: float) -> None:
        """Jumps to where the tags say, and records the jump."""
        turn = rotations.from_yaw(heading_rad)
        fix = self._locate(sighting, rotations.multiply(turn, self._world_from_camera(attitude)))
        if fix is None:
            self._search = HeadingSearch(known=self.estimate.localised)
            return
        if heading_rad:
            self._alignment.turn(heading_rad)
        position_m, noise_m2 = self._body_position(fix, attitude)
        before = Pose(rotations.vec3(self._track.position_at(t_s)))
        after = Pose(rotations.vec3(position_m), turn)
        self._world_from_start = after @ before.inverse() @ self._world_from_start
        self._track.move(t_s, heading_rad, position_m, noise_m2)
        self._inertial.gyro_only = self._method.tilt_from_tags
        self._search, self._fix_t_s, self._rejections = None, t_s, 0

    def _world_from_camera(self, attitude: Quat) -> Quat:
        plate = mount.stabilised(attitude, self._method.gimbal_axes, self._gimbal_yaw_rad)
        inertial_from_camera = rotations.multiply(plate, self._body_from_camera)
        return rotations.multiply(self._alignment.world_from_inertial, inertial_from_camera)

    def _locate(self, sighting: Sighting, world_from_camera: Quat) -> Fix | None:
        noise_rad = self._settings.estimation.corner_noise_px / self._camera.fx
        return locate(sighting, world_from_camera, noise_rad)

    def _body_position(self, fix: Fix, attitude: Quat) -> tuple[Array, Array]:
        """The centre of thrust, and its covariance."""
        world_from_body = rotations.multiply(self._alignment.world_from_inertial, attitude)
        lever_m = rotations.rotate(world_from_body, self._settings.camera.position_m)
        pointing_m = fix.range_m * math.radians(self._method.pointing_noise_deg)
        noise_m2 = fix.covariance_m2 + np.eye(3) * (pointing_m**2 + _MAP_NOISE_M**2)
        return fix.position_m - lever_m, noise_m2
