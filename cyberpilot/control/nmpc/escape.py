"""What the PIDs fly near a zone, which they cannot see: the last good plan, until it can stop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cyberpilot.control.circumstances import Zone
from cyberpilot.control.nmpc import clearance
from cyberpilot.control.nmpc.planner import Plan
from cyberpilot.control.trajectory import Setpoint, Stop
from cyberpilot.geometry.rotations import Array

_UNIT_STOP = Stop(Setpoint((0.0, 0.0, 0.0), 0.0, (1.0, 0.0, 0.0)), 1.0)  # which takes a second
_SHARES = np.linspace(0.0, 1.0, 12)  # of a stop's time, at which it is checked
_COASTED = np.array([_UNIT_STOP.at(share).position_m[0] for share in _SHARES.tolist()])
_JOIN_S = 0.1  # at least, from the vehicle to the plan, so that a small gap asks for no jolt
_GRAZE_M = 0.05  # of the margin; a plan itself runs along the edge


def _steps_before_braking(
    times_s: Array, way: Array, actual: Setpoint, zones: Sequence[Zone], braking_m_s2: float
) -> int:
    """The fewest after which a straight stop is clear or, if none is, trespasses least."""
    stops = [Stop(Setpoint((0, 0, 0), 0, (vx, vy, 0)), braking_m_s2) for vx, vy in way[:, 1]]
    taking_s = np.array([[stop.duration_s] for stop in stops])
    coasted_s = taking_s * _COASTED
    points_m = way[:, None, 0] + way[:, None, 1] * coasted_s[:, :, None]
    moments_s = (times_s[:, None] + taking_s * _SHARES).ravel()
    table = clearance.circles(
        zones, actual, moments_s, np.full_like(moments_s, actual.position_m[2])
    )
    depths_m = clearance.depths_m(table, points_m.reshape(-1, 2)).reshape(len(way), -1).max(axis=1)
    return int(np.maximum(depths_m, _GRAZE_M).argmin())


class Escape:
    """`plan` was made `age_s` ago. With none, it brakes from `actual` at once."""

    def __init__(
        self,
        plan: Plan | None,
        age_s: float,
        actual: Setpoint,
        zones: Sequence[Zone],
        braking_m_s2: float,
    ) -> None:
        self.elapsed_s = 0.0
        times_s, way = np.zeros(1), np.array([(actual.position_m[:2], actual.velocity_m_s[:2])])
        if plan and plan.times_s is not None and plan.way is not None:
            later = plan.times_s > age_s + _JOIN_S
            times_s = np.append(times_s, plan.times_s[later] - age_s)
            way = np.concatenate([way, plan.way[later]])
        steps = _steps_before_braking(times_s, way, actual, zones, braking_m_s2)
        self._times_s, self._way = times_s[: steps + 1], way[: steps + 1]
        (x, y), (vx, vy) = self._way[-1].tolist()
        self._stop = Stop(Setpoint((x, y, 0.0), 0.0, (vx, vy, 0.0)), braking_m_s2)

    def instead_of(self, setpoint: Setpoint, ahead_s: float = 0.0) -> Setpoint:
        """Height and heading stay the setpoint's."""
        t_s, times_s = self.elapsed_s + ahead_s, self._times_s
        if t_s < times_s[-1]:
            step = int(times_s.searchsorted(t_s, side="right")) - 1
            rates = (self._way[step + 1] - self._way[step]) / (times_s[step + 1] - times_s[step])
            (x, y), (vx, vy) = (self._way[step] + rates * (t_s - times_s[step])).tolist()
            ax, ay = rates[1].tolist()
        else:
            there = self._stop.at(t_s - float(times_s[-1]))
            (x, y, _), (vx, vy, _) = there.position_m, there.velocity_m_s
            ax, ay, _ = there.acceleration_m_s2
        return replace(
            setpoint,
            position_m=(x, y, setpoint.position_m[2]),
            velocity_m_s=(vx, vy, setpoint.velocity_m_s[2]),
            acceleration_m_s2=(ax, ay, setpoint.acceleration_m_s2[2]),
        )
