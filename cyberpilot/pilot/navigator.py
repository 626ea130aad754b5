"""From requests and the supervisor's verdict to a phase and a moving setpoint."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control import riding
from cyberpilot.control.enclosure import Enclosure
from cyberpilot.control.guidance import Guidance
from cyberpilot.control.path import Path, Unflyable
from cyberpilot.control.steering import Course
from cyberpilot.control.trajectory import Setpoint, scaled
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import (
    Action,
    Excite,
    Follow,
    GoTo,
    Hold,
    Land,
    Phase,
    Request,
    Steer,
    TakeOff,
)
from cyberpilot.pilot.territory import Territory

_ARRIVED_M = 0.15


class Navigator:
    """Its points are in the estimator's start frame, so they follow any jump of the estimate."""

    def __init__(
        self, settings: Settings, territory: Territory, here: Setpoint, phase: Phase
    ) -> None:
        self.phase = phase
        self.action = Action.CARRY_ON
        self.request: Request | None = None
        self.done_request = 0
        self.given_up: list[tuple[Request, str]] = []  # taken, but refused since; and why
        self.home_m = here.position_m
        self.start_from_world = Pose()
        self.t_s = 0.0
        self.touching = False  # in a landing, its feet may be down
        self._settings, self._territory = settings, territory
        self._begun_s: float | None = None  # how long the request has been under way
        self._taken_s: float | None = None  # the first step that had it
        self.start_from(here)

    def start_from(self, here: Setpoint) -> None:
        self.guidance = Guidance(self._settings.control, here, self._territory.fenced)
        self._ground_m = here.position_m[2]
        self._landing_for_good = False
        self.riding: Land | None = None  # the landing on a moving deck that is under way
        self._riding_from_s = self._around_until_s = -math.inf

    def take(self, request: Request, on_ground: bool, free_to_move: bool) -> str | None:
        """Takes a request in place of the last one, or returns why not."""
        if why_not := self._objection(request, on_ground, free_to_move):
            return why_not
        if isinstance(request, Follow):
            try:
                self.guidance.follow(self._path(request))
            except Unflyable as problem:
                return str(problem)
            self.phase = Phase.TRAVELLING
        self.request, self._begun_s, self._taken_s = request, None, None
        return None

    def _objection(self, request: Request, on_ground: bool, free_to_move: bool) -> str | None:
        if self.action.overrules:
            return f"the supervisor has decided to {self.action}"
        if isinstance(request, TakeOff):
            if not on_ground:
                return "it is already in the air"
            if not 0 < request.height_m < math.inf:
                return "the height must be above zero"
            x, y, z = self.guidance.setpoint.position_m
            return self._territory.take_off_problem((x, y, z + request.height_m))
        if isinstance(request, Land) and request.towards_m is None:
            return None
        if self._landing_for_good and not on_ground:
            return "it has slipped off what it landed on, and must land again"
        if isinstance(request, Hold) or (isinstance(request, Land) and on_ground):
            return None
        if not free_to_move:
            return "it must be in the air, with a tag seen or another fix"
        if self._territory.unplaced:
            return "there is a fence, but no place in the map yet"
        if isinstance(request, GoTo):
            numbers = (*request.position_m, request.speed_m_s, request.yaw_rad or 0.0)
            if not (_finite(*numbers) and request.speed_m_s > 1e-6):
                return "the goal must be finite and the speed above zero"
            return self._line_problem(request)
        if isinstance(request, Land | Steer):
            motion = (*request.velocity_m_s, *request.acceleration_m_s2, *(request.towards_m or ()))
            if not (_finite(*motion) and math.isfinite(request.t_s)):
                return "its numbers must be finite"
        if isinstance(request, Follow) and (self.riding or self.t_s < self._around_until_s):
            return "it must first climb away from the deck"
        if isinstance(request, Steer):
            turn = (request.yaw_rate_rad_s, request.yaw_rad or 0.0)
            sizes = (request.duration_s, request.closing_m_s)
            if not (_finite(*turn, *sizes) and min(sizes) >= 0):
                return "its numbers must be finite, and its duration and closing speed not negative"
        if isinstance(request, Follow) and self.action is Action.HOLD:
            return "the supervisor is holding"
        return None

    def _line_problem(self, goal: GoTo) -> str | None:
        goal_m = self.start_from_world.apply(goal.position_m)
        return self._territory.line_problem(self.guidance.resting_place_m, goal_m, self.home_m)

    def _path(self, request: Follow) -> Path:
        start, enclosure = self.guidance.setpoint, self._territory.enclosure
        path = Path(self._settings.control, start, request.knots, self.start_from_world)
        if enclosure and (part := enclosure.obstacle_on(path.samples_m(enclosure.spacing_m))):
            raise Unflyable(f"the path passes outside, or {self._territory.too_near(part)}")
        return path

    @property
    def excitation_s(self) -> tuple[float, float] | None:
        """The time into the excitation under way, and its length."""
        wanted = self.action is Action.CARRY_ON and self.phase is Phase.HOLDING
        if wanted and isinstance(self.request, Excite) and self._begun_s is not None:
            return self._begun_s, self.request.duration_s
        return None

    def step(self, action: Action, here: Setpoint, blind: bool, dt_s: float) -> None:
        """In the air. `blind` is true from lift-off until the first tag."""
        if self._ride(action, self.t_s - dt_s):
            self.guidance.step(dt_s)
            return
        if action is not self.action:
            self._obey(action, here)
        if self._begun_s is not None:
            self._begun_s += dt_s
        if self._taken_s is None:
            self._taken_s = self.t_s
        error_m = math.dist(self.guidance.setpoint.position_m, here.position_m)
        self._advance(self.guidance.at_rest and error_m < _ARRIVED_M, blind, dt_s)
        self.guidance.step(dt_s)

    def _ride(self, action: Action, setpoint_t_s: float) -> bool:
        """True while it lands on a moving deck or climbs away from one, which comes before all."""
        request, control, guidance = self.request, self._settings.control, self.guidance
        wanted = isinstance(request, Land) and request.towards_m is not None
        if wanted and isinstance(request, Land) and request is not self.riding:
            # Each that had lapsed on arrival would only start another climb.
            fresh = setpoint_t_s - request.t_s < riding.LAPSES_AFTER_S
            if fresh and action is Action.CARRY_ON and self.t_s >= self._around_until_s:
                # A stamp from the future must not make it last longer.
                self.riding, self._riding_from_s = request, min(request.t_s, self.t_s)
            elif not self.touching:
                wanted = False
                why = "it is climbing away, or the supervisor objects"
                self._call_off(why if fresh else "it came too late")
        if self.riding:
            age_s = setpoint_t_s - self._riding_from_s
            upheld = wanted and action is Action.CARRY_ON and age_s < riding.LAPSES_AFTER_S
            if upheld or self.touching:
                deck = _carried_on(self.riding, age_s).seen_from(self.start_from_world)
                course = riding.sinking_onto(deck, guidance.setpoint, control)
                self.phase = Phase.LANDING
                guidance.steer(course, self._floorless)
                return True
            self.riding, self._around_until_s = None, self.t_s + riding.GO_AROUND_S
            if wanted:
                self._call_off("it was not renewed in time, or the supervisor objects")
        if self.t_s < self._around_until_s:
            self.phase, self._begun_s = Phase.TRAVELLING, None
            course = riding.going_around(guidance.setpoint, control)
            guidance.steer(course, self._floorless)
            return True
        if self._around_until_s > -math.inf:
            self._around_until_s = -math.inf
            self._hold()
        return False

    @property
    def _floorless(self) -> Enclosure | None:
        """The floor bars neither a landing nor the climb out of one, which begins still sinking."""
        enclosure = self._territory.enclosure
        return enclosure and replace(enclosure, floor_m=-math.inf)

    def _call_off(self, why: str) -> None:
        self.give_up(why)
        if not self.riding and self.guidance.steering:  # nothing would renew its course
            self._hold()

    def land(self, for_good: bool = False) -> None:
        self.phase, self._landing_for_good = Phase.LANDING, for_good
        self.guidance.descend()

    def finish(self) -> None:
        if self.request is not None:
            self.done_request, self.request = self.request.id, None

    def give_up(self, why: str) -> None:
        if self.request is not None:
            self.given_up.append((self.request, why))
            self.request = None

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
            height_m = self.guidance.setpoint.position_m[2]
            x, y, z = self.guidance.stop().position_m
            start_m = (x, y, z if self._territory.fenced else height_m)
            way_m = self._territory.way_home(start_m, self.home_m)
            self.guidance.go_by(way_m, self._settings.safety.return_m_s)
        elif action is Action.HOLD:
            self._hold()
            if isinstance(self.request, Follow):
                self.give_up("the supervisor's hold interrupted the path; plan it again")

    def _advance(self, arrived: bool, blind: bool, dt_s: float) -> None:
        """Begins the request, or the next part of it, and notices its end."""
        request = self.request
        if self.action is Action.RETURN and self.phase is Phase.TRAVELLING and arrived:
            self.land()
        elif self.action.overrules or request is None:
            return
        elif isinstance(request, Land):
            if self.phase is not Phase.LANDING:
                self.land()
        elif isinstance(request, Hold):
            self._come_to_rest(self._begun_s is None)
        elif self.action is Action.HOLD:
            if self.phase is Phase.LANDING:
                self._brake()
        elif isinstance(request, TakeOff):
            self._climb(request.height_m, arrived, blind or self._territory.unplaced)
        elif isinstance(request, Steer):
            self._steer(request, self.t_s - dt_s)
        elif self._begun_s is None:
            self._begun_s = 0.0
            if isinstance(request, GoTo):
                self._travel(request)
            elif isinstance(request, Excite):
                self._hold()
        elif not self._begun_s < request.duration_s if isinstance(request, Excite) else arrived:
            self.phase = Phase.HOLDING
            self.finish()

    def _hold(self) -> None:
        self.phase = Phase.HOLDING
        self.guidance.stop()

    def _brake(self) -> None:
        """Out of a landing it climbs back, as braking may have put its feet on the ground."""
        height_m = self.guidance.setpoint.position_m[2]
        x, y, z = self.guidance.brake().position_m
        if self.phase is Phase.LANDING and z < height_m:
            self.guidance.go_to((x, y, height_m), self._settings.control.climb_m_s)
        self.phase = Phase.HOLDING

    def _come_to_rest(self, begin: bool) -> None:
        if begin:
            self._begun_s = 0.0
            self._brake()
        elif self.guidance.at_rest:
            self.finish()

    def _climb(self, height_m: float, arrived: bool, blind: bool) -> None:
        begun = self._begun_s is not None
        x, y, z = self.guidance.setpoint.position_m
        if not blind and (
            why := self._territory.take_off_problem((x, y, self._ground_m + height_m))
        ):
            self._brake()
            self.give_up(why)
            return
        if begun and not self.guidance.at_rest:
            return
        top_m = self._ground_m + min(
            height_m, self._territory.blind_height_m if blind else math.inf
        )
        if not begun or abs(z - top_m) > 1e-6:
            self.phase, self._begun_s = Phase.TAKING_OFF, 0.0
            self.guidance.climb_to(top_m)
        elif arrived and not blind:
            self.phase = Phase.HOLDING
            self.finish()

    def _travel(self, goal: GoTo) -> None:
        if why := self._line_problem(goal):  # it may have waited through a hold
            self._brake()
            self.give_up(why)
            return
        self.phase = Phase.TRAVELLING
        end = Setpoint(goal.position_m, goal.yaw_rad or 0.0).seen_from(self.start_from_world)
        yaw_rad = None if goal.yaw_rad is None else end.yaw_rad
        self.guidance.go_to(end.position_m, goal.speed_m_s, yaw_rad, goal.triangular)

    def _steer(self, request: Steer, setpoint_t_s: float) -> None:
        # A stamp from the future must not make it last longer.
        age_s = setpoint_t_s - min(request.t_s, self._taken_s or self.t_s)
        if age_s >= request.duration_s or self._territory.unplaced:
            self._come_to_rest(self._begun_s is None or self.guidance.steering)
            return
        self.phase, self._begun_s = Phase.TRAVELLING, 0.0
        wanted = _carried_on(request, age_s, request.yaw_rad or 0.0).seen_from(
            self.start_from_world
        )
        course = Course(
            wanted.velocity_m_s,
            request.duration_s - age_s,
            request.yaw_rate_rad_s,
            None if request.yaw_rad is None else wanted.yaw_rad,
            None if request.towards_m is None else wanted.position_m,
            request.closing_m_s,
            wanted.acceleration_m_s2,
        )
        self.guidance.steer(course, self._territory.enclosure)


def _carried_on(request: Land | Steer, age_s: float, yaw_rad: float = 0.0) -> Setpoint:
    """Its point and its motion, so long after it was made."""
    velocity_m_s, acceleration_m_s2 = request.velocity_m_s, request.acceleration_m_s2
    mean_m_s = scaled(acceleration_m_s2, age_s / 2, velocity_m_s)
    point_m = scaled(mean_m_s, age_s, request.towards_m or (0.0, 0.0, 0.0))
    now_m_s = scaled(acceleration_m_s2, age_s, velocity_m_s)
    return Setpoint(point_m, yaw_rad, now_m_s, acceleration_m_s2)


def _finite(*numbers: float) -> bool:
    return all(abs(number) < 1e6 for number in numbers)
