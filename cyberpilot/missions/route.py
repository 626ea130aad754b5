"""A mission that is a list of steps, each begun when the one before is done."""

import math
from collections.abc import Sequence

from cyberpilot.config.mission import Step
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Excite, GoTo, Land, Phase, PilotState, Request, TakeOff


class Route:
    """Steppable: it sees only the pilot's state, and answers with requests."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.index = 0  # of the step under way
        self.abandoned = False  # the human or the supervisor took over; it is not taken up again
        self._steps = steps
        self._began_s: float | None = None

    @property
    def complete(self) -> bool:
        return self.index == len(self._steps)

    def step(self, state: PilotState) -> Request | None:
        if self.complete or self.abandoned:
            return None
        if state.home_m is None or state.phase is Phase.MANUAL:
            self.abandoned = self._began_s is not None
            return None
        if self._began_s is not None and self._done(state, self._began_s):
            self.index += 1
            self._began_s = None
        if self.complete or self._began_s is not None:
            # A blind last stretch is a normal way for a landing to end.
            landing = self.complete or self._steps[self.index].do == "land"
            allowed = (Action.CARRY_ON, Action.HOLD, *([Action.DESCEND_BLIND] * landing))
            refused = state.refused_request == self.index + 1
            self.abandoned = not self.complete and (refused or state.action not in allowed)
            return None
        self._began_s = state.t_s
        return self._request(state.t_s, state.home_m)

    def _done(self, state: PilotState, began_s: float) -> bool:
        step = self._steps[self.index]
        if step.do == "hold":
            return state.t_s - began_s >= step.duration_s
        return state.done_request == self.index + 1

    def _request(self, t_s: float, home_m: Vec3) -> Request | None:
        step, number = self._steps[self.index], self.index + 1
        if step.do == "take_off":
            return TakeOff(t_s, number, step.height_m)
        if step.do == "go_to":
            yaw_rad = None if step.heading_deg is None else math.radians(step.heading_deg)
            triangular = step.profile == "triangular"
            return GoTo(t_s, number, step.goal_m(home_m), step.speed_m_s, triangular, yaw_rad)
        if step.do == "excite":
            return Excite(t_s, number, step.duration_s)
        return Land(t_s, number) if step.do == "land" else None
