"""Exploring an unknown arena for pads with QR codes, and saving what is found."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from cyberpilot.config.contests.leonardo_2020 import Arena
from cyberpilot.errors import InputError
from cyberpilot.geometry.camera import Camera
from cyberpilot.messages import Action, Severity
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.leonardo.code_pads import PadFinder, Place
from cyberpilot.missions.leonardo.coverage import CELL_M, Coverage
from cyberpilot.missions.leonardo.exploration import Exploration
from cyberpilot.missions.leonardo.findings import Findings, load_findings, save_findings
from cyberpilot.missions.travel import travel

_LEAST_CODE_PX = 45.0  # two for each module of the smallest code, and a little more
_CLOSER_SLANTS = (0.5, 0.3)  # for each further pass, while pads are missing
_ENOUGH_SHARE = 0.015  # of the floor may be left once every pad is found
_READING_M, _READING_S = 1.1, 1.0  # the height and time of a closer look at a code
_SAVE_EVERY_S, _SHOWN_EVERY_S, _UPDATE_EVERY_S = 15.0, 3.0, 1.0
_CAMERA_SILENT_S = 3.0


class PadHunt:
    """It carries on from a map that an earlier flight saved, and never overwrites another's."""

    def __init__(self, arena: Arena, path: Path, helm: Helm) -> None:
        assert helm.chart
        self._arena, self._path, self._chart = arena, path, helm.chart
        grid = helm.chart.voxels.grid
        earlier = load_findings(path, arena.identity, grid) if path.exists() else None
        if earlier:
            helm.chart.voxels = earlier.voxels
            helm.say(f"Carrying on from {path.name}, with {len(earlier.pads_m)} pads")
        self.finder = PadFinder(arena.marker_m, earlier.pads_m if earlier else {})
        sought = Sought(arena.marker_m, least_px=_LEAST_CODE_PX)
        self.coverage = Coverage(helm.chart.voxels, sought, arena.height_m)
        if earlier:
            self.coverage.slant[earlier.floor_seen] = 2 * _CLOSER_SLANTS[0]
        reach_m = _reach_m(helm.header.camera, arena)
        self._exploration = Exploration(
            helm.chart, self.coverage, arena.height_m, arena.speed_m_s, reach_m
        )
        self._slants = list(_CLOSER_SLANTS)
        self._saved_s = self._heard_s = helm.t_s
        self._searched_s = self._shown_s = self._updated_s = -math.inf
        self._write()  # a folder that cannot be written is refused on the ground

    @property
    def missing(self) -> int:
        return max(self._arena.pad_count - len(self.finder.pads), 0)

    def fly(self, helm: Helm) -> Doing[None]:
        yield from self.watching(helm, self._hunt(helm))

    def watching(self, helm: Helm, doing: Doing[object]) -> Doing[None]:
        """Searches the pictures meanwhile, and saves however that ends."""
        self._heard_s = helm.t_s
        try:
            yield from alongside(doing, partial(self._watch, helm))
        finally:
            self.save(helm)

    def save(self, helm: Helm) -> None:
        """A full disk must not end a flight."""
        self._saved_s = helm.t_s
        try:
            self._write()
        except InputError as error:
            helm.say(f"The map was not saved: {error}", Severity.ERROR)

    def report(self, helm: Helm) -> None:
        found = f"{len(self.finder.pads)} of {self._arena.pad_count} pads were found"
        helm.say(found, Severity.WARNING if self.missing else Severity.INFO)

    def _write(self) -> None:
        findings = Findings(self._chart.voxels, self.finder.places_m, self.coverage.seen)
        save_findings(self._path, self._arena.identity, findings)

    def _hunt(self, helm: Helm) -> Doing[None]:
        while True:
            yield from self._exploration.fly(helm, self._enough_m2)
            while self.missing and (unread_m := self.finder.unread_m()):
                yield from self._read(helm, min(unread_m, key=partial(math.dist, helm.here_m[:2])))
            if not (self.missing and self._slants):
                return
            helm.say(f"Looking more closely, for {self.missing} more")
            self._exploration.look_closer(self._slants.pop(0))

    def _enough_m2(self) -> float:
        if self.missing:
            return 0.0
        if np.isfinite(self.coverage.most_slant):  # the first pass has seen the floor
            return math.inf
        return _ENOUGH_SHARE * float(self.coverage.seen.sum()) * CELL_M**2

    def _read(self, helm: Helm, place_m: Place) -> Doing[None]:
        """From overhead, and if that is not enough, from lower."""
        high_m, speed_m_s = self._arena.height_m, self._arena.speed_m_s
        helm.say(f"Going to read a code at {place_m[0]:.1f}, {place_m[1]:.1f}")
        try:
            for height_m in (high_m, min(_READING_M, high_m)):
                if any(math.dist(place_m, at_m) < CELL_M for at_m in self.finder.unread_m()):
                    yield from travel(helm, (*place_m, height_m), speed_m_s, move_goal_m=0.2)
                    yield from helm.wait(_READING_S)
        except MissionError as error:
            helm.say(f"The code cannot be reached: {error}", Severity.WARNING)
        self.finder.dismiss(place_m)
        yield from travel(helm, (*helm.here_m[:2], high_m), speed_m_s, move_goal_m=0.5)

    def _watch(self, helm: Helm) -> None:
        """One job at a step, so that none is long."""
        helm.frames_wanted_until_s, frame = helm.t_s + 1.0, helm.frame
        if frame and frame.t_s > max(self._searched_s, helm.states[0].t_s):
            self._searched_s, self._heard_s = frame.t_s, helm.t_s
            if helm.state.localised and helm.state.action is Action.CARRY_ON:
                camera = helm.world_from_body(frame.t_s) @ helm.body_from_camera
                self.finder.search(helm, frame, camera)
                self.coverage.look(helm.header.camera, camera)
        elif helm.t_s - self._heard_s > _CAMERA_SILENT_S:
            raise MissionError("the camera gives no pictures")
        elif helm.t_s - self._updated_s > _UPDATE_EVERY_S:
            self._updated_s = helm.t_s
            self.coverage.update()
        elif helm.t_s - self._shown_s > _SHOWN_EVERY_S:
            self._shown_s = helm.t_s
            helm.outbox.append(self.coverage.layer(helm.t_s))
        elif helm.t_s - self._saved_s > _SAVE_EVERY_S:
            self.save(helm)


def _reach_m(lens: Camera, arena: Arena) -> float:
    """The radius of floor in which a code is whole in the picture, whatever the heading."""
    if (side_px := lens.fx * arena.marker_m / arena.height_m) < 1.1 * _LEAST_CODE_PX:
        most_m = math.floor(10 * arena.height_m * side_px / (1.1 * _LEAST_CODE_PX)) / 10
        raise InputError(
            f"From height_m a code is only {side_px:.0f} pixels wide. Lower it to {most_m:g}."
        )
    edges = lens.normalise(np.array(((0.0, lens.cy), (lens.cx, 0.0))))
    half = min(float(np.abs(edges).max(axis=1).min()), 1.2)
    return max(half * arena.height_m - 0.7 * arena.marker_m, 2 * CELL_M)
