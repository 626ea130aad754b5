"""From requests and the supervisor's verdict to a phase and a moving setpoint."""

import math

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.guidance import Guidance
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Action, Excite, GoTo, Land, Phase, Request, TakeOff

_ARRIVED_M = 0.15
_RETURN_M_S = 0.5
_OPEN_TO_REQUESTS = (Action.CARRY_ON, Action.HOLD)


class Navigator:
    """Its points are in the estimator's start frame, so they follow any jump of the estimate."""

    def __init__(self, settings: ControlSettings, here: Setpoint, phase: Phase) -> None:
        self.phase = phase
        self.action = Action.CARRY_ON
        self.request: Request | None = None
        self.done_request = 0
        self.home_m = here.position_m
        self._settings = settings
        self._begun_s: float | None = None  # how long the request has been under way
        self.start_from(here)

    def start_from(self, here: Setpoint) -> None:
        self.guidance = Guidance(self._settings, here)
        self._ground_m = here.position_m[2]

    def take(self, request: Request, on_ground: bool, free_to_move: bool) -> str | None:
        """Takes a request in place of the last one, or returns why not."""
        if self.action not in _OPEN_TO_REQUESTS:
            return f"the supervisor has decided to {self.action}"
        if isinstance(request, TakeOff):
            if not on_ground:
                return "it is already in the air"
            if not 0 < request.height_m < math.inf:
                return "the height must be above zero"
        elif not isinstance(request, Land) and not free_to_move:
            return "it must be in the air, with a tag seen"
        elif isinstance(request, GoTo):
            numbers = (*request.position_m, request.speed_m_s, request.yaw_rad or 0.0)
            if not (all(abs(number) < 1e6 for number in numbers) and request.speed_m_s > 1e-6):
                return "the goal must be finite and the speed above zero"
        self.request, self._begun_s = request, None
        return None

    @property
    def excitation_s(self) -> tuple[float, float] | None:
        """The time into the excitation under way, and its length."""
        wanted = self.action is Action.CARRY_ON and self.phase is Phase.HOLDING
        if wanted and isinstance(self.request, Excite) and self._begun_s is not None:
            return self._begun_s, self.request.duration_s
        return None

    def step(
        self, action: Action, here: Setpoint, start_from_world: Pose, blind: bool, dt_s: float
    ) -> None:
        """In the air. `blind` is true from lift-off until the first tag."""
        if action is not self.action:
            self._obey(action, here)
        if self._begun_s is not None:
            self._begun_s += dt_s
        error_m = math.dist(self.guidance.setpoint.position_m, here.position_m)
        self._advance(self.guidance.at_rest and error_m < _ARRIVED_M, start_from_world, blind)
        self.guidance.step(dt_s)

    def land(self) -> None:
        self.phase = Phase.LANDING
        self.guidance.descend()

    def finish(self) -> None:
        if self.request is not None:
            self.done_request, self.request = self.request.id, None

    def _obey(self, action: Action, here: Setpoint) -> None:
        """Acts on a change of verdict. A landing under way is not held up or turned back."""
        self.action = action
        if self.phase is Phase.LANDING:
            return
        self._begun_s = None
        if action is Action.DESCEND_BLIND:
            self.phase = Phase.LANDING
            self.guidance.descend_from(here)
        elif action is Action.LAND:
            self.land()
        elif action is Action.RETURN:
            self.phase = Phase.TRAVELLING
            x, y, _ = self.home_m
            self.guidance.go_to((x, y, self.guidance.setpoint.position_m[2]), _RETURN_M_S)
        elif action is Action.HOLD:
            self._hold()

    def _advance(self, arrived: bool, start_from_world: Pose, blind: bool) -> None:
        """Begins the request, or the next part of it, and notices its end."""
        request = self.request
        if self.action is Action.RETURN and self.phase is Phase.TRAVELLING and arrived:
            self.land()
        elif self.action not in _OPEN_TO_REQUESTS or request is None:
            return
        elif isinstance(request, Land):
            if self.phase is not Phase.LANDING:
                self.land()
        elif self.action is Action.HOLD:
            return
        elif isinstance(request, TakeOff):
            self._climb(request.height_m, arrived, blind)
        elif self._begun_s is None:
            self._begun_s = 0.0
            if isinstance(request, GoTo):
                self._travel(request, start_from_world)
            else:
                self._hold()
        elif arrived if isinstance(request, GoTo) else not self._begun_s < request.duration_s:
            self.phase = Phase.HOLDING
            self.finish()

    def _hold(self) -> None:
        self.phase = Phase.HOLDING
        self.guidance.stop()

    def _climb(self, height_m: float, arrived: bool, blind: bool) -> None:
        begun = self._begun_s is not None
        if begun and not self.guidance.at_rest:
            return
        top_m = self._ground_m + min(height_m, self._settings.blind_height_m if blind else math.inf)
        if not begun or abs(self.guidance.setpoint.position_m[2] - top_m) > 1e-6:
            self.phase, self._begun_s = Phase.TAKING_OFF, 0.0
            self.guidance.climb_to(top_m)
        elif arrived and not blind:
            self.phase = Phase.HOLDING
            self.finish()

    def _travel(self, goal: GoTo, start_from_world: Pose) -> None:
        self.phase = Phase.TRAVELLING
        end = Setpoint(goal.position_m, goal.yaw_rad or 0.0).seen_from(start_from_world)
        yaw_rad = None if goal.yaw_rad is None else end.yaw_rad
        self.guidance.go_to(end.position_m, goal.speed_m_s, yaw_rad, goal.triangular)
