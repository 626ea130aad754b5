"""One frame's features, as pixels, against the camera's pose at the keyframe.

A feature lies where its ray in the keyframe meets the floor or a rooftop, whose heights the
rangefinder gives. Those that fit neither, or do not move as the IMU says, are left out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import ANCHOR, ANCHOR_TURN, POSITION, RELIEF, TURN
from cyberpilot.estimation.ekf.tags import begin_frame
from cyberpilot.estimation.ekf.terrain import levels_in_view, terrain_of
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3

_FEWEST = 6
# A feature's error lasts from frame to frame, so these are about twice its scatter. The second
# grows with the parallax, for ground that is not quite flat.
_NOISE_RAD, _ROUGHNESS = 5e-4, 0.006
_RELIEF_SHARE = 0.003  # of the height: between what the camera and the rangefinder see
_GATE = 16.0  # chi-square with two degrees of freedom
_FAVOUR = 6.0  # of that, for the level under the rangefinder, or noise would choose between two
_HYPOTHESES = 12
_MISSES = 3  # frames in a row that do not fit, after which the keyframe is given up
_CLEAR_SHARE, _PLENTY = 0.75, 15  # of the features, and features: the whole view
_UPSET_M_S = 0.05
_STEEPEST = -0.3  # a flatter ray meets the ground too far away
_NEAREST_M = 0.03
_LINEAR_SHARE = 0.02  # of the height: after a larger correction, it is worked out again


@dataclass(frozen=True, slots=True)
class Anchor:
    """The belief's note of the keyframe: each feature's ray in the map, before corrections."""

    ids: NDArray[np.int64]
    lens_m: Array
    origins_m: Array  # the lens, when the feature's row was exposed
    directions: Array
    clear: bool  # nearly all of the features fitted, the last time that any did
    misses: int = 0


@dataclass(slots=True)
class Features:
    """`kernel.project` describes the arrays. Fusing sets `used`."""

    t_s: float
    ids: NDArray[np.int64]
    rays: Array
    times_s: Array
    gyro_rad_s: Vec3
    mount: Array
    focal_px: float
    keyframe: bool
    drift_m_sqrt_m: float
    slope: float  # standard deviation of the ground's, in one keyframe
    used: int = 0
    _matched: int = 0

    def fuse(self, belief: Belief) -> bool:
        begin_frame(belief)
        anchor: Anchor | None = belief.notes.get("anchor")
        self.used = self._correct(belief, anchor) if anchor else 0
        misses = 0 if self.used or anchor is None else anchor.misses + 1
        clear = self.used >= _CLEAR_SHARE * self._matched if self.used else anchor and anchor.clear
        if anchor is not None and not self.keyframe and misses < _MISSES:
            belief.notes["anchor"] = replace(anchor, clear=bool(clear), misses=misses)
            return True
        # A rover comes into view bit by bit. If the whole view disagrees at once, the filter is
        # at fault, as after a bump.
        if misses and clear and self._matched >= _PLENTY:
            belief.widen(kernel.VELOCITY, _UPSET_M_S)
        self._drop_anchor(belief, anchor, bool(clear))
        return True

    def _correct(self, belief: Belief, anchor: Anchor) -> int:
        _, then, now = np.intersect1d(anchor.ids, self.ids, return_indices=True)
        self._matched = count = len(now)
        if count < _FEWEST:
            return 0
        levels = np.repeat(levels_in_view(belief), count)
        then, now = (np.tile(each, len(levels) // count) for each in (then, now))
        jacobian, residual, sigma = self._rows(belief, anchor, then, now, levels)
        chosen = _consensus(belief, jacobian, residual, sigma, count)
        if len(chosen) < _FEWEST:
            return 0
        after, sigma = belief.copy(), sigma[chosen].repeat(2)
        change = after.correct(
            jacobian[chosen].reshape(len(sigma), -1), residual[chosen].ravel(), sigma
        )
        height_m = belief.position_m[2] - belief.state[levels[chosen]].max()
        if np.abs(change[:3] - change[ANCHOR:ANCHOR_TURN]).max() > _LINEAR_SHARE * height_m:
            rows, left, _ = self._rows(after, anchor, then[chosen], now[chosen], levels[chosen])
            if not np.abs(left).max() < self.focal_px:
                return 0
            rows, after = rows.reshape(len(sigma), -1), belief.copy()
            after.correct(rows, left.ravel() + rows @ change, sigma)
        belief.become(after)
        return len(chosen)

    def _rows(
        self,
        belief: Belief,
        anchor: Anchor,
        then: NDArray[np.intp],
        now: NDArray[np.intp],
        levels: NDArray[np.int64],
    ) -> tuple[Array, Array, Array]:
        """For each feature, if it is on its level: two rows of Jacobian and residual, and σ."""
        state, count = belief.state, len(now)
        turn = rotations.from_rotation_vector(rotations.vec3(state[ANCHOR_TURN : ANCHOR_TURN + 3]))
        rays = anchor.directions[then] @ rotations.to_matrix(turn).T
        origins_m, shift_m = anchor.origins_m[then], state[ANCHOR:ANCHOR_TURN]
        normal = np.array((-state[RELIEF + 1], -state[RELIEF + 2], 1.0))
        steepness = rays @ normal
        heights_m = origins_m[:, 2] + shift_m[2] - state[levels] - state[RELIEF]
        per_rise = rays / np.minimum(steepness, _STEEPEST)[:, None]
        reach_m = -np.maximum(heights_m, _NEAREST_M)[:, None] * per_rise
        # The kernel adds a slot's state to each point, and gives the Jacobian of the point there.
        slots = np.full(count // 4 + 1, ANCHOR)
        flat, residual, _ = kernel.project(
            state,
            self.mount,
            self.gyro_rad_s,
            origins_m + reach_m,
            slots,
            self.rays[now],
            self.times_s[now],
        )
        jacobian, residual = flat.reshape(count, 2, -1), residual.reshape(count, 2)
        by_shift = jacobian[:, :, ANCHOR:ANCHOR_TURN]
        by_rise = (by_shift * per_rise[:, None]).sum(axis=2)
        # Turning or lifting the keyframe slides its points along the ground.
        by_ray = by_shift - by_rise[:, :, None] * normal
        jacobian[:, :, ANCHOR_TURN : ANCHOR_TURN + 3] = np.cross(reach_m[:, None], by_ray)
        jacobian[:, :, ANCHOR + 2] -= by_rise
        jacobian[np.arange(count), :, levels] = jacobian[:, :, RELIEF] = by_rise
        jacobian[:, :, RELIEF + 1 : RELIEF + 3] = by_rise[:, :, None] * reach_m[:, None, :2]
        # No feature can tell a turn of the whole flight. Rounded-off terms must not seem to.
        whole = np.zeros(kernel.ERRORS)
        whole[TURN + 2] = 1.0
        for place, (x, y, _) in (
            (POSITION, belief.position_m - anchor.lens_m - shift_m),
            (kernel.VELOCITY, belief.velocity_m_s),
        ):
            whole[place : place + 2] = (-y, x)
        jacobian[:, :, ANCHOR_TURN + 2] = -(jacobian @ whole)
        residual[(steepness > _STEEPEST) | (heights_m < _NEAREST_M)] = 1e9
        parallax_px = np.linalg.norm(by_rise, axis=1) * heights_m
        return jacobian, residual, np.hypot(_NOISE_RAD * self.focal_px, _ROUGHNESS * parallax_px)

    def _drop_anchor(self, belief: Belief, last: Anchor | None, clear: bool) -> None:
        """Makes this frame the keyframe, whose pose then stays in the state."""
        state, attitude = belief.state, rotations.to_matrix(belief.world_from_body)
        lever_m = attitude @ self.mount[:3]
        if last is not None:
            # Roggi's random walk between the odometry's frame and the map's.
            before_m = last.lens_m + state[ANCHOR:ANCHOR_TURN]
            flown_m = math.dist(before_m[:2], (belief.position_m + lever_m)[:2])
            belief.widen(POSITION, self.drift_m_sqrt_m * math.sqrt(flown_m), 2)
        gyro = self.gyro_rad_s - state[kernel.GYRO_BIAS : kernel.GYRO_BIAS + 3]
        spin = attitude @ gyro
        velocity = belief.velocity_m_s + np.cross(spin, lever_m)
        lens = (self.mount[3], self.mount[4], self.mount[5], self.mount[6])
        for place in (kernel.MOUNT, kernel.SHAKE):
            askew = rotations.from_rotation_vector(rotations.vec3(state[place : place + 3]))
            lens = rotations.multiply(askew, lens)
        rays = np.column_stack((self.rays[:, :2], np.ones(len(self.rays))))
        rays = rays @ (attitude @ rotations.to_matrix(lens)).T
        late_s = (self.times_s - belief.t_s + state[kernel.DELAY] + state[kernel.STAMP])[:, None]
        origins_m = belief.position_m + lever_m + late_s * velocity
        belief.notes["anchor"] = Anchor(
            self.ids,
            belief.position_m + lever_m,
            origins_m,
            rays + late_s * np.cross(spin, rays),
            clear,
        )

        errors = np.zeros((6, kernel.ERRORS))
        errors[:3, POSITION : POSITION + 3] = errors[3:, TURN : TURN + 3] = np.eye(3)
        errors[:3, TURN : TURN + 3] = np.cross(np.eye(3), lever_m).T
        for place in (kernel.MOUNT, kernel.SHAKE):
            errors[3:, place : place + 3] = attitude
        errors[:, kernel.DELAY] = errors[:, kernel.STAMP] = (*velocity, *spin)
        belief.derive(ANCHOR, errors)
        height_m = belief.position_m[2] - state[terrain_of(belief).below]
        belief.forget(RELIEF, 1, _RELIEF_SHARE * height_m)
        belief.forget(RELIEF + 1, 2, self.slope)


def _consensus(
    belief: Belief, jacobian: Array, residual: Array, sigma: Array, count: int
) -> NDArray[np.intp]:
    """The most features that agree with the prediction and with each other.

    The arrays hold `count` features once for each level. This is Civera's one-point RANSAC: a few
    features correct the prediction alone, and the one that the most others then fit wins. So a
    rover cannot win by filling the view, as the IMU says that the vehicle has not moved so.
    """
    used = np.flatnonzero(jacobian.any(axis=(0, 1)))
    h = jacobian[:, :, used]
    hp = h @ belief.covariance[np.ix_(used, used)]
    own = hp @ h.transpose(0, 2, 1) + sigma[:, None, None] ** 2 * np.eye(2)
    inverse = np.linalg.inv(own)
    pull = (inverse @ residual[:, :, None])[:, :, 0]
    misfit = (pull * residual).sum(axis=1).reshape(-1, count)
    misfit[1:] += _FAVOUR
    best = misfit.argmin(axis=0) * count + np.arange(count)
    fits: NDArray[np.intp] = best[misfit.min(axis=0) < _GATE]
    if len(fits) < _FEWEST:
        return fits
    tried = fits[:: -(-len(fits) // _HYPOTHESES)]
    shared = hp[fits][None] @ h[tried].transpose(0, 2, 1)[:, None]
    left = residual[fits] - (shared @ pull[tried][:, None, :, None])[..., 0]
    spread = own[fits] - shared @ inverse[tried][:, None] @ shared.transpose(0, 1, 3, 2)
    (x, y), (xx, xy, _, yy) = left.T, spread.reshape(*left.shape[:2], 4).T
    costs = np.minimum((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy), _GATE)
    agreed: NDArray[np.intp] = fits[costs[:, costs.sum(axis=0).argmin()] < _GATE]
    return agreed
