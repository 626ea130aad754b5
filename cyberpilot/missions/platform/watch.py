"""What the mission knows of the platform, and of its own fitness to land on it."""

import math
from collections import deque

import numpy as np

from cyberpilot.config.contests.moving_platform import Arena
from cyberpilot.geometry.rotations import Array
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.platform.deck_check import deck_problem
from cyberpilot.missions.platform.particles import PlatformFilter, Sighting
from cyberpilot.missions.platform.spotting import spot
from cyberpilot.missions.platform.track import Track

_RANGE_SILENT_S = 0.2
_RATE_S = 1.0
_FORETOLD_S, _MISPLACED_SIGMAS = 0.35, 2.5
_STILL_S = 0.4
_NEAR_M = 3.0  # a sighting this near the expected place can only be the platform


class Watch:
    def __init__(self, arena: Arena) -> None:
        self._platform, self._track = arena.platform, Track(arena.track)
        self.filter = PlatformFilter(self._track, arena.platform.speed_m_s)
        self._seen_s: deque[float] = deque([-math.inf], maxlen=64)
        self._earlier: deque[tuple[float, Array]] = deque()
        self._foretold: deque[tuple[float, Array]] = deque()
        self.misplaced = False  # it was last seen near, but not where it was expected

    def look(self, helm: Helm) -> None:
        """At each step."""
        helm.every_frame, helm.frames_wanted_until_s = True, helm.t_s + 1.0
        frame, tracker = helm.frame, self.filter
        if frame is None or not max(tracker.t_s, helm.states[0].t_s) < frame.t_s <= helm.t_s:
            return
        eye = helm.world_from_body(frame.t_s) @ helm.body_from_camera
        expected_m = self.deck_m(frame.t_s)[:2] if tracker.locked else None
        lens = helm.header.camera
        sightings = spot(frame.image, lens, eye, self._platform, self._track, expected_m)
        moving = self._moving(frame.t_s, sightings)
        if tracker.update(frame.t_s, moving if expected_m is None else sightings):
            self._seen_s.append(frame.t_s)
        self._compare(frame.t_s, sightings)

    def _compare(self, t_s: float, sightings: list[Sighting]) -> None:
        """With what was foretold a while ago, as a cart that brakes draws the filter along."""
        foretold = self._foretold
        while len(foretold) > 1 and t_s - foretold[1][0] >= _FORETOLD_S:
            foretold.popleft()
        if foretold and sightings:
            made_s, (place_m, velocity_m_s, acceleration_m_s2) = foretold[0]
            age_s = t_s - made_s
            due_m = place_m + (velocity_m_s + acceleration_m_s2 * age_s / 2) * age_s
            miss_m, sigma_m = min((math.dist(s.place_m, due_m), s.sigma_m) for s in sightings)
            if miss_m < _NEAR_M:
                self.misplaced = miss_m > _MISPLACED_SIGMAS * sigma_m
        if self.filter.locked:
            foretold.append((t_s, self.filter.predict(np.array([t_s]))[0]))
        else:
            foretold.clear()

    def _moving(self, t_s: float, sightings: list[Sighting]) -> list[Sighting]:
        """Without those that were in the same place a moment ago."""
        while self._earlier and t_s - self._earlier[0][0] > 2 * _STILL_S:
            self._earlier.popleft()
        old_m = [place_m for then_s, place_m in self._earlier if t_s - then_s > _STILL_S]
        self._earlier.extend((t_s, sighting.place_m) for sighting in sightings)
        still_m = self._platform.speed_m_s * _STILL_S / 2
        return [s for s in sightings if all(math.dist(s.place_m, at_m) > still_m for at_m in old_m)]

    def forget(self) -> None:
        self.filter.forget()
        self.misplaced = False

    def deck_m(self, t_s: float) -> Array:
        return np.append(self.filter.predict(np.array([t_s]))[0, 0], self._platform.height_m)

    def unseen_s(self, helm: Helm) -> float:
        return helm.t_s - self._seen_s[-1]

    def rate_hz(self, helm: Helm) -> float:
        return sum(helm.t_s - t_s < _RATE_S for t_s in self._seen_s) / _RATE_S

    def ground_below(self, helm: Helm) -> bool:
        """The newest range reaches nearer to the ground than to the deck."""
        halfway_m = helm.state.position_m[2] - self._platform.height_m / 2
        return bool(helm.ranges) and helm.ranges[-1].range_m > halfway_m

    def deck_problem(self, helm: Helm) -> str | None:
        """By the newest range."""
        if not helm.ranges or helm.t_s - helm.ranges[-1].t_s > _RANGE_SILENT_S:
            return "the rangefinder is silent"
        sample = helm.ranges[-1]
        t_s = min(sample.t_s, helm.t_s)
        range_m = sample.range_m + helm.settings.localisation.rangefinder_below_m
        variances_m2, side_m = self.filter.variances_m2, self._platform.side_m
        body = helm.world_from_body(t_s)
        return deck_problem(body, range_m, self.deck_m(t_s), variances_m2, side_m)
