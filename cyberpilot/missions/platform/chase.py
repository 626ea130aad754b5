"""The way to a place above the platform, planned again at each control step."""

import math

import numpy as np

from cyberpilot.config.contests.moving_platform import CHASE_M_S2, Arena
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, vec3
from cyberpilot.messages import Land, Steer
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.platform.particles import PlatformFilter
from cyberpilot.planning.meeting import Meeting, meet
from cyberpilot.planning.primitives import Envelope

STEER_S = 0.5  # after which a mission that has stalled leaves the vehicle braking

# The soonest meeting sets how firmly an error is corrected: sooner passes on the filter's noise.
_MEETINGS_S = np.concatenate((np.arange(1.25, 5, 0.125), np.arange(5, 12.1, 0.25)))
_THRUST_M_S2 = (GRAVITY_M_S2 - 2, GRAVITY_M_S2 + 2)  # half of what the mixer allows
_TILTING_RAD_S = 0.8
_VERTICAL_SHARE = 0.9  # of the pilot's limits, which must not cut a plan short
_UNDERSHOOT_M = 0.15
_ADRIFT_M = 1.0  # the pilot's setpoint has not kept to the plan, as at the fence
_STALE_S = 0.3


class Chase:
    """Each plan starts on the last one, so the vehicle's own errors are left to the loops."""

    def __init__(self, arena: Arena, tracker: PlatformFilter) -> None:
        self._arena, self._tracker = arena, tracker
        self._plan: Meeting | None = None
        self._planned_s = -math.inf

    def follow(self, helm: Helm, above_m: float) -> None:
        height_m = self._arena.platform.height_m + above_m
        if (state := self._replan(helm, height_m)) is None:
            # Out of reach for now: straight after it.
            place_m, velocity_m_s, _ = self._path(np.array([helm.t_s]), height_m)[0]
            state = np.array((place_m, velocity_m_s, np.zeros(3)))
        place, velocity, acceleration = map(vec3, state)
        helm.ask(
            Steer,
            velocity,
            STEER_S,
            towards_m=place,
            closing_m_s=self._arena.chase_m_s - self._arena.fastest_m_s,
            acceleration_m_s2=acceleration,
        )

    def land(self, helm: Helm, from_above_m: float) -> None:
        """The plan stays at that height, and the pilot sinks below it."""
        height_m = self._arena.platform.height_m + from_above_m
        state = self._replan(helm, height_m)
        if state is None:
            state = self._path(np.array([helm.t_s]), height_m)[0]
        helm.ask(Land, *map(vec3, state))

    def _replan(self, helm: Helm, height_m: float) -> Array | None:
        """The state to be in now."""
        start, control = self._start(helm), helm.settings.control
        envelope = Envelope(
            self._arena.chase_m_s,
            CHASE_M_S2,
            _VERTICAL_SHARE * control.max_climb_m_s,
            _VERTICAL_SHARE * control.max_sink_m_s,
            _THRUST_M_S2,
            _TILTING_RAD_S,
            min(height_m, start[0, 2]) - _UNDERSHOOT_M,
        )
        path = self._path(helm.t_s + _MEETINGS_S, height_m)
        if plan := meet(start, path, _MEETINGS_S, envelope):
            self._plan, self._planned_s = plan, helm.t_s
        # A plan at the envelope's edge may have no successor for a step or two, and is still good.
        return start if helm.t_s - self._planned_s < _STALE_S else None

    def _start(self, helm: Helm) -> Array:
        if self._plan and helm.t_s - self._planned_s < _STALE_S:
            planned = self._plan.state(helm.t_s - self._planned_s)
            if math.dist(planned[0, :2], helm.here_m[:2]) < _ADRIFT_M:
                return planned
        self._planned_s = -math.inf
        velocity_m_s = helm.state.setpoint_velocity_m_s or helm.state.velocity_m_s
        return np.array((helm.here_m, velocity_m_s, (0.0, 0.0, 0.0)))

    def _path(self, times_s: Array, height_m: float) -> Array:
        path = np.zeros((len(times_s), 3, 3))
        path[..., :2], path[:, 0, 2] = self._tracker.predict(times_s), height_m
        return path
