"""A GNSS fix, whose error is part noise and part a wander that lasts a minute.

Its altitude is only ever used as a change of height. The origin's altitude is seldom known to a
metre, and a vehicle that believed it would fly into the ground.
"""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief, rows_of
from cyberpilot.estimation.ekf.kernel import POSITION, VELOCITY, WANDER
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import GnssFix

WANDER_S = 60.0
SPEED_NOISE_M_S = 0.15

_RTK_M, _PLAIN_M = (0.02, 0.08), (1.5, 3.0)  # across and up, unless the receiver says more
_NOISE_SHARE = 0.05  # of a plain fix's error
_WORSE = 2.0  # a fix whose stated error changes this many times has a new error
_GATE = 16.0  # chi-square with two degrees of freedom
_DISAGREE_S = 1.0  # after which the fixes are not a glitch
_UNKNOWN_M = 100.0
_LARGEST_M = 1e6


@dataclass(frozen=True, slots=True)
class Quality:
    """Standard deviations, across and up."""

    rtk: bool
    noise_m: tuple[float, float]
    wander_m: tuple[float, float]

    @classmethod
    def of(cls, fix: GnssFix) -> "Quality | None":
        """None for a fix that is absurd."""
        stated_m = fix.sigma_m or (_RTK_M if fix.rtk else _PLAIN_M)
        numbers = (*fix.position_m, *stated_m, *(fix.velocity_m_s or ()))
        if not all(abs(number) < _LARGEST_M for number in numbers):
            return None
        across_m, up_m = max(stated_m[0], _RTK_M[0]), max(stated_m[1], _RTK_M[1])
        if fix.rtk:
            return cls(True, (across_m, up_m), (0.0, 0.0))
        noise_m = (max(_NOISE_SHARE * across_m, _RTK_M[0]), max(_NOISE_SHARE * up_m, _RTK_M[1]))
        return cls(False, noise_m, (across_m, up_m))

    def like(self, other: "Quality") -> bool:
        ours_m, theirs_m = self.wander_m[0], other.wander_m[0]
        return self.rtk == other.rtk and max(ours_m, theirs_m) <= _WORSE * min(ours_m, theirs_m)


@dataclass(frozen=True, slots=True)
class _Last:
    t_s: float
    quality: Quality
    agreed_s: float


@dataclass(slots=True)
class Gnss:
    """Fusing sets `used`."""

    fix: GnssFix
    quality: Quality
    used: bool = False

    @property
    def t_s(self) -> float:
        return self.fix.t_s

    def fuse(self, belief: Belief) -> bool:
        last: _Last | None = belief.notes.get("gnss")
        if last is None or not self.quality.like(last.quality):
            belief.forget(WANDER, 2, self.quality.wander_m[0])
            belief.forget(WANDER + 2, 1, _UNKNOWN_M)
            belief.state[WANDER + 2] = self._miss_m(belief)[2]
        else:
            self._wander(belief, max(self.t_s - last.t_s, 0.0))
        # A gap is not a disagreement: the first fixes after one are the likeliest to be wrong.
        agreed_s = last.agreed_s if last and self.t_s - last.t_s < _DISAGREE_S else self.t_s
        jacobian, miss_m = rows_of(POSITION) + rows_of(WANDER), self._miss_m(belief)
        across = (jacobian[:2], miss_m[:2], np.full(2, self.quality.noise_m[0]))
        self.used = belief.chi_square(*across) < _GATE
        if not self.used and self.t_s - agreed_s > _DISAGREE_S:
            # RTK is believed in the end. A plain fix has jumped, as when satellites come and go.
            belief.widen(POSITION if self.quality.rtk else WANDER, math.hypot(*miss_m[:2]), 2)
            self.used = True
        if self.used:
            belief.correct(*across)
            self._climb(belief, jacobian[2:])
            self._speed(belief)
        belief.notes["gnss"] = _Last(self.t_s, self.quality, self.t_s if self.used else agreed_s)
        return True

    def _miss_m(self, belief: Belief) -> Array:
        here_m = belief.position_m + belief.velocity_m_s * (self.t_s - belief.t_s)
        miss_m: Array = self.fix.position_m - here_m - belief.state[WANDER : WANDER + 3]
        return miss_m

    def _wander(self, belief: Belief, elapsed_s: float) -> None:
        kept, across = math.exp(-elapsed_s / WANDER_S), slice(WANDER, WANDER + 2)
        belief.state[across] *= kept
        belief.covariance[across] *= kept
        belief.covariance[:, across] *= kept
        fresh = math.sqrt(1 - kept * kept)
        belief.widen(WANDER, fresh * self.quality.wander_m[0], 2)
        belief.widen(WANDER + 2, fresh * self.quality.wander_m[1], 1)

    def _climb(self, belief: Belief, jacobian: Array) -> None:
        rows = (jacobian, self._miss_m(belief)[2:], np.array(self.quality.noise_m[1:]))
        if belief.chi_square(*rows) > _GATE:
            belief.widen(WANDER + 2, abs(rows[1][0]), 1)
        belief.correct(*rows)

    def _speed(self, belief: Belief) -> None:
        if self.fix.velocity_m_s is not None:
            miss_m_s = (self.fix.velocity_m_s - belief.velocity_m_s)[:2]
            rows = (rows_of(VELOCITY, 2), miss_m_s, np.full(2, SPEED_NOISE_M_S))
            if belief.chi_square(*rows) < _GATE:
                belief.correct(*rows)
