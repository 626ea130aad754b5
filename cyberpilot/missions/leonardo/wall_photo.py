"""Finding a marker on a wall near a place, and photographing it with the forward camera."""

import math
from collections import Counter
from collections.abc import Generator
from contextlib import closing

import numpy as np

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.messages import Hold, Marker
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.leonardo.walls import Lookout, Viewpoint, wall_spots
from cyberpilot.missions.senses import View
from cyberpilot.missions.travel import travel
from cyberpilot.vision.finder import TagFinder
from cyberpilot.vision.tag_pose import tag_pose

CAMERA = "forward"

_LEGIBLE_PX = 30.0  # each side; five for each square of a 4 by 4 ArUco
_PLANNED_PX = 36.0
_EDGE_PX = 12
_LOW_M = 1.0  # a second height to look from, for markers near the floor
_SEARCHED_WITHIN_M = 5.0  # farther off, pictures are not worth the processor's time
_PLACE_ERROR_M, _RANGE_ERROR = 0.3, 0.05  # the second is a share of the distance
_IN_CELL_M, _OUTSIDE_ODDS = 0.75, 0.15  # a marker is most likely in the cell that names it
_LOOK_S = 1.2  # two pictures or more
_SILENT_S = 3.0
_ROUNDS = 2
_MOST_MISSES = 3  # places in a row from which a marker that was placed could not be read
_DOUBTED = 2  # takes of one marker, after which any other within reach is preferred


class WallPhoto:
    """One marker's hunt. It remembers where the marker is, so each retake is from a new place."""

    def __init__(self, arena: Arena, finder: TagFinder, place_m: tuple[float, float]) -> None:
        self._arena, self._finder, self._place_m = arena, finder, place_m
        self._others = {arena.rover_id, *(pad.id for pad in arena.pads)}
        self._walls = wall_spots(arena, place_m)
        self._left, self._rounds = self._walls, 1
        self._marker: Array | None = None  # as a spot
        self._marker_id, self._misses = -1, 0
        self._takes: Counter[int] = Counter()
        self._used_m: list[Vec3] = []
        self._looked_s = -math.inf

    @property
    def taken(self) -> int:
        return self._takes.total()

    def take(self, helm: Helm) -> Doing[View]:
        """A picture in which it is legible. The first may be taken on the way; it then brakes."""
        self._looked_s, self._misses = helm.t_s, 0
        while True:
            if self._misses >= _MOST_MISSES:
                self._marker, self._misses = None, 0
            viewpoint = yield from self._choose(helm)
            known = self._marker is not None
            self._misses += known
            with closing(self._visit(helm, viewpoint)) as visit:
                for arrived in visit:
                    if (view := self._look(helm)) and (arrived or not self.taken):
                        self._takes[self._marker_id] += 1
                        self._used_m.append(helm.here_m)
                        helm.ask(Hold)
                        return view
                    if self._marker is not None and not known:
                        break
                    yield

    def _choose(self, helm: Helm) -> Doing[Viewpoint]:
        assert helm.chart
        while CAMERA not in helm.views:
            _check_camera(helm, self._looked_s)
            yield
        arena = self._arena
        lookout = Lookout(helm.chart, helm.views[CAMERA].lens, arena.wall_marker_m, _PLANNED_PX)
        lookout.used_m = self._used_m
        while True:
            spots = self._left if self._marker is None else self._marker[None]
            in_cell = np.linalg.norm(spots[:, :2] - self._place_m, axis=1) < _IN_CELL_M
            offers, odds = [], np.where(in_cell, 1.0, _OUTSIDE_ODDS)
            for height_m in sorted({arena.height_m, max(_LOW_M, helm.floor_m)}, reverse=True):
                if len(spots) and (offer := lookout.best(spots, odds, helm.here_m, height_m)):
                    offers.append(offer)
                yield
            if offers:
                return max(offers, key=lambda offer: offer.worth)
            if self._rounds >= _ROUNDS:
                raise MissionError("no marker could be read on the walls there")
            self._left, self._rounds, self._marker = self._walls, self._rounds + 1, None

    def _visit(self, helm: Helm, viewpoint: Viewpoint) -> Generator[bool, None, None]:
        """Yields whether pictures are from there by now."""
        try:
            way = travel(helm, viewpoint.position_m, self._arena.speed_m_s, viewpoint.yaw_rad)
            with closing(way):
                for _ in way:
                    yield False
        except MissionError:
            if helm.blind:
                raise
        else:
            arrived_s = helm.t_s
            while (seen_s := helm.views[CAMERA].t_s) < arrived_s + _LOOK_S:
                _check_camera(helm, seen_s)
                yield seen_s > arrived_s
            if self._marker is None:
                self._left = self._left[~viewpoint.shows]
        self._used_m.append(viewpoint.position_m)

    def _look(self, helm: Helm) -> View | None:
        """Searches a new picture for the marker, and returns it if that is legible."""
        view = helm.views[CAMERA]
        near = math.dist(helm.here_m[:2], self._place_m) < _SEARCHED_WITHIN_M
        if not (near and max(self._looked_s, helm.states[0].t_s) < view.t_s <= helm.t_s):
            return None
        self._looked_s = view.t_s
        found = []
        for marker in self._finder.find(view.frame.image):
            spot = None if marker.id in self._others else self._spot(helm, view, marker)
            away_m = math.inf if spot is None else math.dist(spot[:2], self._place_m)
            if away_m <= self._arena.wall_reach_m + _PLACE_ERROR_M:
                found.append(((self._takes[marker.id] >= _DOUBTED, away_m), marker, spot))
        if not found:
            return None
        _, marker, spot = min(found, key=lambda each: each[0])
        self._marker, self._marker_id = spot, marker.id
        corners = np.array(marker.corners_px)
        sides_px = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
        margins_px = np.minimum(corners, (view.lens.width, view.lens.height) - corners)
        return view if sides_px.min() >= _LEGIBLE_PX and margins_px.min() >= _EDGE_PX else None

    def _spot(self, helm: Helm, view: View, marker: Marker) -> Array | None:
        """Where it hangs. A small marker's tilt is unsure, so the floor plan gives its normal."""
        if (fits := tag_pose(marker, view.lens, self._arena.wall_marker_m)) is None:
            return None
        camera = helm.world_from_body(view.t_s) @ view.mount
        at_m = camera.apply(fits.best.camera_from_tag.position_m)
        walls = self._walls
        walls = walls[((camera.position_m - walls[:, :3]) * walls[:, 3:]).sum(axis=1) > 0]
        if not len(walls):
            return None
        nearest = walls[np.linalg.norm(walls[:, :2] - at_m[:2], axis=1).argmin()]
        off_wall_m = (at_m - nearest[:3]) @ nearest[3:]
        if abs(off_wall_m) > _PLACE_ERROR_M + _RANGE_ERROR * math.dist(at_m, camera.position_m):
            return None
        return np.append(at_m - off_wall_m * nearest[3:], nearest[3:])


def _check_camera(helm: Helm, seen_s: float) -> None:
    if helm.t_s - seen_s > _SILENT_S:
        silent = "the forward camera gives no pictures; check its cable"
        raise MissionError(helm.troubles.get(CAMERA, silent))
