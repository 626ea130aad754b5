"""The `ekf` away from tags: on odometry, optical flow and GNSS, over rooftops."""

import math
from dataclasses import replace

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.ekf import kernel, starting, terrain
from cyberpilot.estimation.ekf.bearing import Landmark
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.estimator import EkfEstimator
from cyberpilot.estimation.ekf.features import Features
from cyberpilot.estimation.ekf.flow import Flow
from cyberpilot.estimation.ekf.gnss import Gnss, Quality
from cyberpilot.estimation.ekf.heading import Found, HeadingFromMotion
from cyberpilot.estimation.ekf.slew import Slew
from cyberpilot.estimation.ekf.tags import TagCorners, lens_rays, row_times_s
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Quat, Vec3
from cyberpilot.messages import (
    Bearing,
    FlowSample,
    GnssFix,
    ImuSample,
    Marker,
    Odometry,
    RangeSample,
)

_AIDED_S = 0.5  # since the last measurement that bounded the velocity
# No camera can focus in the last of a landing. The IMU carries it that far, and counts as a fix.
_TOUCHDOWN_M, _TOUCHDOWN_S, _RISING_M_S = 0.25, 2.0, 0.03
_START_M, _LEGS_M = 0.05, 0.02  # standard deviations of the start, and of the height standing there
_RAISED_M = 0.05  # a start above this is on a rooftop, and the floor is at zero
_CARRIED_M_S, _CARRIED_S = 1.0, 0.5  # a receiver that stands still shows no such speed
_UNPLACED_M = 10.0
_FARTHEST_RANGE_M = 200.0
_FIELD_SLOPE_DEG = 2.0  # where there is GNSS, the ground is no floor
_LEAST_FLOW_QUALITY = 0.1
_FLOW_DRIFT = 6  # times odometry's, as a flow sensor's scale is out by some percent
_LONGEST_FLOW_S = 0.25
_ALIKE_M = 0.25  # two tags that miss their places by the same, within this, outvote the odometry


class RoamingEstimator(EkfEstimator):
    """It is the plain `ekf` until the settings, a GNSS fix or a flow sample call for more."""

    def __init__(
        self, settings: Settings, camera: Camera, markers: MarkerMap, in_motion: bool = False
    ) -> None:
        super().__init__(settings, camera, markers, in_motion)
        self._local = settings.localisation
        self._roaming = self._local.roams
        self._nothing_mapped = not markers.tags and self._local.origin is None
        self._started = self._placed = False
        self._slew = Slew(self._local.correction_m_s)
        self._heading = HeadingFromMotion()
        self._aided_t_s = self._coasted_t_s = self._odometry_t_s = self._rtk_t_s = -math.inf
        self._carried_t_s = -math.inf
        self._last_miss: tuple[int, Array] | None = None
        self._doubt_m = 0.0
        self._slope_deg = self._local.ground_slope_deg

    def on_imu(self, sample: ImuSample, motors_idle: bool) -> None:
        last = self.estimate
        # On a deck that drives straight, the IMU feels just what it does on the ground.
        super().on_imu(sample, motors_idle and sample.t_s - self._carried_t_s > _CARRIED_S)
        if not self._roaming or self.estimate is last:
            return
        belief, fix_t_s = self.history.latest, max(self._fix_t_s, self._aided_t_s)
        ground_m = float(belief.state[terrain.terrain_of(belief).below])
        if sample.t_s - fix_t_s < _TOUCHDOWN_S and self._touching_down(ground_m):
            self._coasted_t_s = sample.t_s
        blind_s = max(sample.t_s - max(fix_t_s, self._standing_t_s), _AIDED_S)
        best: Estimate = replace(
            self.estimate,
            position_sigma_m=self.history.speed_sigma_m_s * min(blind_s, 1e6),
            fix_t_s=max(fix_t_s, self._coasted_t_s),
            placed=self._placed or (self._started and self._nothing_mapped),
            ground_m=ground_m,
        )
        (x, y, z), (bx, by, bz) = sample.gyro_rad_s, self._imu.gyro_bias_rad_s
        self.estimate = self._slew.follow(best, (x - bx, y - by, z - bz))

    def on_range(self, sample: RangeSample) -> None:
        if not self._roaming:
            super().on_range(sample)
        elif self._flying(sample.t_s) and 0 < sample.range_m < _FARTHEST_RANGE_M:
            range_m = sample.range_m + self._local.rangefinder_below_m
            sigma_m = self._settings.estimation.range_noise_m
            uneven = sample.t_s - self._rtk_t_s < _AIDED_S
            self.history.fuse(terrain.TerrainRange(sample.t_s, range_m, sigma_m, uneven))

    def on_odometry(self, odometry: Odometry) -> None:
        t_s, camera, readout_s = odometry.t_s, self._camera, self._settings.camera.readout_s
        whole = 0 < len(odometry.ids) == len(odometry.x_px) == len(odometry.y_px)
        if not (whole and self._local.odometry and self._flying(t_s)):
            return
        pixels = np.column_stack((odometry.x_px, odometry.y_px))
        if not np.abs(pixels).max() < 2 * (camera.width + camera.height):
            return
        features = Features(
            t_s=t_s,
            ids=np.array(odometry.ids, np.int64),
            rays=lens_rays(camera, pixels),
            times_s=row_times_s(camera, readout_s, t_s, pixels),
            gyro_rad_s=self.history.mean_gyro(t_s - readout_s / 2, t_s + readout_s / 2),
            mount=self._mount,
            focal_px=camera.fx,
            keyframe=odometry.keyframe,
            drift_m_sqrt_m=self._local.drift_m_sqrt_m,
            slope=math.radians(self._slope_deg),
        )
        if self.history.fuse(features) and features.used:
            self._odometry_t_s = max(self._odometry_t_s, t_s)
            self._aided_t_s = max(self._aided_t_s, t_s)

    def on_flow(self, sample: FlowSample) -> None:
        """It stands in for odometry, which is finer and can tell a rover from the floor."""
        self._roam()
        span_s, (forward, left) = sample.interval_s, sample.turn_rad
        sound = 1e-4 < span_s < _LONGEST_FLOW_S and math.hypot(forward, left) < 1
        t_s = sample.t_s - span_s / 2
        wanted = t_s - self._odometry_t_s > _AIDED_S / 2 and self._flying(t_s)
        if wanted and sound and sample.quality >= _LEAST_FLOW_QUALITY:
            gyro = self.history.mean_gyro(sample.t_s - span_s, sample.t_s)
            drift = _FLOW_DRIFT * self._local.drift_m_sqrt_m
            if self.history.fuse(Flow(t_s, span_s, (forward / span_s, left / span_s), gyro, drift)):
                self._aided_t_s = max(self._aided_t_s, t_s)

    def on_bearing(self, bearing: Bearing) -> None:
        """It bounds the drift, but is too seldom to fly on."""
        if self._roaming and self._placed and self._flying(t_s := bearing.t_s):
            turn_rad_s = math.hypot(*self.history.mean_gyro(t_s - 0.01, t_s + 0.01))
            self.history.fuse(Landmark(bearing, turn_rad_s))

    def on_gnss(self, fix: GnssFix) -> None:
        if (quality := Quality.of(fix)) is None:
            return
        self._roam()
        self._nothing_mapped = False
        self._slope_deg = max(self._slope_deg, _FIELD_SLOPE_DEG)
        if not (self._ready and self.history.spans(fix.t_s)):
            return
        if math.hypot(*(fix.velocity_m_s or self.estimate.velocity_m_s)[:2]) > _CARRIED_M_S:
            self._carried_t_s = fix.t_s
        if not self._placed:
            self._find_by_gnss(fix, quality)
        # Standing holds the pose, and its clone of it would take each correction for a turn.
        elif not self._imu.standing and self.history.fuse(gnss := Gnss(fix, quality)) and gnss.used:
            self._aided_t_s = max(self._aided_t_s, fix.t_s)
            self._rtk_t_s = fix.t_s if fix.rtk else -math.inf

    @property
    def _ready(self) -> bool:
        return self._imu.calibrated or self._in_motion

    def _flying(self, t_s: float) -> bool:
        return self._ready and not self._imu.standing and self.history.spans(t_s)

    def _aided(self, t_s: float) -> bool:
        return t_s - self._aided_t_s < _AIDED_S

    def _touching_down(self, ground_m: float) -> bool:
        estimate = self.estimate
        low = estimate.position_m[2] - ground_m < self._local.standing_height_m + _TOUCHDOWN_M
        return low and estimate.velocity_m_s[2] < _RISING_M_S

    def _roam(self) -> None:
        """Takes on the states of the ground, which is where the vehicle first stood."""
        if not self._roaming:
            self._roaming = True
            if self.history.spans(t_s := self.history.newest_s):
                floor_m = self._world_from_start.position_m[2] - self._local.standing_height_m
                terrain.begin(belief := self.history.at(t_s), floor_m, _LEGS_M)
                self.history.restart(belief)

    def _levelled(self, t_s: float, position_m: Vec3, attitude: Quat) -> Belief:
        belief, last = super()._levelled(t_s, position_m, attitude), self.history.latest
        if self._roaming:
            terrain.begin(belief, position_m[2] - self._local.standing_height_m, _LEGS_M)
            if self._started and "terrain" in last.notes:
                levels = slice(kernel.FLOOR, kernel.ROOF + 1)
                belief.state[levels] = last.state[levels]
                belief.notes["terrain"] = terrain.terrain_of(last)
        return belief

    def _start_afresh(self, t_s: float, position_m: Vec3) -> None:
        super()._start_afresh(t_s, position_m)
        self._heading = HeadingFromMotion()
        first, self._started = not self._started, self._ready
        if first and self._started and self._roaming:
            self._stand_on_the_start(self.history.at(t_s))

    def _stand_on_the_start(self, belief: Belief) -> None:
        local = self._local
        x, y, z = local.start_m or (0.0, 0.0, 0.0)
        here_m, yaw_rad = np.array((x, y, z + local.standing_height_m)), 0.0
        if local.start_heading_deg is not None:
            facing_rad = rotations.yaw_of(belief.world_from_body)
            yaw_rad = math.radians(local.start_heading_deg) - facing_rad
        self._placed = local.start_m is not None
        sigma_m = _START_M * self._placed
        sigma_rad = math.radians(local.start_heading_error_deg) * self._placed
        starting.move(belief, here_m, yaw_rad, False, sigma_m, sigma_rad)
        belief.forget(kernel.POSITION + 2, 1, _LEGS_M if z < _RAISED_M else _START_M)
        belief.position_m[2] = here_m[2]
        terrain.begin(belief, z if z < _RAISED_M else 0.0, 0.0)
        if z >= _RAISED_M:
            terrain.put_on_roof(belief, local.standing_height_m, _LEGS_M)
        self.history.restart(belief)
        if self._placed:
            self._search = None

    def _find_by_gnss(self, fix: GnssFix, quality: Quality) -> None:
        belief, local = self.history.at(fix.t_s), self._local
        steady = self._imu.standing or self._aided(fix.t_s)
        found = self._heading.add(fix, quality, belief, steady)
        if local.start_heading_deg is not None and steady:
            found = Found(0.0, math.radians(local.start_heading_error_deg), 0j, 0.0)
        if found is None:
            return
        before = Pose(rotations.vec3(belief.position_m), belief.world_from_body)
        height_m = belief.position_m[2] - belief.state[kernel.FLOOR]
        here_m = np.array((*fix.position_m[:2], height_m))
        starting.move(belief, here_m, found.yaw_rad, False, 0.0, found.sigma_rad)
        belief.widen(kernel.POSITION, _UNPLACED_M, 2)
        belief.velocity_m_s[:2] += (found.drift_m_s.real, found.drift_m_s.imag)
        belief.widen(kernel.VELOCITY, found.drift_sigma_m_s, 2)
        Gnss(fix, quality).fuse(belief)
        self._jump(before, belief)

    def _jump(self, before: Pose, belief: Belief) -> None:
        super()._jump(before, belief)
        self._placed = True

    def _corners(self, t_s: float, markers: list[Marker]) -> TagCorners:
        corners = super()._corners(t_s, markers)
        corners.gated = self._search is None and self._aided_t_s > -math.inf
        corners.doubt_m, self._doubt_m = self._doubt_m, 0.0
        return corners

    def _accept(self, corners: TagCorners) -> None:
        super()._accept(corners)
        self._last_miss = None

    def _reject(self, corners: TagCorners) -> None:
        """While something else aids it, one tag that disagrees is wrong, for however long."""
        if not (self._roaming and (self._aided(corners.t_s) or self._imu.standing)):
            if corners.t_s - self._aided_t_s > self._settings.safety.descend_after_s:
                super()._reject(corners)
            return
        for tag, miss_m in corners.misses_m.items():
            other, other_m = self._last_miss or (tag, miss_m)
            if other != tag and math.dist(miss_m, other_m) < _ALIKE_M:
                self._doubt_m = math.hypot(*miss_m)
            self._last_miss = (tag, miss_m)
