"""The discs that one vehicle knows of."""

from dataclasses import dataclass

import numpy as np

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry.rotations import Array
from cyberpilot.missions.helm import Helm, MissionError
from cyberpilot.missions.tracking import Track, assign
from cyberpilot.vision.discs import DiscFinder, DiscSighting

_SILENT_S = 2.0
_SIGMAS = 3.0
_UNEVEN_M = 0.3  # the ground, and the estimate of height
_AGILITY_M_S, _SPEED_M_S = 0.22, 1.0  # of a disc that moves
_WANDER_M = 0.02  # of the vehicle's own estimate, which every place is counted from
_SURE_HITS = 3
_UNSURE_S, _MOVER_S = 1.0, 12.0  # for which they are remembered unseen
_NEAR_M = 8.0  # farther, a track is not even tried against a sighting
_TWIN_M = 0.5  # a sighting this near a disc is that disc, whatever its gate says
_TURNED_M = 4.0  # more, at most, for one that may have turned while it was unseen
_MOST_DISCS = 200


@dataclass(eq=False)
class Disc:
    colour: int
    moves: bool
    track: Track
    attempts: int = 0
    shunned_until_s: float = 0.0

    @property
    def sure(self) -> bool:
        return self.track.hits >= _SURE_HITS


class Eyes:
    def __init__(self, arena: Arena, helm: Helm) -> None:
        self.discs: list[Disc] = []
        self._arena = arena
        colours = [(paint.rgb, paint.hue_within_deg) for paint in arena.colours]
        self._finder = DiscFinder(colours, helm.header.camera, arena.disc_m)
        self._seen_s = self._asked_s = helm.t_s

    def look(self, helm: Helm, closely: bool = False) -> None:
        """At each step. It fails if the camera has gone silent."""
        if helm.t_s - self._asked_s > _SILENT_S / 2:  # after a pause
            self._seen_s = helm.t_s
        self._asked_s = helm.t_s
        helm.frames_wanted_until_s, helm.every_frame = helm.t_s + 0.5, closely
        frame = helm.frame
        if frame is None or not self._seen_s < frame.t_s <= helm.t_s:
            if helm.t_s - self._seen_s > _SILENT_S:
                raise MissionError("the camera gives no pictures")
            return
        self._seen_s = frame.t_s
        found = self._finder.find(
            frame.image, helm.world_from_body(frame.t_s) @ helm.body_from_camera
        )
        self.take(frame.t_s, [seen for seen in found if self._lies_low(seen)])

    def take(self, t_s: float, sightings: list[DiscSighting]) -> None:
        self.discs = [disc for disc in self.discs if _remembered(disc, t_s)][-_MOST_DISCS:]
        for colour in sorted({seen.colour for seen in sightings}):
            measured = [(s.place_m, s.covariance_m2) for s in sightings if s.colour == colour]
            near = [
                disc
                for disc in self.discs
                if disc.colour == colour
                and min(_apart_m(disc, t_s, m) for m, _ in measured) < _NEAR_M
            ]
            pairs = assign(t_s, [disc.track for disc in near], measured)
            for index, match in pairs.items():
                near[match].track.update(t_s, *measured[index])
            for index in sorted(set(range(len(measured))) - set(pairs)):
                self._begin(t_s, colour, *measured[index], near)

    def forget(self, disc: Disc) -> None:
        self.discs = [other for other in self.discs if other is not disc]

    def _begin(
        self, t_s: float, colour: int, place_m: Array, covariance_m2: Array, near: list[Disc]
    ) -> None:
        """A disc that has jumped out of its gate starts afresh, but keeps its count of attempts."""
        moves = self._arena.colours[colour].moves
        level = np.array((moves, moves, 0.0))
        track = Track(
            t_s, place_m, covariance_m2, _AGILITY_M_S * level, _SPEED_M_S * level, _WANDER_M
        )
        for disc in near:
            unseen_s = t_s - disc.track.t_s
            twin_m = _TWIN_M + moves * min(_SPEED_M_S * unseen_s, _TURNED_M)
            if unseen_s > 0 and _apart_m(disc, t_s, place_m) < twin_m:
                disc.track, track.hits = track, disc.track.hits
                return
        self.discs.append(Disc(colour, moves, track))

    def _lies_low(self, seen: DiscSighting) -> bool:
        """A larger or smaller thing seems to be in the air, or under the ground."""
        slack_m = _UNEVEN_M + _SIGMAS * float(np.sqrt(seen.covariance_m2[2, 2]))
        return bool(-slack_m < seen.place_m[2] < self._arena.highest_disc_m + slack_m)


def _remembered(disc: Disc, t_s: float) -> bool:
    unseen_s = t_s - disc.track.t_s
    return unseen_s < _UNSURE_S or (disc.sure and (unseen_s < _MOVER_S or not disc.moves))


def _apart_m(disc: Disc, t_s: float, place_m: Array) -> float:
    return float(np.linalg.norm((disc.track.place_m(t_s) - place_m)[:2]))
