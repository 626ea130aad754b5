"""The `ekf` estimator: it turns samples into observations, and finds itself when lost."""

import math

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.alignment import REJECTIONS_TO_RESTART, HeadingSearch
from cyberpilot.estimation.corners import MappedCorners, Sighting, locate
from cyberpilot.estimation.ekf import kernel, starting
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.history import History
from cyberpilot.estimation.ekf.ranging import Range
from cyberpilot.estimation.ekf.standing import Standing
from cyberpilot.estimation.ekf.tags import TagCorners, lens_rays, row_times_s
from cyberpilot.estimation.inertial import (
    STANDING_PERIOD_S,
    TAGS_GONE_S,
    Inertial,
    smoothed,
)
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Quat, Vec3
from cyberpilot.messages import Detections, ImuSample, Marker, RangeSample

MOST_TAGS = 6  # in one frame: more add work and little else
_ACCEL_WALK_M_S2 = 0.002  # per root second
_GAP_S = 0.03  # between IMU samples: what happened in a longer one is in doubt
_LONGEST_GAP_S = 0.5  # and after this, the filter starts afresh
# Noise densities, in rad/s and m/s² per root hertz, where the settings' do not apply.
_UNKNOWN_NOISE = (0.05, 1.0)  # clipped, or across a gap
_STIRRING_S, _STIRRING_NOISE = 0.4, (0.003, 0.05)  # starting rotors shake too slowly to cancel
_STANDING_M_S2 = 0.002  # the chip's own, with none of the airframe's
# Beyond any of these the prediction is no place to linearise about.
_LOST_M, _LOST_M_S, _LOST_RAD = 0.5, 1.0, math.radians(10)
# The corners' noise is learned from their scatter. Part of it lasts from frame to frame, and so
# does not average out as the filter expects.
_LASTING = 1.4
_LEAST_NOISE_PX = 0.03
_LEARNING_FRAMES = 30


class EkfEstimator:
    """It uses no tag until the gyro has been calibrated at rest, unless `in_motion` is set."""

    def __init__(
        self, settings: Settings, camera: Camera, markers: MarkerMap, in_motion: bool = False
    ) -> None:
        self.estimate = Estimate()
        self._settings, self._camera, self._in_motion = settings, camera, in_motion
        self._map = MappedCorners(markers)
        self._body_from_camera = mount.body_from_camera(
            settings.camera.facing, settings.camera.trim_deg
        )
        self._mount = np.array((*settings.camera.position_m, *self._body_from_camera))
        self._imu = Inertial(settings.attitude)
        walks = (settings.attitude.bias_walk_rad_s_sqrt_s, _ACCEL_WALK_M_S2)
        self.history = History(walks, self._mount)
        self._noise_px = settings.estimation.corner_noise_px
        self._search: HeadingSearch | None = HeadingSearch()
        self._rejections = 0
        self._world_from_start = Pose()
        self._lens_m2 = 0.0
        self._fix_t_s = self._standing_t_s = self._rested_s = -math.inf
        self._stands_since_s: float | None = None

    def on_imu(self, sample: ImuSample, motors_idle: bool) -> None:
        """One that is not finite, not newer or stuck is dropped; the supervisor sees the gap."""
        last, imu, t_s = self.estimate, self._imu, sample.t_s
        was_calibrated = imu.calibrated
        dt_s = imu.take(sample, motors_idle)
        if dt_s is None:
            return
        self.history.record(sample, self._imu_noise(t_s, dt_s))
        first_rest = imu.calibrated and not (was_calibrated or last.localised)
        if first_rest or t_s - last.t_s > _LONGEST_GAP_S:
            here_m = last.position_m if was_calibrated or last.localised else (0.0, 0.0, 0.0)
            self._start_afresh(t_s, here_m)
        # Carried gently, it also seems to stand. So tags come first, unless it is quite at rest.
        if not (imu.standing and (imu.at_rest or t_s - self._fix_t_s > TAGS_GONE_S)):
            self._stands_since_s = None
        elif t_s - self._standing_t_s > STANDING_PERIOD_S:
            self._stay_put(t_s)

        position, velocity, accel, attitude, lens_m, lens, spread, (xy, xz, yz) = (
            self.history.present()
        )
        steady = smoothed(last.acceleration_m_s2, accel, dt_s)
        # Vibration near half the sampling rate cancels between one sample's speed and the next's.
        half_s, lens_m2 = dt_s / 2, self._lens_m2
        xx, yy, zz = spread[0] + lens_m2, spread[1] + lens_m2, spread[2] + lens_m2
        self.estimate = Estimate(
            t_s=t_s,
            position_m=position,
            velocity_m_s=(
                velocity[0] + (steady[0] - accel[0]) * half_s,
                velocity[1] + (steady[1] - accel[1]) * half_s,
                velocity[2] + (steady[2] - accel[2]) * half_s,
            ),
            acceleration_m_s2=steady,
            world_from_body=attitude,
            yaw_rate_rad_s=imu.rate_rad_s[2],
            position_sigma_m=math.sqrt(max(xx, yy, zz, 0.0)),
            fix_t_s=self._fix_t_s,
            standing=imu.standing,
            gyro_calibrated=imu.calibrated,
            world_from_camera=Pose(lens_m, lens),
            clipped_share=imu.clipped_share,
            world_from_start=self._world_from_start,
            position_covariance_m2=((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)),
        )

    def on_range(self, sample: RangeSample) -> None:
        if not self._imu.standing:  # on its legs the vehicle is nearer than a rangefinder can tell
            sigma_m = self._settings.estimation.range_noise_m
            self.history.fuse(Range(sample.t_s, sample.range_m, sigma_m))

    def on_detections(self, detections: Detections) -> None:
        """Fuses each corner at the time its row was exposed. The next IMU sample shows it."""
        ready = self._imu.calibrated or self._in_motion
        if not (ready and self.history.spans(detections.t_s)) or detections.t_s == self._fix_t_s:
            return
        if not (markers := self._map.usable(detections)):
            return
        corners = self._corners(detections.t_s, self._chosen(markers))
        if self._search is None and self.estimate.position_sigma_m > _LOST_M:
            self._search = HeadingSearch(known=True)
        if self._search is not None:
            self._find(corners, self._search)
        elif self.history.fuse(corners):
            self._accept(corners)
        else:
            self._reject(corners)

    def _reject(self, corners: TagCorners) -> None:
        self._rejections += 1
        if self._rejections >= REJECTIONS_TO_RESTART:
            self._search = HeadingSearch(known=True)

    def _imu_noise(self, t_s: float, dt_s: float) -> tuple[float, float]:
        imu, settings = self._imu, self._settings
        if imu.clipped or dt_s > _GAP_S:
            return _UNKNOWN_NOISE
        if imu.at_rest:
            self._rested_s = t_s
        elif t_s - self._rested_s < _STIRRING_S:
            return _STIRRING_NOISE
        accel_m_s2 = _STANDING_M_S2 if imu.standing else settings.estimation.imu_noise_m_s2
        return (settings.attitude.gyro_noise_rad_sqrt_s, accel_m_s2)

    def _stay_put(self, t_s: float) -> None:
        self._standing_t_s = t_s
        if self._stands_since_s is None:
            self._stands_since_s = t_s
            if self._adrift(belief := self.history.at(t_s)):
                self._start_afresh(t_s, rotations.vec3(belief.position_m))
        self.history.fuse(Standing(t_s, self._stands_since_s))

    def _start_afresh(self, t_s: float, position_m: Vec3) -> None:
        belief = self._levelled(t_s, position_m, self.estimate.world_from_body)
        if self.estimate.localised:
            belief.widen(kernel.POSITION, max(self.estimate.position_sigma_m, _LOST_M))
        self.history.restart(belief)
        self._search = HeadingSearch(known=self.estimate.localised)

    def _chosen(self, markers: list[Marker]) -> list[Marker]:
        """Tags already in use come first, so that the choice seldom changes; then the largest."""
        if len(markers) <= MOST_TAGS:
            return markers
        in_use = self.history.latest.slots

        def worth(marker: Marker) -> float:
            size_px = math.dist(marker.corners_px[0], marker.corners_px[2])
            return size_px * (2 if marker.id in in_use else 1)

        return sorted(markers, key=worth, reverse=True)[:MOST_TAGS]

    def _corners(self, t_s: float, markers: list[Marker]) -> TagCorners:
        camera, readout_s = self._camera, self._settings.camera.readout_s
        pixels = np.array([marker.corners_px for marker in markers]).reshape(-1, 2)
        return TagCorners(
            t_s=t_s,
            ids=[marker.id for marker in markers],
            points_m=self._map.points_m(markers),
            rays=lens_rays(camera, pixels),
            times_s=row_times_s(camera, readout_s, t_s, pixels),
            gyro_rad_s=self.history.mean_gyro(t_s - readout_s / 2, t_s + readout_s / 2),
            mount=self._mount,
            focal_px=camera.fx,
            noise_px=self._noise_px,
            map_error_m=self._settings.estimation.map_error_m,
        )

    def _accept(self, corners: TagCorners) -> None:
        self._fix_t_s, self._rejections = max(self._fix_t_s, corners.t_s), 0
        self._lens_m2 = (self._settings.estimation.lens_error_share * corners.range_m) ** 2
        seen_px = min(max(_LASTING * corners.scatter_px, _LEAST_NOISE_PX), 3 * self._noise_px)
        change = (seen_px**2 - self._noise_px**2) / _LEARNING_FRAMES
        self._noise_px = math.sqrt(self._noise_px**2 + change)

    def _find(self, corners: TagCorners, search: HeadingSearch) -> None:
        """Once the heading is found, jumps to where the tags say, and records the jump."""
        belief = self.history.at(corners.t_s)
        before = Pose(rotations.vec3(belief.position_m), belief.world_from_body)
        if self._adrift(belief):
            belief = self._levelled(belief.t_s, before.position_m, before.rotation)
        sighting = Sighting(corners.points_m, corners.rays[:, :2])
        yaw_rad = search.add(
            sighting, rotations.multiply(belief.world_from_body, self._body_from_camera)
        )
        if yaw_rad is None:
            return
        self._search = HeadingSearch(known=self.estimate.localised)
        attitude = rotations.multiply(rotations.from_yaw(yaw_rad), belief.world_from_body)
        lens = rotations.multiply(attitude, self._body_from_camera)
        fix = locate(sighting, lens, corners.noise_px / corners.focal_px)
        if fix is None:
            return
        lever_m = rotations.rotate(attitude, self._settings.camera.position_m)
        starting.move(belief, fix.position_m - lever_m, yaw_rad, upset=self.estimate.localised)
        if corners.fuse(belief):
            self._jump(before, belief)
            self._accept(corners)

    def _jump(self, before: Pose, belief: Belief) -> None:
        """Goes on from a belief that has been moved from `before` to its place in the map."""
        turn = rotations.multiply(belief.world_from_body, rotations.inverse(before.rotation))
        after = Pose(rotations.vec3(belief.position_m), rotations.from_yaw(rotations.yaw_of(turn)))
        jump = after @ Pose(before.position_m).inverse()
        self._world_from_start = jump @ self._world_from_start
        self.history.restart(belief)
        self._search = None

    def _adrift(self, belief: Belief) -> bool:
        """After minutes blind, or a tumble, Madgwick's tilt is the better one."""
        levelled = self._imu.attitude_at(belief.t_s) or self._imu.attitude
        apart = rotations.multiply(belief.world_from_body, rotations.inverse(levelled))
        return not (
            rotations.tilt_of(apart) < _LOST_RAD and belief.sigma(kernel.VELOCITY) < _LOST_M_S
        )

    def _levelled(self, t_s: float, position_m: Vec3, attitude: Quat) -> Belief:
        """A fresh start with Madgwick's tilt and bias, and this position and heading."""
        imu = self._imu
        levelled = imu.attitude_at(t_s) or imu.attitude
        apart = rotations.multiply(attitude, rotations.inverse(levelled))
        turn = rotations.from_yaw(2 * math.atan2(apart[3], apart[0]))
        level = rotations.multiply(turn, levelled)
        return starting.fresh(t_s, position_m, level, imu.gyro_bias_rad_s, imu.at_rest)
