"""The NMPC in the loops' place, with the PIDs standing in whenever it fails or is late."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import CALM, Circumstances
from cyberpilot.control.loops import Demand, Limits, Loops, Preview, most_across_m_s2, tilts_for
from cyberpilot.control.nmpc import solver
from cyberpilot.control.nmpc.escape import Escape
from cyberpilot.control.nmpc.model import Model
from cyberpilot.control.nmpc.planner import Plan, Planner
from cyberpilot.control.pid import clamp
from cyberpilot.control.trajectory import Setpoint, scaled
from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.messages import Severity

_REST_S = 1.0  # without solving or being late, before it tries again
_UNFINISHED_S = 1.0  # an unfinished plan is still the best known, and the next solve carries on
_FADE_S = 0.25  # of the difference between two laws' demands
_BRAKING_SHARE = 0.6  # of the most across; a `Stop` peaks at 1.5 times its mean
_REJOINED_M = 0.3
_REJOINED_M_S = 0.3
_LOSING_S = 5.0  # time enough to turn round and take up the setpoint's speed
_STILL = (0.0, 0.0, 0.0)


class NmpcLoops(Loops):
    """Yaw stays with the `predictive` law throughout."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, predictive=True)
        self._settings = settings
        self._model, self._planner = Model(settings), Planner(settings)
        self._most_tilt_rad = math.atan(most_across_m_s2(settings) / GRAVITY_M_S2)
        self._pids: Loops | None = None  # while they fly
        self._escape: Escape | None = None
        self._plan: Plan | None = None  # the last good one
        self._plan_age_s = self._resting_s = self._unfinished_s = self._losing_s = 0.0
        self._demand = self._bump = Demand()

    def step(
        self,
        preview: Preview,
        actual: Setpoint,
        up_limits_m_s2: Limits,
        dt_s: float,
        level: bool = False,
        circumstances: Circumstances = CALM,
    ) -> Demand:
        self._model.observe(actual, dt_s, level)
        self._plan_age_s += dt_s
        self._resting_s -= dt_s
        stood_in = self._pids is not None
        if circumstances.late:
            self._fall_back("a control step was late", actual)
        elif self._resting_s <= 0:
            zones = circumstances.zones
            plan = self._planner.plan(self._model, preview, actual, up_limits_m_s2, zones, level)
            self._judge(plan, actual, dt_s)
        if self._pids is None and self._plan:
            demand = self._plan.demand
            self._follow_detour(self._plan, preview(0.0), actual, dt_s)
        else:
            assert self._pids
            goal = self._goal_for_pids(preview, actual, circumstances, dt_s)
            demand = self._pids.step(goal, actual, up_limits_m_s2, dt_s, level)
        if level:
            roll_rad, pitch_rad = tilts_for(*self._model.trim_m_s2(_STILL)[:2])
            demand = replace(demand, roll_rad=roll_rad, pitch_rad=pitch_rad)
        switched = stood_in != (self._pids is not None)
        self._demand = self._smoothed(demand, switched, up_limits_m_s2, dt_s)
        self._model.send(self._demand)
        return replace(self._demand, yaw_rate_rad_s=self.yaw_rate_rad_s(preview, actual, dt_s))

    def _judge(self, plan: Plan, actual: Setpoint, dt_s: float) -> None:
        unfinished = plan.outcome == solver.UNFINISHED
        self._unfinished_s = self._unfinished_s + dt_s if unfinished else 0.0
        if plan.outcome == solver.FAILED:
            self._fall_back("a solve failed", actual)
        elif self._unfinished_s > _UNFINISHED_S:
            self._fall_back("its solves keep running out of iterations", actual)
        else:
            if self._pids:
                self.news.append((Severity.INFO, "The NMPC flies again"))
            self._plan, self._plan_age_s, self._pids, self._escape = plan, 0.0, None, None

    def _fall_back(self, why: str, actual: Setpoint) -> None:
        self._resting_s, self._unfinished_s = _REST_S, 0.0
        if self._pids is None:
            self.news.append((Severity.WARNING, f"The PIDs stand in for the NMPC: {why}"))
            trim_m_s2 = self._model.trim_m_s2(actual.velocity_m_s)
            self._pids = Loops(self._settings, predictive=False, trim_m_s2=trim_m_s2)

    def _goal_for_pids(
        self, preview: Preview, actual: Setpoint, circumstances: Circumstances, dt_s: float
    ) -> Preview:
        if self._escape:
            self._escape.elapsed_s += dt_s
        elif self.detour or self._planner.blocked(preview, actual, circumstances.zones):
            plan = self._plan if self.detour else None  # any other knows nothing of the zone
            braking_m_s2 = _BRAKING_SHARE * most_across_m_s2(self._settings)
            zones = self._planner.near(circumstances.zones, actual, actual)
            self._escape = Escape(plan, self._plan_age_s, actual, zones, braking_m_s2)
        if (escape := self._escape) is None:
            return preview
        self._leave_setpoint(preview(0.0), actual)
        return lambda ahead_s: escape.instead_of(preview(ahead_s), ahead_s)

    def _follow_detour(self, plan: Plan, goal: Setpoint, actual: Setpoint, dt_s: float) -> None:
        rejoined = (
            math.dist(goal.position_m[:2], actual.position_m[:2]) < _REJOINED_M
            and math.dist(goal.velocity_m_s[:2], actual.velocity_m_s[:2]) < _REJOINED_M_S
        )
        # The observer explains a wind that is too strong, so that shows only as ground being lost.
        x, y, _ = scaled(goal.position_m, -1, actual.position_m)
        vx, vy, _ = scaled(goal.velocity_m_s, -1, actual.velocity_m_s)
        losing = not plan.yielding and x * vx + y * vy > _REJOINED_M_S * math.hypot(x, y)
        self._losing_s = self._losing_s + dt_s if losing else 0.0
        if not plan.yielding and (rejoined or self.detour is None or self._losing_s > _LOSING_S):
            self.detour = None
        else:
            self._leave_setpoint(goal, actual)

    def _leave_setpoint(self, goal: Setpoint, actual: Setpoint) -> None:
        """On a detour, it should be where it is but for the motion that nothing explains."""
        if self.detour is None:
            self.news.append((Severity.INFO, "Leaving the setpoint, to keep out of a zone"))
        x, y = (actual.position_m[:2] - self._model.slip_m).tolist()
        vx, vy = (actual.velocity_m_s[:2] - self._model.slip_m_s).tolist()
        position_m, velocity_m_s = (x, y, goal.position_m[2]), (vx, vy, goal.velocity_m_s[2])
        self.detour = replace(goal, position_m=position_m, velocity_m_s=velocity_m_s)

    def _smoothed(self, demand: Demand, switched: bool, up_m_s2: Limits, dt_s: float) -> Demand:
        """A new law starts from the old one's last demand."""
        bump, kept = self._bump, _FADE_S / (_FADE_S + dt_s)
        if switched:
            last = self._demand
            bump = Demand(
                last.roll_rad - demand.roll_rad,
                last.pitch_rad - demand.pitch_rad,
                up_m_s2=last.up_m_s2 - demand.up_m_s2,
            )
        self._bump = Demand(kept * bump.roll_rad, kept * bump.pitch_rad, 0.0, kept * bump.up_m_s2)
        up = demand.up_m_s2 + bump.up_m_s2
        if not math.isfinite(demand.roll_rad + demand.pitch_rad + up):
            return demand  # limiting would hide it from the commander, which hands back
        return Demand(
            clamp(demand.roll_rad + bump.roll_rad, self._most_tilt_rad),
            clamp(demand.pitch_rad + bump.pitch_rad, self._most_tilt_rad),
            up_m_s2=max(up_m_s2[0], min(up, up_m_s2[1])),
        )
