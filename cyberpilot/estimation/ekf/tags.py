"""One frame's tag corners, as pixels. Each tag is believed, loosened or set aside as a whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cyberpilot.estimation.corners import STRAY_M, STRAY_RAD
from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import POSITION, SHAKE, STAMP, TURN, VELOCITY
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array, Vec3

_STAMP_SIGMA_S = 0.001
_SHAKE_SIGMA_RAD = 1e-4  # between the camera and the gyro's attitude, from the rotors
_SIGMAS = 5.0
# What is doubted when tags miss by more than the covariance allows, but too little to be stray.
_LOOSE_TAG_M = STRAY_M / 2
_LOOSE_VEHICLE = ((POSITION, 0.005), (VELOCITY, 0.02), (TURN, 0.001))
# The offset that the tags in view share is drift, once it is this many sigmas of their mean.
_DRIFT_SIGMAS = 2.0
_DRIFT_SHARE = 0.5  # of that, put in doubt for each new tag: more only makes larger steps
_RAGGED = 3.0  # a tag whose corners scatter this many sigmas is weighted by its own scatter
_LINEAR_RAD = 0.002  # after a larger change of view, the corners are projected again
_ITERATIONS = 8
_NEIGHBOURS_PX = np.array(((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)))
_STRAINED = 26.1  # chi-square with eight degrees of freedom, at 0.999
_GATE = 11.34  # chi-square with three degrees of freedom: 1 honest tag in 100 is beyond it


def begin_frame(belief: Belief) -> None:
    """Each frame has its own small errors of time and mounting."""
    belief.forget(STAMP, 1, _STAMP_SIGMA_S)
    belief.forget(SHAKE, 3, _SHAKE_SIGMA_RAD)


def lens_rays(camera: Camera, pixels: Array) -> Array:
    """The `rays` of `kernel.project`, for (n, 2) pixels."""
    return camera.normalise(pixels[:, None] + _NEIGHBOURS_PX).reshape(-1, 6)


def row_times_s(camera: Camera, readout_s: float, t_s: float, pixels: Array) -> Array:
    """When each pixel's row was exposed."""
    return t_s - readout_s / 2 + pixels[:, 1] * (readout_s / (camera.height - 1))


@dataclass(slots=True)
class TagCorners:
    """`kernel.project` describes the arrays. Fusing sets the last three fields."""

    t_s: float
    ids: Sequence[int]
    points_m: Array
    rays: Array
    times_s: Array
    gyro_rad_s: Vec3
    mount: Array
    focal_px: float
    noise_px: float
    map_error_m: float
    gated: bool = False  # something else aids, so a tag that disagrees is doubted first
    doubt_m: float = 0.0  # added to the position's own, when tags have shown that to be too small
    misses_m: dict[int, Array] = field(default_factory=dict)  # seen minus mapped, if gated out
    scatter_px: float = math.nan  # of the corners about the corrected pose
    range_m: float = math.nan

    def fuse(self, belief: Belief) -> bool:
        """False unless half of the tags or more agree with the prediction and each other."""
        known = [tag for tag in self.ids if tag in belief.slots]
        for tag in known:  # so that no newcomer pushes it out
            belief.slot(tag)
        if 1 < len(known) < len(self.ids) and not self.gated:
            self._admit_drift(belief, known)
        slots = np.array([belief.slot(tag, self.map_error_m) for tag in self.ids])
        begin_frame(belief)
        if self.doubt_m:
            belief.widen(POSITION, self.doubt_m, 2)
        jacobian, residual, depths_m = self._project(belief, slots)
        spread = np.sqrt(kernel.variances(belief.covariance, jacobian) + self.noise_px**2)
        excess_px = (np.abs(residual) - _SIGMAS * spread).reshape(-1, 8).max(axis=1)
        stray_px = self.focal_px * np.maximum(STRAY_RAD, STRAY_M / np.maximum(depths_m, 0.01))
        used = excess_px < stray_px
        noises_px = np.full(len(used), self.noise_px)
        if self.gated:
            self.misses_m = {}
            tags = zip(
                self.ids, np.split(jacobian, len(used)), residual.reshape(-1, 8), strict=True
            )
            noises_px[:] = [self._trusted_px(belief, *tag) for tag in tags]
            used &= noises_px < math.inf
        elif excess_px.max() > 0:
            self._loosen(belief, slots, used & (excess_px > 0), used & np.isin(self.ids, known))

        sigmas_px = np.where(used, noises_px, math.inf)
        reweighted = False
        while 2 * (count := np.count_nonzero(used)) >= len(used):
            after, left_px = self._solve(belief, slots, jacobian, residual, sigmas_px, depths_m)
            # A wide prediction lets a wrong tag through, but it then has to leave its place.
            moved_m = np.abs((after.state - belief.state)[slots[:, None] + (0, 1, 2)]).max(axis=1)
            allowed_m = STRAY_M + _SIGMAS * self.map_error_m
            misfit = np.where(used, np.maximum(left_px / stray_px, moved_m / allowed_m), 0.0)
            ragged = left_px > _RAGGED * sigmas_px
            if not misfit.max() <= 1:
                worst = misfit.argmax()
                used[worst], sigmas_px[worst] = False, math.inf
            elif ragged.any() and not reweighted:
                sigmas_px[ragged], reweighted = _RAGGED * left_px[ragged], True
            else:
                # The pose takes up about three of the rows' degrees of freedom.
                typical_px = sorted(left_px[used].tolist())[count // 2]
                self.scatter_px = typical_px * math.sqrt(8 * count / (8 * count - 3))
                self.range_m = float(depths_m[used].sum() / count)
                belief.become(after)
                return True
        return False

    def _admit_drift(self, belief: Belief, known: list[int]) -> None:
        """Lets a new tag pull the vehicle and the tags in use back to the map, all together.

        Each new tag is placed from those before it, so a small error of print size, lens or
        readout time adds up along the way, which the covariance does not know. It shows as an
        offset that all tags in view share, and that errors of the map would not give them.
        """
        places = np.array([belief.slots[tag] for tag in known])
        shared_m = np.median(belief.state[places[:, None] + (0, 1, 2)], axis=0)
        chance_m2 = (_DRIFT_SIGMAS * self.map_error_m) ** 2 / len(known)
        drift_m = np.sqrt(np.maximum(shared_m**2 - chance_m2, 0.0))
        tags = [place for key, place in belief.slots.items() if isinstance(key, int)]
        belief.widen_together([POSITION, *tags], _DRIFT_SHARE * drift_m)

    def _trusted_px(self, belief: Belief, tag: int, jacobian: Array, residual: Array) -> float:
        """The noise to fuse one tag with: infinite if it is farther off than the drift allows.

        One that only strains the prediction counts for less, as it may be the last for a long way.
        """
        noise_px, slot = self.noise_px, belief.slots[tag]
        if np.abs(residual).max() < _RAGGED * noise_px:
            return noise_px
        by_place = jacobian[:, slot : slot + 3]
        solver = np.linalg.solve(by_place.T @ by_place + 1e-6 * np.eye(3), by_place.T)
        miss_m = solver @ residual
        if not belief.chi_square(solver @ jacobian, miss_m, np.full(3, _LOOSE_TAG_M)) < _GATE:
            self.misses_m[tag] = miss_m
            return math.inf
        for _ in range(_ITERATIONS):
            if belief.chi_square(jacobian, residual, np.full(8, noise_px)) < _STRAINED:
                break
            noise_px *= 2
        return noise_px

    def _project(self, belief: Belief, slots: NDArray[np.int64]) -> tuple[Array, Array, Array]:
        return kernel.project(
            belief.state, self.mount, self.gyro_rad_s, self.points_m, slots, self.rays, self.times_s
        )

    @staticmethod
    def _loosen(
        belief: Belief,
        slots: NDArray[np.int64],
        strained: NDArray[np.bool_],
        familiar: NDArray[np.bool_],
    ) -> None:
        """If most familiar tags miss, the prediction is at fault. Otherwise the map is."""
        if 2 * np.count_nonzero(strained & familiar) > np.count_nonzero(familiar):
            for place, sigma in _LOOSE_VEHICLE:
                belief.widen(place, sigma)
        else:
            for place in slots[strained].tolist():
                belief.widen(place, _LOOSE_TAG_M)

    def _solve(
        self,
        prior: Belief,
        slots: NDArray[np.int64],
        jacobian: Array,
        residual: Array,
        sigmas_px: Array,
        depths_m: Array,
    ) -> tuple[Belief, Array]:
        """The iterated correction, and each tag's RMS residual after it."""
        linear_m = _LINEAR_RAD * depths_m.max()
        sigma = sigmas_px.repeat(8)
        last = np.zeros(kernel.ERRORS)
        for _ in range(_ITERATIONS):
            after = prior.copy()
            change = after.correct(jacobian, residual, sigma)
            left = residual - jacobian @ change
            step = (change - last)[: TURN + 3].tolist()
            if math.hypot(*step[:3]) < linear_m and math.hypot(*step[TURN:]) < _LINEAR_RAD:
                break
            jacobian, left, _ = self._project(after, slots)
            residual, last = left + jacobian @ change, change
        return after, np.sqrt((left * left).reshape(-1, 8).sum(axis=1) / 8)
