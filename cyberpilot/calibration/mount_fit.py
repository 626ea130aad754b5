"""The camera's rotation on the body and its time offset, fitted to every tag corner at once.

Attitude comes from the gyro, so no tag's pose is solved alone. Each frame has a position of its
own, so the hand may carry the vehicle anywhere. Whatever else could pass for a wrong mounting is
fitted too, and so counts in the uncertainty: the gyro's bias, scale and drift, the rolling
shutter, and errors in the map.
"""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.mount_guess import MountGuess
from cyberpilot.calibration.turning import GyroPath, TagFrame, crossing, turned
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array

# The unknowns, in order. Each tag's shift and turn follow the gyro's terms.
_MOUNT, _OFFSET, _READOUT, _START, _GYRO = slice(0, 3), 3, 4, slice(5, 8), 8
# Standard deviations of what is believed beforehand.
_READOUT_S = 0.01
_GYRO_SCALE = 0.02  # and cross-axis sensitivity
_DRIFT_RAD_S, _DRIFT_SPELL_S = math.radians(0.02), 2.0
_TAG_SHIFT_M, _TAG_TURN_RAD = 0.02, math.radians(2)
_UNKNOWN = 10.0

_OUTLIER_MEDIANS = 3.0  # a corner this far off has half the weight
_STRAY_MEDIANS, _STRAY_PX = 8.0, 2.0  # a tag with a corner past both was misread or half hidden
_LEAST_NOISE_PX = 0.05
_NEAREST_M = 0.01
_LARGEST_STEP = 0.2  # radians or seconds
_SETTLED = 2e-5
_MOST_STEPS = 30


@dataclass(frozen=True, slots=True, eq=False)
class MountFit:
    body_from_camera: Array
    sigma_rad: Array  # about the body's axes
    time_offset_s: float
    time_sigma_s: float
    gyro_bias_rad_s: Array
    gyro_scale_error: float  # the largest, as a share
    miss_px: float  # the median distance of a corner from where the fit puts it


def fit_mount(
    gyro_t_s: Array,
    gyro_rad_s: Array,
    frames: list[TagFrame],
    camera: Camera,
    readout_s: float,
    guess: MountGuess,
) -> MountFit:
    """Tries both of the tag's poses as the start, then fits again without misread tags."""

    def fitted(frames: list[TagFrame], start: Array) -> tuple[MountFit, list[TagFrame], Array]:
        adjustment = _Adjustment(gyro_t_s, gyro_rad_s, frames, camera, readout_s, guess, start)
        fit, misses_px = adjustment.solve()
        sound = iter(misses_px < max(_STRAY_MEDIANS * fit.miss_px, _STRAY_PX))
        kept = (TagFrame(one.t_s, tuple(t for t in one.tags if next(sound))) for one in frames)
        return fit, [frame for frame in kept if frame.tags], start

    starts = guess.starts[:1] if np.allclose(*guess.starts) else guess.starts
    fit, kept, start = min((fitted(frames, one) for one in starts), key=lambda f: f[0].miss_px)
    return fitted(kept, start)[0] if kept != frames and 2 * len(kept) > len(frames) else fit


def _gyro_terms(t_s: Array, rates_rad_s: Array) -> tuple[Array, list[float]]:
    """What each of the gyro's unknowns adds to each sample, and how large each may be.

    Cross-axis terms are symmetric, because the rest is a turn of the mounting.
    """
    x, y, z = np.eye(3)
    strains = [np.outer(a, b) for a, b in ((x, x), (y, y), (z, z), (x, y), (y, z), (z, x))]
    spells = (t_s - t_s[0]) // _DRIFT_SPELL_S
    terms = [np.broadcast_to(axis, rates_rad_s.shape) for axis in (x, y, z)]
    terms += [rates_rad_s @ np.maximum(strain, strain.T) for strain in strains]
    terms += [np.outer(spells == spell, axis) for spell in np.unique(spells) for axis in (x, y, z)]
    sigmas = [_UNKNOWN] * 3 + [_GYRO_SCALE] * 6 + [_DRIFT_RAD_S] * (len(terms) - 9)
    return np.stack(terms, axis=2), sigmas


class _Adjustment:
    """Gauss-Newton, with each frame's position eliminated from the normal equations."""

    def __init__(
        self,
        gyro_t_s: Array,
        gyro_rad_s: Array,
        frames: list[TagFrame],
        camera: Camera,
        readout_s: float,
        guess: MountGuess,
        start: Array,
    ) -> None:
        self._guess, self._start, self._readout_s = guess, start, readout_s
        self._gyro_t_s, self._rates_rad_s = gyro_t_s, gyro_rad_s - guess.gyro_bias_rad_s
        self._terms, gyro_sigmas = _gyro_terms(gyro_t_s, self._rates_rad_s)
        self._mount, self._focal_px = guess.body_from_camera, camera.fx

        sightings = [seen for frame in frames for seen in frame.tags]
        counts = np.array([4 * len(frame.tags) for frame in frames])
        self._frame_t_s = np.array([frame.t_s for frame in frames])
        self._frame, self._firsts = (
            np.repeat(np.arange(len(frames)), counts),
            counts.cumsum() - counts,
        )
        ids, tag = np.unique([tag.id for _, tag in sightings], return_inverse=True)
        self._tag = np.repeat(tag, 4)
        self._centres_m = np.repeat([tag.world_from_tag.position_m for _, tag in sightings], 4, 0)
        self._arms_m = np.vstack([tag.corners_m() for _, tag in sightings]) - self._centres_m
        pixels = np.vstack([marker.corners_px for marker, _ in sightings])
        self._rays = camera.normalise(pixels)
        self._row_shares = pixels[:, 1] / (camera.height - 1) - 0.5

        sigmas = [_UNKNOWN] * 4 + [_READOUT_S] + [_UNKNOWN] * 3 + gyro_sigmas
        self._first_tag = len(sigmas)
        sigmas += ([_TAG_SHIFT_M] * 3 + [_TAG_TURN_RAD] * 3) * len(ids)
        self._prior = np.array(sigmas) ** -2.0
        self._values = np.zeros(len(sigmas))  # rotations are kept as matrices, and stay zero here
        self._positions_m: Array | None = None

    def solve(self) -> tuple[MountFit, Array]:
        """With the miss of the worst corner of each tag in each frame."""
        for _ in range(_MOST_STEPS):
            step, covariance, sizes_px = self._step()
            if np.abs(step[: _OFFSET + 1]).max() < _SETTLED:
                break
        sigmas = np.sqrt(np.abs(covariance.diagonal()))
        fit = MountFit(
            self._mount,
            sigmas[_MOUNT],
            self._guess.time_offset_s + float(self._values[_OFFSET]),
            float(sigmas[_OFFSET]),
            self._guess.gyro_bias_rad_s - self._values[_GYRO : _GYRO + 3],
            float(np.abs(self._values[_GYRO + 3 : _GYRO + 9]).max()),
            float(np.median(sizes_px)),
        )
        return fit, sizes_px.reshape(-1, 4).max(axis=1)

    def _step(self) -> tuple[Array, Array, Array]:
        misses_px, by_value, by_position = self._linearised()
        sizes_px = np.linalg.norm(misses_px, axis=1)
        miss_px = float(np.median(sizes_px))
        # Three of a frame's numbers go into its position. A 2-D Gaussian's median size is 1.18 σ.
        spare_share = 1 - 3 * len(self._firsts) / misses_px.size
        noise_px = max(miss_px / 1.18 / math.sqrt(spare_share), _LEAST_NOISE_PX)
        weights = 1 / noise_px / np.hypot(1, sizes_px / (_OUTLIER_MEDIANS * noise_px))

        known = np.concatenate((by_value, misses_px[..., None]), axis=2) * weights[:, None, None]
        by_position = by_position * weights[:, None, None]
        absorbed = self._per_frame(by_position, known)
        left = (known - by_position @ absorbed[self._frame]).reshape(-1, known.shape[2])
        normal = left.T @ left
        covariance = np.linalg.inv(normal[:-1, :-1] + np.diag(self._prior))
        step = covariance @ (normal[:-1, -1] - self._prior * self._values)
        share = _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)

        self._positions_m += share * (absorbed[..., -1] - absorbed[..., :-1] @ step)
        self._mount = turned(share * step[_MOUNT]) @ self._mount
        self._start = turned(share * step[_START]) @ self._start
        self._values += share * step
        self._values[_MOUNT] = self._values[_START] = 0
        return step, covariance, sizes_px

    def _per_frame(self, slopes: Array, targets: Array) -> Array:
        """For each frame, the least-squares position that explains its corners' targets."""
        normal, evidence = (
            np.add.reduceat(slopes.swapaxes(1, 2) @ other, self._firsts)
            for other in (slopes, targets)
        )
        solved: Array = np.linalg.pinv(normal) @ evidence
        return solved

    def _linearised(self) -> tuple[Array, Array, Array]:
        """Each corner's miss, and its prediction's slopes by the unknowns and by position."""
        values, gyro = self._values, slice(_GYRO, self._first_tag)
        path = GyroPath(self._gyro_t_s, self._rates_rad_s + self._terms @ values[gyro], self._start)
        late_s = self._row_shares * (self._readout_s + values[_READOUT])
        t_s = self._frame_t_s[self._frame] + late_s + self._guess.time_offset_s + values[_OFFSET]
        body = path.at(t_s)
        camera_from_world = (body @ self._mount).swapaxes(1, 2)
        tag_values = values[self._first_tag :].reshape(-1, 6)
        arms_m = _apply(turned(tag_values[:, 3:])[self._tag], self._arms_m)
        points_m = self._centres_m + tag_values[self._tag, :3] + arms_m

        if self._positions_m is None:
            planes = _across(self._rays) @ camera_from_world
            self._positions_m = self._per_frame(planes, planes @ points_m[..., None])[..., 0]
        # The hand moves the camera during a frame's readout, too.
        velocities_m_s = np.gradient(self._positions_m, self._frame_t_s, axis=0)[self._frame]
        mean_late_s = np.bincount(self._frame, late_s) / np.bincount(self._frame)
        carried_m = velocities_m_s * (late_s - mean_late_s[self._frame])[:, None]
        reach_m = points_m - self._positions_m[self._frame] - carried_m
        in_camera_m = _apply(camera_from_world, reach_m)
        depths_m = np.maximum(in_camera_m[:, 2:], _NEAREST_M)
        rays = in_camera_m[:, :2] / depths_m

        by_point = _across(rays) @ camera_from_world * (self._focal_px / depths_m)[..., None]
        by_turn = by_point @ crossing(reach_m)  # of the camera, about the world's axes
        by_time = _apply(by_turn, _apply(body, path.rates(t_s)))
        steps_s = np.gradient(self._gyro_t_s)[:, None, None]
        drifts = (path.attitudes @ self._terms * steps_s).cumsum(axis=0)[path.index(t_s)]
        by_readout = (by_time - _apply(by_point, velocities_m_s)) * self._row_shares[:, None]
        by_tag = np.zeros((len(rays), len(tag_values), 2, 6))
        by_tag[np.arange(len(rays)), self._tag] = np.dstack(
            (by_point, -by_point @ crossing(arms_m))
        )
        by_tags = by_tag.swapaxes(1, 2).reshape(len(rays), 2, -1)
        by_value = np.dstack(
            (by_turn @ body, by_time, by_readout, by_turn, by_turn @ drifts, by_tags)
        )
        return (self._rays - rays) * self._focal_px, by_value, -by_point


def _apply(matrices: Array, vectors: Array) -> Array:
    applied: Array = (matrices @ vectors[..., None])[..., 0]
    return applied


def _across(rays: Array) -> Array:
    """For each ray, the two rows that give zero for any point on it."""
    return np.dstack((np.broadcast_to(np.eye(2), (len(rays), 2, 2)), -rays))
