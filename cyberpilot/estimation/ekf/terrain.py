"""The rangefinder away from tags, over a floor that is remembered and rooftops that come and go.

Each surface has a height of its own in the state. A reading is only ever fused against the surface
that it is on, so a hover adds no doubt that could let a rooftop pass for the floor.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief, rows_of
from cyberpilot.estimation.ekf.kernel import ANCHOR, FLOOR, POSITION, ROOF
from cyberpilot.estimation.ekf.ranging import beam

_SIGMAS = 3.5
_STEP_READINGS = 4  # that disagree with the surface, and agree with each other
_LEAN_SHARE, _LEAN_SIGMAS = 0.12, 1.2  # a step too low for the gate shows in the running mean
_SAME_M = 0.03  # surfaces nearer in height than this are one
_SETTLED_READINGS = 15  # before a new surface's height is known that well
_MOST_DRIFT_M = 0.3  # however doubtful the height, a surface this far above the floor is not it
# A surface's height wanders with the distance flown over it, in m per root metre.
_ROOF_SLOPE, _FIELD_SLOPE = 0.005, 0.02
_HOVER_M_S = 0.1


@dataclass(frozen=True, slots=True)
class Terrain:
    """The belief's note of what is below."""

    t_s: float
    below: int = FLOOR  # the place of its height in the state
    has_roof: bool = False
    lean_m: float = 0.0  # running mean of the residuals
    readings: int = 0  # of this surface, since the last step
    strays_m: tuple[float, ...] = ()  # the latest residuals, while they fail the gate

    @property
    def levels(self) -> tuple[int, ...]:
        """The one below comes first."""
        return (self.below, FLOOR + ROOF - self.below) if self.has_roof else (FLOOR,)


def terrain_of(belief: Belief) -> Terrain:
    note: Terrain = belief.notes["terrain"]
    return note


def levels_in_view(belief: Belief) -> tuple[int, ...]:
    """A roof that is out of sight must explain no feature: some on any wall are at its height."""
    note, (x, y, z) = terrain_of(belief), belief.position_m.tolist()
    roof_m = belief.notes.get("last over the roof")
    near = roof_m is not None and math.dist((x, y), roof_m) < z - belief.state[FLOOR]
    return note.levels if near or note.below == ROOF else (FLOOR,)


def begin(belief: Belief, floor_m: float, sigma_m: float) -> None:
    belief.extend()
    belief.forget(FLOOR, 2, sigma_m)
    belief.state[FLOOR] = floor_m
    belief.notes["terrain"] = Terrain(belief.t_s)


def put_on_roof(belief: Belief, height_m: float, sigma_m: float) -> None:
    """A new surface lies this far below."""
    belief.clone(POSITION + 2, ROOF, 1)
    belief.state[ROOF] -= height_m
    belief.widen(ROOF, sigma_m, 1)
    belief.notes["terrain"] = Terrain(belief.t_s, ROOF, has_roof=True)


@dataclass(frozen=True, slots=True)
class TerrainRange:
    """With `uneven`, something else holds the height, and the floor may rise and fall."""

    t_s: float
    range_m: float
    sigma_m: float
    uneven: bool = False

    def fuse(self, belief: Belief) -> bool:
        if (seen := beam(belief, self.t_s, self.range_m)) is None:
            return False
        height_m, jacobian = seen
        note = terrain_of(belief)
        self._wander(belief, note)
        if note.below == ROOF:
            belief.notes["last over the roof"] = belief.position_m[:2].tolist()
        jacobian[0, note.below] = -1.0
        miss_m = float(height_m - belief.position_m[2] + belief.state[note.below])
        rows = (jacobian, np.array([miss_m]), np.array([self.sigma_m]))
        lean_m = note.lean_m + _LEAN_SHARE * (miss_m - note.lean_m)
        if belief.surprise(*rows)[0] > _SIGMAS:
            strays_m = (*note.strays_m, miss_m)[-_STEP_READINGS:]
            belief.notes["terrain"] = replace(note, t_s=self.t_s, strays_m=strays_m)
            agree = max(strays_m) - min(strays_m) < 2 * _SIGMAS * self.sigma_m
            if len(strays_m) == _STEP_READINGS and agree:
                self._step(belief, note, sum(strays_m) / _STEP_READINGS)
        elif abs(lean_m) > _LEAN_SIGMAS * self.sigma_m:
            self._step(belief, note, (lean_m + miss_m) / 2)
        else:
            belief.correct(*rows)
            readings = note.readings + 1
            belief.notes["terrain"] = Terrain(self.t_s, note.below, note.has_roof, lean_m, readings)
            if note.below == ROOF and readings >= _SETTLED_READINGS:
                self._merge(belief)
        return True

    def _merge(self, belief: Belief) -> None:
        """A roof as low as the floor is the floor, and what lies between is an error of height."""
        rise_m = float(belief.state[ROOF] - belief.state[FLOOR])
        if -(_SAME_M if self.uneven else _MOST_DRIFT_M) < rise_m < _SAME_M:
            heights = [POSITION + 2, ANCHOR + 2, ROOF]
            belief.covariance[np.ix_(heights, heights)] += rise_m * rise_m
            between = rows_of(ROOF, 1) - rows_of(FLOOR, 1)
            belief.correct(between, np.array([-rise_m]), np.array([_SAME_M / 10]))
            belief.notes["terrain"] = Terrain(self.t_s)

    def _wander(self, belief: Belief, note: Terrain) -> None:
        speed_m_s = math.hypot(*belief.velocity_m_s[:2].tolist())
        if speed_m_s > _HOVER_M_S:
            root_m = math.sqrt(speed_m_s * max(self.t_s - note.t_s, 0.0))
            belief.widen(ROOF, _ROOF_SLOPE * root_m, 1)
            belief.widen(FLOOR, _FIELD_SLOPE * root_m * self.uneven, 1)

    def _step(self, belief: Belief, note: Terrain, drop_m: float) -> None:
        """The surface below has changed: back to the floor or the last roof, or to a new one."""
        level_m = float(belief.state[note.below]) - drop_m
        for other in note.levels[1:]:
            between = rows_of(POSITION + 2, 1) - rows_of(other, 1)
            miss_m = level_m - belief.state[other : other + 1]
            sigmas = belief.surprise(between, miss_m, np.array([self.sigma_m / 2]))[0]
            if sigmas < _SIGMAS and abs(miss_m[0]) < _MOST_DRIFT_M:
                belief.notes["terrain"] = Terrain(self.t_s, other, has_roof=True)
                return
        put_on_roof(belief, float(belief.position_m[2]) - level_m, 2 * self.sigma_m)
