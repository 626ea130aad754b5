"""Coming down on a disc inside a cone, until the magnet lies on it."""

import math

import numpy as np

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, vec3
from cyberpilot.messages import Steer
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.picking.eyes import Disc

STEER_S = 0.5

# Heights are of the magnet above the disc.
_POISED_M = 0.2
_PRESSED_M = -0.07  # which its shaft takes up
_FELT_M = 0.03  # higher, a contact is a lie
_CONE = 3.0  # of height for each metre aside, which keeps the disc well inside the picture
# Shares of the disc's radius, that the magnet may be off its centre.
_CENTRED, _STRAYED, _ON = 0.5, 0.75, 0.9
_AHEAD_S = 0.3
_CLOSING_M_S = 2.0
_HEIGHT_S = 0.6
_TOUCHING_M_S = 0.35
_DWELL_S = 0.2
_LEAN_S = 1.0  # the lean into the wind swings the magnet aside; quicker wobbles are not chased
_FRESH_S = 0.45


class Servo:
    def __init__(self, arena: Arena, disc: Disc, helm: Helm) -> None:
        self.above_m = math.inf
        self._disc, self._radius_m, self._magnet_m = disc, arena.disc_m / 2, arena.magnet_m
        self._highest_m = helm.here_m[2]
        self._hanging_m = self._hanging_now_m(helm)
        self._stepped_s = helm.t_s
        self._pressing = self._met = False
        self._touching_s = 0.0

    def step(self, helm: Helm) -> bool:
        """True once the magnet has lain on the disc, or has brushed it and so may hold it."""
        step_s, self._stepped_s = helm.t_s - self._stepped_s, helm.t_s
        track, state, hanging_m = self._disc.track, helm.state, self._hanging_now_m(helm)
        self._hanging_m += (hanging_m - self._hanging_m) * step_s / (step_s + _LEAN_S)
        disc_m, disc_m_s = track.place_m(helm.t_s), track.velocity_m_s
        off_m = hanging_m + state.position_m - disc_m
        soon_m = off_m + _AHEAD_S * (state.velocity_m_s - disc_m_s)
        aside_m, self.above_m = math.hypot(*off_m[:2]), float(off_m[2])
        aside = max(aside_m, math.hypot(*soon_m[:2])) / self._radius_m

        ready = helm.t_s - track.t_s < _FRESH_S and helm.grip is not None and bool(helm.grip.on)
        on_it = ready and aside_m < _ON * self._radius_m
        if self._pressing:
            self._pressing = (ready and aside < _STRAYED) or (on_it and self.above_m < _FELT_M)
        else:
            self._pressing = ready and aside < _CENTRED and 0 < self.above_m < 2 * _POISED_M
        felt = helm.grip is not None and helm.grip.contact and self.above_m < _FELT_M
        touching = self._pressing and on_it and (felt or self.above_m < _PRESSED_M / 2)
        self._touching_s = self._touching_s + step_s if touching else 0.0
        self._met |= (felt or self.above_m < _PRESSED_M / 3) and aside_m < self._radius_m

        goal_m = disc_m - self._hanging_m
        cone_m = _POISED_M + _CONE * max(aside_m - self._radius_m, 0.0)
        if helm.t_s - track.t_s > _FRESH_S:  # from higher, it may be seen again
            cone_m = math.inf
        height_m = min(goal_m[2] + (_PRESSED_M if self._pressing else cone_m), self._highest_m)
        up_m_s = (height_m - helm.here_m[2]) / _HEIGHT_S
        control = helm.settings.control
        if self._pressing:
            up_m_s = max(2 * up_m_s, -_TOUCHING_M_S)
        up_m_s = min(max(up_m_s, -0.9 * control.max_sink_m_s), 0.9 * control.max_climb_m_s)
        velocity_m_s = vec3(np.append(disc_m_s[:2], up_m_s))
        towards_m = vec3(np.append(goal_m[:2], helm.here_m[2]))
        helm.ask(Steer, velocity_m_s, STEER_S, towards_m=towards_m, closing_m_s=_CLOSING_M_S)
        return self._met and (self._touching_s >= _DWELL_S or not self._pressing)

    def _hanging_now_m(self, helm: Helm) -> Array:
        return np.array(rotations.rotate(helm.state.world_from_body, self._magnet_m))
