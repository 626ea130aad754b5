"""One engagement, from the switch going on to its going off."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control.excitation import excited
from cyberpilot.control.guidance import Guidance
from cyberpilot.control.launch import Launch
from cyberpilot.control.loops import Demand, Loops
from cyberpilot.control.throttle import Throttle
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Excite, GoTo, Land, MixerStatus, Phase, Request, TakeOff

_ARRIVED_M = 0.15
_RETURN_M_S = 0.5
_LOOK_AHEAD_S = 1.0
_NUDGE_US = 50
_RISING_M_S = 0.3
_FALLING_M_S2 = 3.0
_UNCOMMANDED = (Action.CARRY_ON, Action.HOLD)


class Flight:
    """Turns requests and the supervisor's verdict into a phase, a setpoint and a demand.

    Its points are kept in the estimator's start frame, so they follow any jump of the estimate.
    """

    def __init__(
        self, settings: Settings, estimate: Estimate, mixer: MixerStatus, grounded: bool
    ) -> None:
        self.phase = Phase.GROUNDED if grounded else Phase.HOLDING
        self.airborne_s = 0.0
        self.blind_take_off = False
        self.done_request = 0
        self.jumps = 0
        self.launch = Launch(settings.vehicle.hover_throttle_us) if grounded else None
        self._settings = settings
        self._excited_s = 0.0
        self._request: Request | None = None
        self._begun = False
        self._has_flown = False
        self._just_landed = False
        self._action = Action.CARRY_ON
        self._observe(estimate)
        self._home_m = self._actual.position_m
        self._start_flying(mixer.sticks_us[2], mixer.output_us[2])

    @property
    def setpoint(self) -> Setpoint:
        return self._guidance.setpoint.seen_from(self._estimate.world_from_start)

    @property
    def home_m(self) -> Vec3:
        return self._estimate.world_from_start.apply(self._home_m)

    @property
    def error_m(self) -> float:
        """From the setpoint. A blind descent does not try to stay over one spot."""
        wanted, actual = self._guidance.setpoint.position_m, self._actual.position_m
        blind = self._action is Action.DESCEND_BLIND
        return abs(wanted[2] - actual[2]) if blind else math.dist(wanted, actual)

    @property
    def straying_m(self) -> float:
        """The error, or what it will soon be: a reversed axis is caught while it is still slow."""
        wanted, actual = self._guidance.setpoint, self._actual
        soon_m = [
            actual.position_m[i]
            - wanted.position_m[i]
            + _LOOK_AHEAD_S * (actual.velocity_m_s[i] - wanted.velocity_m_s[i])
            for i in range(2)
        ]
        blind = self._action is Action.DESCEND_BLIND
        return self.error_m if blind else max(self.error_m, math.hypot(*soon_m))

    @property
    def tilt_rad(self) -> float:
        return rotations.tilt_of(self._estimate.world_from_body)

    @property
    def range_m(self) -> float:
        return math.dist(self._home_m[:2], self._actual.position_m[:2])

    def request(self, request: Request) -> str | None:
        """Takes a request in place of the last one, or returns why not."""
        if self._action not in _UNCOMMANDED:
            return f"the supervisor has decided to {self._action}"
        if isinstance(request, TakeOff):
            if self.launch is None:
                return "it is already in the air"
            if not 0 < request.height_m < math.inf:
                return "the height must be above zero"
        elif not isinstance(request, Land) and (
            self.launch is not None or self.blind_take_off or self.throttle.unloading
        ):
            return "it must be in the air, with a tag seen"
        elif isinstance(request, GoTo):
            numbers = (*request.position_m, request.speed_m_s, request.yaw_rad or 0.0)
            if not (all(abs(number) < 1e6 for number in numbers) and request.speed_m_s > 1e-6):
                return "the goal must be finite and the speed above zero"
        self._request, self._begun = request, False
        return None

    def step(self, action: Action, estimate: Estimate, mixer: MixerStatus, dt_s: float) -> Demand:
        # The first fix of a take-off is a jump too, but an expected one.
        settled = self.launch is None and not self.blind_take_off
        self.jumps += settled and estimate.world_from_start != self._estimate.world_from_start
        self._observe(estimate)
        falling = estimate.acceleration_m_s2[2] < -_FALLING_M_S2
        # Once the human has moved the throttle, or it has stood, a jolt must not start it flying.
        self._just_landed &= not estimate.standing
        unmoved = abs(mixer.sticks_us[2] - self.throttle.stick_us) < _NUDGE_US
        if self.phase is Phase.LANDED and self._just_landed and falling and unmoved:
            self.launch = None  # that was not the ground, or it has slipped off it
            self._start_flying(round(self.throttle.stick_us), mixer.output_us[2])
            self._land()
        if self.launch is not None:
            self._on_ground(self.launch, action, mixer, dt_s)
            return Demand()
        self.airborne_s += dt_s
        self._has_flown = True
        self.blind_take_off &= estimate.fix_t_s < estimate.t_s - self.airborne_s
        if action is not self._action:
            self._obey(action)
        self._advance()
        self._guidance.step(dt_s)

        up_m_s2 = estimate.acceleration_m_s2[2]
        self.throttle.follow(mixer.output_us[2], dt_s)
        landing, up_m_s = self.phase is Phase.LANDING, self._actual.velocity_m_s[2]
        sinking = up_m_s < -0.6 * self._settings.control.descent_m_s
        if not landing or sinking or not self.throttle.measured:
            self.throttle.learn(up_m_s2, self.tilt_rad, dt_s)
        if landing and self.throttle.touched_down(up_m_s2, sinking or up_m_s > _RISING_M_S, dt_s):
            self.phase, self.airborne_s = Phase.LANDED, 0.0
            self.launch = Launch(self._settings.vehicle.hover_throttle_us)
            self._just_landed = True
            return Demand()
        # With its feet on the ground, leaning towards the setpoint would only tip it over.
        level = action is Action.DESCEND_BLIND or self.throttle.unloading
        limits = self.throttle.up_limits_m_s2
        demand = self._loops.step(self._guidance.preview, self._actual, limits, dt_s, level)
        if isinstance(self._request, Excite) and self._begun and action is Action.CARRY_ON:
            self._excited_s += dt_s
            return excited(demand, self._excited_s, self._request.duration_s)
        return demand

    def _observe(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._start_from_world = estimate.world_from_start.inverse()
        in_world = Setpoint(
            estimate.position_m,
            estimate.yaw_rad,
            estimate.velocity_m_s,
            yaw_rate_rad_s=estimate.yaw_rate_rad_s,
        )
        self._actual = in_world.seen_from(self._start_from_world)

    def _start_flying(self, stick_us: int, output_us: int) -> None:
        """Bumpless: the setpoint starts at the vehicle, with its speed, and the loops at zero."""
        self.throttle = Throttle(stick_us, output_us)
        self._guidance = Guidance(self._settings.control, self._actual)
        self._ground_m = self._actual.position_m[2]
        self._loops = Loops(self._settings, self._settings.control.law == "predictive")

    def _on_ground(self, launch: Launch, action: Action, mixer: MixerStatus, dt_s: float) -> None:
        self._action = action
        self._guidance.setpoint = replace(self._actual, velocity_m_s=(0.0, 0.0, 0.0))
        if not self._has_flown:  # the vehicle has not moved, whatever the estimate has done
            self._home_m = self._actual.position_m
        if isinstance(self._request, Land):
            self._finish()
        wanted = isinstance(self._request, TakeOff) and action is Action.CARRY_ON
        up_m_s, up_m_s2 = self._actual.velocity_m_s[2], self._estimate.acceleration_m_s2[2]
        if launch.step(wanted, mixer.sticks_us[2], up_m_s, up_m_s2, dt_s):
            self.phase, self.launch, self.blind_take_off = Phase.TAKING_OFF, None, True
            self._actual = self._guidance.setpoint  # so that the climb need not brake first
            self._start_flying(launch.stick_us, mixer.output_us[2])
        elif launch.spooling:
            self.phase = Phase.TAKING_OFF
        elif self.phase is Phase.TAKING_OFF:
            self.phase = Phase.GROUNDED

    def _obey(self, action: Action) -> None:
        """Acts on a change of verdict. A landing under way is not held up or turned back."""
        self._action = action
        if self.phase is Phase.LANDING:
            return
        self._begun = False
        if action is Action.DESCEND_BLIND:
            self.phase = Phase.LANDING
            self._guidance.descend_from(self._actual)
        elif action is Action.LAND:
            self._land()
        elif action is Action.RETURN:
            self.phase = Phase.TRAVELLING
            x, y, _ = self._home_m
            self._guidance.go_to((x, y, self._guidance.setpoint.position_m[2]), _RETURN_M_S)
        elif action is Action.HOLD:
            self.phase = Phase.HOLDING
            self._guidance.stop()

    def _advance(self) -> None:
        """Begins the request, or the next part of it, and notices its end."""
        request = self._request
        arrived = self._guidance.at_rest and self.error_m < _ARRIVED_M
        if self._action is Action.RETURN and self.phase is Phase.TRAVELLING and arrived:
            self._land()
        elif self._action not in _UNCOMMANDED or request is None:
            return
        elif isinstance(request, Land):
            if self.phase is not Phase.LANDING:
                self._land()
        elif self._action is Action.HOLD:
            return
        elif isinstance(request, TakeOff):
            self._climb(request.height_m, arrived)
        elif isinstance(request, Excite):
            self._excite(request)
        elif not self._begun:
            self._travel(request)
        elif arrived:
            self.phase = Phase.HOLDING
            self._finish()

    def _climb(self, height_m: float, arrived: bool) -> None:
        if self._begun and not self._guidance.at_rest:
            return
        allowed_m = self._settings.control.blind_height_m if self.blind_take_off else math.inf
        top_m = self._ground_m + min(height_m, allowed_m)
        if not self._begun or abs(self._guidance.setpoint.position_m[2] - top_m) > 1e-6:
            self.phase, self._begun = Phase.TAKING_OFF, True
            self._guidance.climb_to(top_m)
        elif arrived and not self.blind_take_off:
            self.phase = Phase.HOLDING
            self._finish()

    def _travel(self, goal: GoTo) -> None:
        self.phase, self._begun = Phase.TRAVELLING, True
        end = Setpoint(goal.position_m, goal.yaw_rad or 0.0).seen_from(self._start_from_world)
        yaw_rad = None if goal.yaw_rad is None else end.yaw_rad
        self._guidance.go_to(end.position_m, goal.speed_m_s, yaw_rad, goal.triangular)

    def _excite(self, request: Excite) -> None:
        """With the soft loops, which need no numbers, and which stay until the next take-off."""
        if not self._begun:
            self.phase, self._begun, self._excited_s = Phase.HOLDING, True, 0.0
            self._guidance.stop()
            if self._settings.control.law != "pid":
                self._loops = Loops(self._settings, predictive=False)
        elif not self._excited_s < request.duration_s:
            self._finish()

    def _land(self) -> None:
        self.phase = Phase.LANDING
        self._guidance.descend()

    def _finish(self) -> None:
        if self._request is not None:
            self.done_request, self._request = self._request.id, None
