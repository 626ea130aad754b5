"""Where on the track the platform is, and which way it drives (Bähnemann et al., section 5.2).

A particle is a distance along the centre line, an offset to its left and a signed speed. The paper
takes the speed as known, but a tenth of it is the deck's width in four seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.missions.platform.track import Track

CONVERGED_SHARE, CONVERGED_WITHIN_M = 0.75, 1.0  # the paper's
SPEED_SPREAD = 0.2  # of the nominal speed: a platform outside this is not followed

_PARTICLES = 2500
_WALK = np.array((0.1, 0.1, 0.08))  # per root second: along and left in m, and speed in m/s
_CLUTTER = math.exp(-(3.5**2) / 2)  # a sighting so many σ from a particle says nothing of it
_RESAMPLE_SHARE = 0.5
_RESEEDED_SHARE = 0.5
# Something that lies still also fits for a moment. A lock needs a platform that was seen to drive.
_DRIVEN_M = 2.5


@dataclass(frozen=True, slots=True)
class Sighting:
    place_m: Array  # x and y in the map
    sigma_m: float


class PlatformFilter:
    def __init__(self, track: Track, speed_m_s: float) -> None:
        self._track, self._speed_m_s = track, speed_m_s
        self._rng = np.random.default_rng(0)  # so that a replay gives the same
        self.t_s = -math.inf
        self.forget()

    def forget(self) -> None:
        """Anywhere along the track, in either direction, and more likely in the road's middle."""
        rng, half_m = self._rng, self._track.width_m / 2
        along_m = rng.uniform(0, self._track.length_m, _PARTICLES)
        left_m = rng.normal(0, half_m / 2, _PARTICLES).clip(-half_m, half_m)
        self._particles = np.column_stack((along_m, left_m, self._any_speeds(_PARTICLES)))
        self._weights = np.full(_PARTICLES, 1 / _PARTICLES)
        self._first_seen_m: Array | None = None
        self._driven = False
        self._summarise()

    def update(self, t_s: float, sightings: Sequence[Sighting]) -> bool:
        """With all that one picture showed, if anything. True if any was where it was expected."""
        self._drive(min(max(t_s - self.t_s, 0.0), 60.0))
        self.t_s = t_s
        self._summarise()
        if not sightings:
            return False
        fits = [self._fit(sighting) for sighting in sightings]
        support = [float(self._weights @ fit) for fit in fits]
        best = sightings[int(np.argmax(support))]
        expected = self._first_seen_m is not None and max(support) > _CLUTTER
        if expected:
            self._weights *= _CLUTTER + sum(fits)
            self._weights /= self._weights.sum()
            self._driven |= math.dist(best.place_m, np.asarray(self._first_seen_m)) > _DRIVEN_M
            if 1 / (self._weights @ self._weights) < _RESAMPLE_SHARE * _PARTICLES:
                self._resample()
        elif not self.locked:
            self._reseed(sightings)
        self._summarise()
        return expected

    @property
    def converged(self) -> bool:
        """The paper's test: enough of the weight lies near the weighted mean."""
        near = np.hypot(*(self._places_m - self.mean_m).T) < CONVERGED_WITHIN_M
        return bool(self._weights @ near > CONVERGED_SHARE)

    @property
    def forward_share(self) -> float:
        return float(self._weights @ (self._particles[:, 2] > 0))

    @property
    def locked(self) -> bool:
        one_way = max(self.forward_share, 1 - self.forward_share) > CONVERGED_SHARE
        return self._driven and one_way and self.converged

    @property
    def variances_m2(self) -> Array:
        variances_m2: Array = self._weights @ (self._places_m - self.mean_m) ** 2
        return variances_m2

    def predict(self, times_s: Array) -> Array:
        """The likeliest path, as (n, 3, 2): position, velocity and acceleration at each time."""
        along_m, left_m, speed_m_s = self._likeliest()
        ahead_m = along_m + speed_m_s * (times_s - self.t_s)
        places_m = self._track.place_m(ahead_m, np.full(len(ahead_m), left_m))
        return np.stack((places_m, *self._track.motion(ahead_m, left_m, speed_m_s)), axis=1)

    def _likeliest(self) -> Array:
        """The mean of the main cluster: at the crossing, a mean of all would be on neither road."""
        along_m, _, speeds_m_s = self._particles.T
        lap_m = self._track.length_m
        bins = (along_m % lap_m).astype(np.intp) * 2 + (speeds_m_s > 0)
        fullest = int(np.bincount(bins, self._weights).argmax())
        centre_m = fullest // 2 + 0.5
        past_m = (along_m - centre_m + lap_m / 2) % lap_m - lap_m / 2
        member = (abs(past_m) < 3 * CONVERGED_WITHIN_M) & (bins % 2 == fullest % 2)
        weights = self._weights * member / (self._weights @ member)
        return np.array((centre_m + weights @ past_m, *(weights @ self._particles[:, 1:])))

    def _any_speeds(self, count: int) -> Array:
        shares = 1 + self._rng.uniform(-SPEED_SPREAD, SPEED_SPREAD, count)
        speeds_m_s: Array = self._speed_m_s * shares * self._rng.choice((-1, 1), count)
        return speeds_m_s

    def _drive(self, dt_s: float) -> None:
        particles, half_m = self._particles, self._track.width_m / 2
        particles[:, 0] += particles[:, 2] * dt_s
        particles += self._rng.standard_normal(particles.shape) * _WALK * math.sqrt(dt_s)
        particles[:, 1] = particles[:, 1].clip(-half_m, half_m)
        least, most = (self._speed_m_s * (1 + side * SPEED_SPREAD) for side in (-1, 1))
        particles[:, 2] = np.copysign(abs(particles[:, 2]).clip(least, most), particles[:, 2])

    def _summarise(self) -> None:
        self._places_m = self._track.place_m(self._particles[:, 0], self._particles[:, 1])
        self.mean_m: Array = self._weights @ self._places_m

    def _fit(self, sighting: Sighting) -> Array:
        x, y = (self._places_m - sighting.place_m).T / sighting.sigma_m
        fit: Array = np.exp(-np.minimum(x * x + y * y, 200) / 2)
        return fit

    def _resample(self) -> None:
        marks = (np.arange(_PARTICLES) + self._rng.random()) / _PARTICLES
        chosen = np.searchsorted(np.cumsum(self._weights), marks).clip(max=_PARTICLES - 1)
        self._particles = self._particles[chosen]
        self._weights = np.full(_PARTICLES, 1 / _PARTICLES)

    def _reseed(self, sightings: Sequence[Sighting]) -> None:
        """Draws from the prior, given the sightings: too few particles would be near by chance."""
        rng, track = self._rng, self._track
        count = round(_PARTICLES * (1 if self._first_seen_m is None else _RESEEDED_SHARE))
        self._resample()
        shares = np.array_split(rng.permutation(_PARTICLES)[:count], len(sightings))
        for sighting, rows in zip(sightings, shares, strict=True):
            distances_m = track.distances_m(sighting.place_m)
            # The nearest point of each road that passes: by the crossing there are two.
            nearest = (distances_m <= np.roll(distances_m, 1)) & (
                distances_m <= np.roll(distances_m, -1)
            )
            nearest &= distances_m <= distances_m.min() + track.width_m / 2
            along_m = rng.choice(track.along_m[nearest], len(rows))
            places_m = np.column_stack((along_m, track.left_of(along_m, sighting.place_m)))
            self._particles[rows, :2] = rng.normal(places_m, sighting.sigma_m)
            self._particles[rows, 2] = self._any_speeds(len(rows))
        self._first_seen_m, self._driven = sightings[0].place_m, False
