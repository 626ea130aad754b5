"""Weighing the vehicle in flight, by the throttle that holds it up."""

from collections import deque
from typing import NamedTuple

from cyberpilot.control.throttle import NO_THRUST_US
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.missions.helm import Helm

_REMEMBERED = 2000  # steps: a minute and a half
_LONGEST_STEP_S = 0.5


class _Total(NamedTuple):
    t_s: float
    thrust_us_s: float  # the throttle's upward part, summed over time
    hover_s: float  # the time for which that would hold it still


class Scales:
    """Over some seconds, climbing and tilting are allowed for, and gusts even out."""

    def __init__(self) -> None:
        self._totals: deque[_Total] = deque([_Total(0.0, 0.0, 0.0)], maxlen=_REMEMBERED)

    def step(self, helm: Helm) -> None:
        last = self._totals[-1]
        if helm.mixer is None or len(helm.states) < 2 or helm.t_s <= last.t_s:
            return
        if (step_s := helm.t_s - last.t_s) > _LONGEST_STEP_S:  # it was not watching
            self._totals.append(last._replace(t_s=helm.t_s))
            return
        now = helm.state
        before = next((s for s in reversed(helm.states) if s.t_s <= last.t_s), helm.states[0])
        upright = rotations.rotate(now.world_from_body, (0.0, 0.0, 1.0))[2]
        thrust_us = (helm.mixer.output_us[2] - NO_THRUST_US) * upright
        dragged_m_s = helm.settings.vehicle.drag_per_s * now.velocity_m_s[2] * step_s
        gained_m_s = now.velocity_m_s[2] - before.velocity_m_s[2] + dragged_m_s
        hover_s = last.hover_s + step_s + gained_m_s / GRAVITY_M_S2
        self._totals.append(_Total(helm.t_s, last.thrust_us_s + thrust_us * step_s, hover_s))

    def hover_us(self, since_s: float) -> float | None:
        """Above no thrust. None if it has not watched for long enough."""
        last = self._totals[-1]
        first = next((total for total in self._totals if total.t_s >= since_s), last)
        span_s = last.hover_s - first.hover_s
        return (last.thrust_us_s - first.thrust_us_s) / span_s if span_s > 1.0 else None
