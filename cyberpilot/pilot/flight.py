"""One engagement, from the switch going on to its going off."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import CALM
from cyberpilot.control.excitation import excited
from cyberpilot.control.launch import Launch
from cyberpilot.control.laws import loops_for
from cyberpilot.control.loops import Demand, Loops
from cyberpilot.control.throttle import Throttle
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Hold, Land, MixerStatus, Phase, Request, TakeOff
from cyberpilot.pilot.navigator import Navigator
from cyberpilot.pilot.territory import Territory

_LOOK_AHEAD_S = 1.0
# A wind slides it along as the weight leaves its feet, before the loops have any say. That speed
# is no sign of a reversed axis, until they have had this long to stop it.
_SKATING_S = 1.5
_LOST_M = 1.0  # until the IMU alone is this uncertain, it is a better guide than flying level
_NUDGE_US = 50
_RISING_M_S = 0.3
_FALLING_M_S2 = 3.0
_HELD_UP_M = 0.02
_SLIPPING_S = 1.0  # on a moving deck it never stands still, so after this it is taken to be safe


class Flight:
    """Knows the ground from the air. It has a `launch` on the ground, and loops in the air."""

    def __init__(
        self,
        settings: Settings,
        territory: Territory,
        estimate: Estimate,
        mixer: MixerStatus,
        grounded: bool,
    ) -> None:
        self.airborne_s = 0.0
        self.blind_take_off = False
        self.jumps = 0
        self.circumstances = CALM  # the commander renews these before each step
        self.launch = Launch(settings.vehicle.hover_throttle_us) if grounded else None
        self._settings, self._territory = settings, territory
        self._over_the_floor = not grounded  # the fence's floor counts until the next landing
        self._has_flown = False
        self._just_landed = False
        self._skating_m_s = 0.0  # across, at lift-off
        self._ridden_s = 0.0  # since it landed on a moving deck
        self._observe(estimate)
        phase = Phase.GROUNDED if grounded else Phase.HOLDING
        self.navigator = Navigator(settings, territory, self._here, phase)
        self.navigator.start_from_world = self._start_from_world
        self._start_flying(mixer.sticks_us[2], mixer.output_us[2])

    @property
    def setpoint(self) -> Setpoint:
        return self.navigator.guidance.setpoint.seen_from(self._estimate.world_from_start)

    @property
    def loops(self) -> Loops:
        return self._loops

    @property
    def home_m(self) -> Vec3:
        return self._estimate.world_from_start.apply(self.navigator.home_m)

    @property
    def straying_m(self) -> float:
        """The error, or what it will soon be: a reversed axis is caught while it is still slow."""
        wanted, here = self._loops.detour or self.navigator.guidance.setpoint, self._here
        x, y, z = (a - b for a, b in zip(here.position_m, wanted.position_m, strict=True))
        if self.navigator.action is Action.DESCEND_BLIND:  # which may not stay over one spot
            return abs(z)
        if self.navigator.riding and self._may_have_touched:  # the deck takes it where it will
            return abs(z)
        vx, vy, _ = (a - b for a, b in zip(here.velocity_m_s, wanted.velocity_m_s, strict=True))
        soon_m = math.hypot(x + _LOOK_AHEAD_S * vx, y + _LOOK_AHEAD_S * vy)
        excused_m_s = self._skating_m_s * max(0.0, 1 - (self.airborne_s / _SKATING_S) ** 2)
        return max(math.hypot(x, y, z), soon_m - _LOOK_AHEAD_S * excused_m_s)

    @property
    def tilt_rad(self) -> float:
        return rotations.tilt_of(self._estimate.world_from_body)

    @property
    def range_m(self) -> float:
        return math.dist(self.navigator.home_m[:2], self._here.position_m[:2])

    @property
    def outside_fence(self) -> bool:
        return self._territory.outside(self._here.position_m, self._over_the_floor)

    @property
    def _may_have_touched(self) -> bool:
        """In a landing, it has stopped sinking with its setpoint."""
        wanted, here = self.navigator.guidance.setpoint, self._here
        slowed = wanted.velocity_m_s[2] < 0 and here.velocity_m_s[2] > wanted.velocity_m_s[2] / 2
        held_up = slowed and here.position_m[2] - wanted.position_m[2] > _HELD_UP_M
        return self.navigator.phase is Phase.LANDING and (held_up or self.throttle.unloading)

    def request(self, request: Request) -> str | None:
        """Why it is refused, if it is."""
        on_ground = self.launch is not None
        if not (on_ground or isinstance(request, Land)) and self._may_have_touched:
            return "it may be touching the ground, so the landing goes on"
        free = not (on_ground or self.blind_take_off)
        return self.navigator.take(request, on_ground, free)

    def step(
        self, t_s: float, action: Action, estimate: Estimate, mixer: MixerStatus, dt_s: float
    ) -> Demand:
        # The first fix of a take-off is a jump too, but an expected one. So is finding the map.
        settled = self.launch is None and not self.blind_take_off and self._estimate.localised
        self.jumps += settled and estimate.world_from_start != self._estimate.world_from_start
        self._observe(estimate)
        self.navigator.t_s, self.navigator.start_from_world = t_s, self._start_from_world
        self._catch_a_fall(mixer, dt_s)
        if self.launch is None:
            return self._in_air(action, mixer, dt_s)
        self._on_ground(self.launch, action, mixer, dt_s)
        return Demand()

    def _observe(self, estimate: Estimate) -> None:
        self._estimate = estimate
        # On the ground with nothing in view, it may have been carried anywhere.
        fresh = estimate.t_s - estimate.fix_t_s < self._settings.safety.hold_after_s
        self._territory.observe(estimate, fresh or not (self.launch or self.blind_take_off))
        self._start_from_world = estimate.world_from_start.inverse()
        in_world = Setpoint(
            estimate.position_m,
            estimate.yaw_rad,
            estimate.velocity_m_s,
            yaw_rate_rad_s=estimate.yaw_rate_rad_s,
        )
        self._here = in_world.seen_from(self._start_from_world)

    def _start_flying(self, stick_us: float, output_us: int) -> None:
        """Bumpless: the setpoint starts at the vehicle, with its speed, and the loops at zero."""
        self.throttle = Throttle(stick_us, output_us, self._settings.sticks.lift_limit_us)
        self.navigator.start_from(self._here)
        self._loops = loops_for(self._settings)

    def _catch_a_fall(self, mixer: MixerStatus, dt_s: float) -> None:
        """What it touched down on was not the ground, or it has slipped off."""
        # Once it has stood, or the human has moved the throttle, a jolt must not start it flying.
        moved = abs(mixer.sticks_us[2] - self.throttle.stick_us) > _NUDGE_US
        self._ridden_s = self._ridden_s + dt_s if self.launch and self.navigator.riding else 0.0
        self._just_landed &= not (self._estimate.standing or moved or self._ridden_s > _SLIPPING_S)
        if self._just_landed and self._estimate.acceleration_m_s2[2] < -_FALLING_M_S2:
            self.launch, self._just_landed = None, False
            self._start_flying(self.throttle.stick_us, mixer.output_us[2])
            self.navigator.land(for_good=True)

    def _on_ground(self, launch: Launch, action: Action, mixer: MixerStatus, dt_s: float) -> None:
        navigator, up_m_s = self.navigator, self._here.velocity_m_s[2]
        navigator.action = action
        # At rest, so that a climb need not brake first.
        navigator.guidance.setpoint = self._here = replace(self._here, velocity_m_s=(0.0, 0.0, 0.0))
        if not self._has_flown:  # the vehicle has not moved, whatever the estimate has done
            navigator.home_m = self._here.position_m
        if isinstance(navigator.request, Land | Hold):
            navigator.finish()
        elif isinstance(navigator.request, TakeOff) and action is Action.HOLD:
            navigator.give_up("the supervisor is holding")  # or it would start unannounced later
        wanted = isinstance(navigator.request, TakeOff) and action is Action.CARRY_ON
        up_m_s2 = self._estimate.acceleration_m_s2[2]
        if launch.step(wanted, mixer.sticks_us[2], up_m_s, up_m_s2, dt_s):
            navigator.phase, self.launch, self.blind_take_off = Phase.TAKING_OFF, None, True
            self._just_landed = False
            self._skating_m_s = math.hypot(*self._estimate.velocity_m_s[:2])
            self._start_flying(launch.stick_us, mixer.output_us[2])
        elif launch.spooling:
            navigator.phase = Phase.TAKING_OFF
        elif navigator.phase is Phase.TAKING_OFF:
            navigator.phase = Phase.GROUNDED

    def _in_air(self, action: Action, mixer: MixerStatus, dt_s: float) -> Demand:
        navigator, estimate = self.navigator, self._estimate
        self.airborne_s += dt_s
        self._has_flown = True
        self.blind_take_off &= estimate.fix_t_s < estimate.t_s - self.airborne_s
        navigator.touching = self._may_have_touched
        navigator.step(action, self._here, self.blind_take_off, dt_s)
        self._over_the_floor |= self._territory.above_floor(self._here.position_m[2])
        self._over_the_floor &= navigator.phase is not Phase.LANDING
        if self._feel_for_the_ground(mixer, dt_s):
            navigator.phase, self.airborne_s, self._just_landed = Phase.LANDED, 0.0, True
            self.launch = Launch(self._settings.vehicle.hover_throttle_us)
            return Demand()
        excitation_s = navigator.excitation_s
        if excitation_s and self._loops.predictive:  # the soft loops stay until the next take-off
            self._loops = Loops(self._settings, predictive=False)
        lost = action is Action.DESCEND_BLIND and not estimate.position_sigma_m < _LOST_M
        # With its feet on the ground, leaning towards the setpoint would only tip it over.
        level = lost or self.throttle.unloading
        limits = self.throttle.up_limits_m_s2
        demand = self._loops.step(
            navigator.guidance.preview, self._here, limits, dt_s, level, self.circumstances
        )
        return excited(demand, *excitation_s) if excitation_s else demand

    def _feel_for_the_ground(self, mixer: MixerStatus, dt_s: float) -> bool:
        """Learns hover while it is surely flying. True at touchdown."""
        throttle, landing = self.throttle, self.navigator.phase is Phase.LANDING
        up_m_s, up_m_s2 = self._here.velocity_m_s[2], self._estimate.acceleration_m_s2[2]
        sinking = up_m_s < -0.6 * self._settings.control.descent_m_s
        throttle.follow(mixer.output_us[2], dt_s)
        if not landing or sinking or not throttle.measured:
            throttle.learn(up_m_s2, self.tilt_rad, dt_s, landing)
        return landing and throttle.touched_down(up_m_s2, sinking or up_m_s > _RISING_M_S, dt_s)
