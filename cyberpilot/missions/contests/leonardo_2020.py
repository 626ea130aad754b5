"""Leonardo 2020: explore and save the pads, and in a second flight land on some in order."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cyberpilot.config.contests.leonardo_2020 import Arena
from cyberpilot.errors import InputError, suggest
from cyberpilot.missions import moves
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.clearing import land_in_a_clear_place
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.leonardo.code_pads import land_on_code
from cyberpilot.missions.leonardo.findings import load_findings
from cyberpilot.missions.leonardo.landmarks import PoleWatch
from cyberpilot.missions.leonardo.pad_hunt import PadHunt
from cyberpilot.missions.travel import travel

_STAND_S = 2.0  # on each pad, for the judges
_LOW_M = 0.6  # lower, a map may hold bits of the floor itself

Run = Callable[[Helm], Doing[str]]


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    flight = _Landings if arena.land_on else _Exploring
    poles = PoleWatch(arena.poles)
    states = flight(arena, folder / arena.saved_map, helm).states() | {
        "land in a clear place": State(_land_clear, 120, "land here"),
        "land here": State(_land_here, 60),
    }
    return Mission(
        arena.contest,
        {
            name: State(
                partial(_watched, state.run, poles.watch), state.timeout_s, state.on_failure
            )
            for name, state in states.items()
        },
    )


def _watched(run: Run, watch: Callable[[Helm], None], helm: Helm) -> Doing[str]:
    return (yield from alongside(run(helm), partial(watch, helm))) or END


def _land_clear(helm: Helm) -> Doing[str]:
    yield from land_in_a_clear_place(helm)
    return END


def _land_here(helm: Helm) -> Doing[str]:
    yield from moves.land(helm)
    return END


class _Exploring:
    def __init__(self, arena: Arena, path: Path, helm: Helm) -> None:
        self._arena, self._hunt = arena, PadHunt(arena, path, helm)

    def states(self) -> dict[str, State]:
        return {
            "take off": State(self._take_off, 30, "land here"),
            "explore": State(self._explore, self._arena.explore_s, "return"),
            "return": State(self._return, 90, "land in a clear place"),
            "land": State(self._land, 40, "land here"),
        }

    def _take_off(self, helm: Helm) -> Doing[str]:
        yield from moves.take_off(helm, self._arena.height_m - helm.ground_m)
        return "explore"

    def _explore(self, helm: Helm) -> Doing[str]:
        yield from self._hunt.fly(helm)
        return "return"

    def _return(self, helm: Helm) -> Doing[str]:
        arena = self._arena
        self._hunt.report(helm)
        way = travel(helm, (*arena.start_m, arena.height_m), arena.speed_m_s)
        yield from self._hunt.watching(helm, way)
        return "land"

    def _land(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        self._hunt.save(helm)
        return END


class _Landings:
    def __init__(self, arena: Arena, path: Path, helm: Helm) -> None:
        assert helm.chart
        found = load_findings(path, arena.identity, helm.chart.voxels.grid)
        field, least_m = found.voxels.distance_field(), helm.chart.settings.least_clearance_m
        for number, text in enumerate(arena.land_on, 1):
            if text not in found.pads_m:
                advice = suggest(text, found.pads_m) if found.pads_m else "Explore again."
                raise InputError(f"{path}: it has no pad {text!r}, for land_on[{number}]. {advice}")
            heights_m = (_LOW_M, arena.height_m / 2, arena.height_m)
            if field.clearance_m([(*found.pads_m[text], z) for z in heights_m]).min() < least_m:
                raise InputError(
                    f"{path}: pad {text!r} is inside an obstacle, or too near one. "
                    "Take it out of land_on, or explore again."
                )
        helm.chart.voxels = found.voxels
        self._arena, self._pads_m, self._left = arena, found.pads_m, deque(arena.land_on)

    def states(self) -> dict[str, State]:
        return {
            "take off": State(self._take_off, 30, "land here"),
            "land on pad": State(self._land, 150, "land in a clear place"),
            "stand": State(self._stand, 30, "land here"),
        }

    def _take_off(self, helm: Helm) -> Doing[str]:
        yield from moves.take_off(helm, self._arena.height_m - helm.ground_m)
        return "land on pad"

    def _land(self, helm: Helm) -> Doing[str]:
        arena, text = self._arena, self._left[0]
        if helm.flying:
            yield from land_on_code(helm, text, self._pads_m[text], arena.marker_m, arena.speed_m_s)
        elif math.dist(helm.state.position_m[:2], self._pads_m[text]) > arena.pad_m / 2:
            return "take off"  # it touched down during a pause, and not on the pad
        helm.say(f"Landed on {self._left.popleft()!r}")
        return "stand"

    def _stand(self, helm: Helm) -> Doing[str]:
        yield from helm.wait(_STAND_S)
        return "take off" if self._left else END
