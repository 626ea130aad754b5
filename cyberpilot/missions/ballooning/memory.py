"""Which of the things in sight are balloons to go for, and what was seen before."""

import math
from dataclasses import replace

from cyberpilot.config.contests.balloons import Arena
from cyberpilot.geometry.fence import Fence
from cyberpilot.geometry.rotations import Array
from cyberpilot.missions.ballooning.reliability import Candidate, Candidates, Sighting

_HEIGHT_M, _PITCH_RAD = 0.3, 0.018  # by which a balloon may seem too high or too low
_WANDER_M = 2.0  # of the map, between two visits to a place
_NEAR_M = 6.0  # from here, a balloon's place is as sure as it will get
_MOST_KEPT = 200


class Memory:
    def __init__(self, arena: Arena) -> None:
        self.candidates = Candidates()
        self.targets: list[Candidate] = []  # in sight and worth going for, the best first
        self.outside: list[Sighting] = []  # balloons that are left alone
        self._arena, self._fence = arena, Fence(arena.field_m)
        self._ground_m = 0.0
        self._leads: dict[Candidate, Sighting] = {}  # balloons that are not yet dealt with
        self._shunned: list[tuple[Array, float]] = []  # true places, and sizes over a balloon's

    def see(self, sightings: list[Sighting], ground_m: float) -> None:
        self.candidates.see(sightings)
        self.targets, self._ground_m = [], ground_m
        for candidate in self.candidates.accepted():
            seen = replace(candidate.last, place_m=candidate.place_m)
            if not self._is_balloon(candidate, seen):
                self._leads.pop(candidate, None)
            elif self.is_outside(candidate):
                self._leads.pop(candidate, None)
                others = [s for s in self.outside if not _same(s, seen)]
                self.outside = [*others, seen][-_MOST_KEPT:]
            else:
                self.targets.append(candidate)
                self._leads = {
                    other: lead
                    for other, lead in self._leads.items()
                    if other.accepted or not _same(lead, seen)
                } | {candidate: seen}

    def is_outside(self, candidate: Candidate) -> bool:
        """Or too near the net. From afar, it gets the benefit of the doubt only once."""
        seen = candidate.last
        short_m = self._arena.keep_off_m - self._fence.side_clearance_m(candidate.place_m.tolist())
        if short_m <= 0:
            return False
        known = any(_same(other, seen) for other in self.outside)
        return known or seen.range_m < _NEAR_M or short_m > 2 * seen.sigma_m

    def nearest_lead(self, here_m: Array) -> Candidate | None:
        return min(self._leads, key=lambda lead: math.dist(lead.place_m, here_m), default=None)

    def is_lead(self, candidate: Candidate) -> bool:
        return candidate in self._leads

    def found_again(self, lost: Candidate) -> Candidate | None:
        """The balloon in sight that could be that one."""
        same = (c for c in self.targets if c is lost or _same(lost.last, c.last))
        return min(same, key=lambda c: math.dist(c.place_m, lost.place_m), default=None)

    def forget(self, candidate: Candidate) -> None:
        """It is gone. Were it seen again, it would have to earn its index anew."""
        self._leads.pop(candidate, None)
        candidate.index = 0
        self.targets = [other for other in self.targets if other is not candidate]

    def shun(self, candidate: Candidate) -> None:
        """It is still there, but is not to be gone for again."""
        seen, scale = candidate.last, candidate.scale
        if scale == 1 and not self.is_lead(candidate):  # too low: a ball that lies on the ground
            drop_m = max(seen.eye_m[2] - seen.place_m[2], 0.0) + self._arena.balloon_m / 2
            scale = float(seen.eye_m[2] - self._ground_m) / drop_m
        self._shunned = [*self._shunned, (seen.scaled(scale).place_m, scale)][-_MOST_KEPT:]
        self.forget(candidate)

    def pardon(self) -> None:
        """Whatever was shunned is to be judged afresh."""
        self._shunned, self.outside = [], []

    def _is_balloon(self, candidate: Candidate, seen: Sighting) -> bool:
        """Of the right size, at the poles' height, and not shunned."""
        off_m = abs(seen.place_m[2] - self._ground_m - self._arena.centre_m)
        steep = abs(seen.place_m[2] - seen.eye_m[2]) / seen.range_m
        if off_m > _HEIGHT_M + _PITCH_RAD * seen.range_m + steep * seen.sigma_m:
            return False
        return candidate.scale == 1 and not any(
            seen.scaled(scale).miss(place_m, _WANDER_M) < 1 for place_m, scale in self._shunned
        )


def _same(a: Sighting, b: Sighting) -> bool:
    """Either may be much surer of the range than the other."""
    rough, fine = (a, b) if a.sigma_m > b.sigma_m else (b, a)
    return rough.miss(fine.place_m, _WANDER_M + fine.sigma_m / 2) < 1
