"""Watching for rovers through the further cameras, which see far but are read seldom."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Marker
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.search import Place, Search
from cyberpilot.vision.finder import PARTS, TagFinder, as_grey

_STALE_S = 1.5  # the vehicle's pose at an older picture may be forgotten
_SIZE_RATIO = 1.5  # brickwork can read as a short code, but not with the right size on the floor
_ELSEWHERE_M = 1.5  # a sighting this far from the last is worth a change of course
_SUSPECTED_M = 0.6  # σ: what a rover drives before the vehicle comes
_SURE = 0.97


class Spotted(NamedTuple):
    id: int
    place_m: Place


def on_the_floor(
    marker: Marker, lens: Camera, world_from_camera: Pose, sought: Sought
) -> Place | None:
    """Where it lies, if it has the right size for a marker at that height."""
    rays = np.column_stack((lens.normalise(np.array(marker.corners_px)), np.ones(4)))
    rays = rays @ rotations.to_matrix(world_from_camera.rotation).T
    if not (rays[:, 2] < 0).all():
        return None
    x, y, z = world_from_camera.position_m
    corners_m = (x, y) + rays[:, :2] * (sought.height_m - z) / rays[:, 2:]
    sides = np.linalg.norm(corners_m - np.roll(corners_m, 1, axis=0), axis=1) / sought.size_m
    if sides.max() > _SIZE_RATIO or sides.min() < 1 / _SIZE_RATIO:
        return None
    x, y = corners_m.mean(axis=0).tolist()
    return (x, y)


class Lookout:
    """Tells a search what every camera shows of the `wanted` rovers and the `known` ones."""

    def __init__(
        self,
        search: Search,
        family: str,
        wanted: Collection[int],
        known: Collection[int],
        apart_m: float,
    ) -> None:
        self.below: Spotted | None = None  # a wanted one, in the main camera's newest picture
        self.known_m: dict[int, Place] = {}  # where each known one was last seen
        self._search, self._wanted, self._known, self._apart_m = search, wanted, known, apart_m
        self._finder = TagFinder(family, run_all=map)
        self._far = Sought(search.sought.size_m, search.sought.height_m)
        self._read_s: dict[str, float] = {}
        self._reading: Iterator[Spotted | None] = iter(())
        self._tip_m: Place | None = None

    def begin(self) -> None:
        """For a new search, or one that was interrupted."""
        self.below, self._tip_m, self._reading = None, None, iter(())

    def watch(self, helm: Helm) -> bool:
        """At each step. True if a wanted rover is below, or has been seen in a new place."""
        if helm.detections and helm.detections[-1].markers:
            seen = helm.detections[-1]
            camera = helm.world_from_body(seen.t_s) @ helm.body_from_camera
            if below := self._sort(seen.markers, helm.header.camera, camera):
                self.below = below
                return True
        try:
            tip = next(self._reading)
        except StopIteration:
            self._reading, tip = self._read_a_view(helm), None
        if tip is None:
            return False
        self._search.suspect(tip.place_m, _SUSPECTED_M, _SURE)
        if self._tip_m and math.dist(tip.place_m, self._tip_m) < _ELSEWHERE_M:
            return False
        self._tip_m = tip.place_m
        return True

    def _read_a_view(self, helm: Helm) -> Iterator[Spotted | None]:
        """The one that has waited longest, a tile at a step so that no step is long."""
        unread = [view for view in helm.views.values() if view.t_s != self._read_s.get(view.name)]
        if not unread:
            return
        view = min(unread, key=lambda view: self._read_s.get(view.name, -math.inf))
        self._read_s[view.name], camera = view.t_s, view.mount
        if view.on_board:
            if helm.t_s - view.t_s > _STALE_S or not helm.state.localised:
                return
            camera = helm.world_from_body(view.t_s) @ view.mount
        grey = as_grey(view.frame.image)
        for tile in range(PARTS - 1):  # the last part is for markers too large for a tile
            if tip := self._sort(self._finder.find_in_parts(grey, [tile]), view.lens, camera):
                if self._tip_m is None:
                    x, y = tip.place_m
                    helm.say(f"The {view.name} camera sees rover {tip.id} at {x:.1f}, {y:.1f}")
                yield tip
                return
            yield None
        self._search.look(view.lens, camera, self._far)

    def _sort(self, markers: Collection[Marker], lens: Camera, camera: Pose) -> Spotted | None:
        """Notes the known rovers, and returns a wanted one."""
        wanted = None
        for marker in markers:
            rover = marker.id in self._known or marker.id in self._wanted
            if not (rover and (place_m := on_the_floor(marker, lens, camera, self._far))):
                continue
            if marker.id in self._known:
                self.known_m[marker.id] = place_m
                self._search.rule_out(place_m, self._apart_m)
            else:
                wanted = Spotted(marker.id, place_m)
        return wanted
