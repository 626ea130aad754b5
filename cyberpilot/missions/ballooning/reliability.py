"""Cascarano's reliability index, which keeps a flicker from being followed (section 3.1.2)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array

ACCEPT, MOST = 5, 20
ANOTHER_SIZE = 1.35  # times a balloon's, or its inverse; less may be the mask's or the pump's doing

_BEARING_RAD, _SWAY_M = 0.04, 0.35  # by which a balloon may be off the ray it was seen along
_SIGMAS = 3.0
_STEADYING_S = 0.3  # shorter than a sway, which is followed, and several frames long
_PAST_EVERY_S, _PAST_KEPT = 0.5, 20
_DRIFT_M = 1.0  # of the vehicle's own estimate in that time


@dataclass(frozen=True, slots=True, eq=False)
class Sighting:
    """Where a patch is in the map, if it is a balloon. `sigma_m` is along the line of sight."""

    t_s: float
    eye_m: Array
    place_m: Array
    sigma_m: float

    @property
    def range_m(self) -> float:
        return math.dist(self.eye_m, self.place_m)

    def miss(self, place_m: Array, slack_m: float = 0.0) -> float:
        """Under 1 if this could be of a thing there, whose place is unsure by `slack_m`."""
        off_m, range_m = place_m - self.place_m, self.range_m
        along_m = float(off_m @ (self.place_m - self.eye_m)) / range_m
        across_m = math.sqrt(max(float(off_m @ off_m) - along_m**2, 0.0))
        return max(
            abs(along_m) / (_SIGMAS * self.sigma_m + _SWAY_M + slack_m),
            across_m / (_BEARING_RAD * range_m + _SWAY_M + slack_m),
        )

    def scaled(self, scale: float) -> "Sighting":
        """As it would be of a thing this many times a balloon's size."""
        place_m = self.eye_m + scale * (self.place_m - self.eye_m)
        return Sighting(self.t_s, self.eye_m, place_m, scale * self.sigma_m)


class Candidate:
    def __init__(self, first: Sighting) -> None:
        self.index = 1
        self.last, self.place_m = first, first.place_m
        self.scale = 1.0  # its size over a balloon's, once parallax has shown them to differ
        self._past = deque([first], maxlen=_PAST_KEPT)

    @property
    def accepted(self) -> bool:
        return self.index >= ACCEPT

    def add(self, sighting: Sighting) -> None:
        share = 1 - math.exp(-(sighting.t_s - self.last.t_s) / _STEADYING_S)
        self.place_m = self.place_m + share * (sighting.place_m - self.place_m)
        self.last, self.index = sighting, min(self.index + 1, MOST)
        if sighting.t_s - self._past[-1].t_s >= _PAST_EVERY_S:
            self._past.append(
                Sighting(sighting.t_s, sighting.eye_m, self.place_m, sighting.sigma_m)
            )
            self.scale = self._scale()

    def _scale(self) -> float:
        """A thing of another size seems to move as the vehicle does."""
        now = self._past[-1]
        for then in self._past:
            allowed_m = _SIGMAS * max(then.sigma_m, now.sigma_m) + _DRIFT_M
            if math.dist(then.place_m, now.place_m) > allowed_m:
                flown_m = now.eye_m - then.eye_m
                closed_m = flown_m - (now.place_m - then.place_m)
                scale = float(np.clip(flown_m @ closed_m / (closed_m @ closed_m + 1e-6), 0.1, 10))
                if not 1 / ANOTHER_SIZE < scale < ANOTHER_SIZE:
                    return scale
        return 1.0


class Candidates:
    """Each gains one for a frame that it is in, and loses one for a frame that it is not."""

    def __init__(self) -> None:
        self.all: list[Candidate] = []

    def see(self, sightings: list[Sighting]) -> None:
        """Those of one frame."""
        pairs = [(s.miss(c.last.place_m), s, c) for s in sightings for c in self.all]
        new, unseen = list(sightings), list(self.all)
        for miss, sighting, candidate in sorted(pairs, key=lambda pair: pair[0]):
            if miss < 1 and sighting in new and candidate in unseen:
                candidate.add(sighting)
                new.remove(sighting)
                unseen.remove(candidate)
        for candidate in unseen:
            candidate.index -= 1
        self.all = [c for c in self.all if c.index > 0] + [Candidate(s) for s in new]

    def accepted(self) -> list[Candidate]:
        """The most reliable first, and of equals the nearest."""
        accepted = (candidate for candidate in self.all if candidate.accepted)
        return sorted(accepted, key=lambda c: (-c.index, c.last.range_m))
