"""The control task: an estimate and the mixer's report in, a command out."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import Circumstances
from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.control.keep_outs import KeepOuts
from cyberpilot.control.loops import Demand
from cyberpilot.control.sticks import Sticks
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.link.limits import IDLE_US, THROTTLE_LIMIT_US
from cyberpilot.messages import (
    Action,
    Battery,
    Command,
    Event,
    Heartbeat,
    KeepOut,
    MixerState,
    MixerStatus,
    Order,
    Phase,
    PilotOutput,
    PilotState,
    Readiness,
    Request,
    Severity,
    TakeOff,
)
from cyberpilot.pilot.flight import Flight
from cyberpilot.pilot.territory import Territory
from cyberpilot.safety.endurance import Endurance
from cyberpilot.safety.engagement import refusal
from cyberpilot.safety.situation import Situation
from cyberpilot.safety.supervisor import Supervisor

_LONGEST_STEP_S = 3 / CONTROL_HZ  # a stall is not made up for in one stride
_LATE_STEP_S = 1.25 / CONTROL_HZ  # since the last tick: more than a scheduler's jitter

_MIXER_NEWS = {
    MixerState.MANUAL: (Severity.INFO, "Switched off: the human has the sticks"),
    MixerState.FALLBACK: (Severity.ERROR, "The mixer is in fallback: switch off and take over"),
    MixerState.NO_RECEIVER: (Severity.ERROR, "The receiver is lost"),
}


class Commander:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sticks = Sticks(settings.sticks)
        self._flight: Flight | None = None
        self._engaged_s = -math.inf
        self._supervisor = Supervisor()
        self._command = Command(t_s=0.0, step=0, ready=False, grounded=True)
        self._mixer_state: MixerState | None = None
        self._refusal: str | None = None
        self._problem: str | None = None
        self._refused_request, self._refused_because = 0, ""
        self._territory = Territory(settings)
        self._endurance = Endurance(settings.safety)
        self._mission_heard_s: float | None = None  # while one is in charge
        self._keep_outs = KeepOuts(settings.control)
        self._stood_m: Vec3 | None = None
        self._events: list[Event] = []

    def take(self, order: Order) -> None:
        if isinstance(order, Readiness):
            self._problem = order.problem
        elif isinstance(order, Heartbeat):
            self._mission_heard_s = self._command.t_s if order.in_charge else None
        elif isinstance(order, Battery):
            self._endurance.battery.take(order)
        elif isinstance(order, KeepOut):
            self._keep_outs.take(order)
        else:
            self._request(order)

    def _request(self, request: Request) -> None:
        if self._flight is None:
            why_not: str | None = "the pilot is not engaged"
        elif request.t_s < self._engaged_s:  # from a mission that has yet to see the take-over
            why_not = "it was made before the pilot was last engaged"
        elif isinstance(request, TakeOff) and self._flight.launch and self._endurance.problem:
            why_not = self._endurance.problem
        else:
            why_not = self._flight.request(request)
        if why_not:
            self._refuse(request.t_s, request, why_not)

    def _refuse(self, t_s: float, request: Request, why_not: str) -> None:
        self._refused_request, self._refused_because = request.id, why_not
        text = f"{type(request).__name__} refused: {why_not}"
        self._events.append(Event(t_s, Severity.WARNING, text))

    def step(self, t_s: float, estimate: Estimate, mixer: MixerStatus | None) -> list[PilotOutput]:
        now = Situation(
            t_s, self._settings.safety, estimate, mixer, self._settings.vehicle.hover_throttle_us
        )
        self._watch_endurance(now)
        self._keep_outs.step(t_s)
        while self._keep_outs.warnings:
            self._say(now, Severity.WARNING, self._keep_outs.warnings.pop(0))
        if mixer is not None and mixer.state is not self._mixer_state:
            self._on_mixer_state(now, mixer)
        if self._flight is None or mixer is None:
            command = self._stand_by(now)
        else:
            command = self._fly(self._flight, now, mixer)
        self._command = replace(
            command, t_s=t_s, step=self._command.step + 1, limits_us=self._sticks.wider_limits_us
        )
        events, self._events = self._events, []
        return [self._command, self._state(now), *events]

    def _watch_endurance(self, now: Situation) -> None:
        """The human's flying drains the battery too."""
        if self._flight is not None:
            flying = self._flight.launch is None
        else:
            flying = not (now.mixer_silent or now.throttle_low or now.estimate.standing)
        flew_s = max(0.0, now.t_s - self._command.t_s) if flying and self._command.step else 0.0
        if news := self._endurance.step(now.t_s, flew_s):
            self._say(now, *news)

    def _on_mixer_state(self, now: Situation, mixer: MixerStatus) -> None:
        was, self._mixer_state = self._mixer_state, mixer.state
        self._flight = self._mission_heard_s = None
        if mixer.state is MixerState.ENGAGED and self._command.ready:
            # The mixer engaged on the last command, so that says whether this is the ground.
            grounded = self._command.grounded
            self._flight = Flight(self._settings, self._territory, now.estimate, mixer, grounded)
            self._supervisor, self._engaged_s = Supervisor(), now.t_s
            self._command = replace(self._command, t_s=now.t_s)  # no time has passed in it yet
            place = "on the ground" if grounded else "in the air"
            self._say(now, Severity.INFO, f"Engaged {place}")
        elif mixer.state in (MixerState.BLOCKED, MixerState.ENGAGED):
            reason = self._refusal or "the switch must be seen off first"
            self._say(now, Severity.WARNING, f"Not engaged: {reason}")
        elif mixer.switch_on or was not in (None, MixerState.NO_RECEIVER):
            self._say(now, *_MIXER_NEWS[mixer.state])

    def _stand_by(self, now: Situation) -> Command:
        here_m = now.estimate.world_from_start.inverse().apply(now.estimate.position_m)
        if now.estimate.standing:
            self._stood_m = here_m
        moved_m = math.dist(here_m, self._stood_m) if self._stood_m else math.inf
        self._territory.observe(now.estimate, now.fix_age_s <= now.limits.hold_after_s)
        self._refusal = (
            self._problem
            or refusal(replace(now, moved_m=moved_m, wider_limits_us=self._sticks.wider_limits_us))
            or self._territory.engaging_problem(now.estimate, now.throttle_low)
        )
        # A pilot that starts to find the mixer engaged knows nothing of the flight so far.
        ready = self._refusal is None and self._mixer_state is not MixerState.ENGAGED
        if now.throttle_low:
            return Command(0.0, 0, ready, grounded=True, throttle_ceiling_us=IDLE_US)
        return Command(0.0, 0, ready, grounded=False)

    def _fly(self, flight: Flight, now: Situation, mixer: MixerStatus) -> Command:
        action = self._supervise(flight, now)
        if action is Action.HAND_BACK:
            return self._hand_back()
        phase, failure = flight.navigator.phase, flight.launch and flight.launch.failure
        dt_s = max(0.0, min(now.t_s - self._command.t_s, _LONGEST_STEP_S))
        waiting = flight.launch is not None and isinstance(flight.navigator.request, TakeOff)
        if waiting and not (flight.launch and flight.launch.spooling) and self._endurance.problem:
            flight.navigator.give_up(self._endurance.problem)
        in_bounds = not (flight.outside_fence or flight.range_m > now.limits.max_range_m)
        zones = self._keep_outs.zones(now.t_s, now.estimate, in_bounds)
        flight.circumstances = Circumstances(dt_s > _LATE_STEP_S, zones)
        demand = flight.step(now.t_s, action, now.estimate, mixer, dt_s)
        while flight.loops.news:
            self._say(now, *flight.loops.news.pop(0))
        while flight.navigator.given_up:
            self._refuse(now.t_s, *flight.navigator.given_up.pop(0))
        if flight.navigator.phase is not phase:
            self._say(now, Severity.INFO, flight.navigator.phase.capitalize())
        if flight.launch is None:
            return self._airborne(flight, demand)
        if flight.launch.failure and not failure:
            self._say(now, Severity.ERROR, f"Take-off abandoned: {flight.launch.failure}")
        throttle_us = round(flight.launch.throttle_us)
        offset_us = self._throttle_offset_us(throttle_us, mixer.sticks_us[2])
        offset_us = offset_us if flight.launch.spooling else min(offset_us, 0)
        return Command(0.0, 0, True, True, throttle_us=offset_us, throttle_ceiling_us=throttle_us)

    def _supervise(self, flight: Flight, now: Situation) -> Action:
        if self._mission_heard_s is not None:
            now = replace(now, mission_silent_s=now.t_s - self._mission_heard_s)
        if flight.launch is None:
            now = replace(
                now,
                airborne_s=flight.airborne_s,
                blind_take_off=flight.blind_take_off,
                error_m=flight.straying_m,
                range_m=flight.range_m,
                jumps=flight.jumps,
                stick_at_start_us=flight.throttle.stick_us,
                throttle_exhausted=flight.throttle.exhausted,
                flown_s=self._endurance.flown_s,
                battery_low=self._endurance.battery.low,
                battery_critical=self._endurance.battery.critical,
                outside_fence=flight.outside_fence,
                fence_unplaced=self._territory.unplaced,
            )
        before = self._supervisor.rule
        rule = self._supervisor.judge(now)
        if rule is not before:
            mild = Severity.INFO if rule.action is Action.CARRY_ON else Severity.WARNING
            severity = Severity.ERROR if rule.latches else mild
            self._say(now, severity, f"{rule.action.capitalize()}: {rule.reason}")
        return rule.action

    def _hand_back(self) -> Command:
        """Keeps the last good command's fallback, which the mixer then applies."""
        return replace(self._command, ready=False, roll_us=0, pitch_us=0, yaw_us=0)

    def _airborne(self, flight: Flight, demand: Demand) -> Command:
        throttle = flight.throttle
        wanted_us = throttle.pulse_us(demand.up_m_s2, flight.tilt_rad)
        if not math.isfinite(
            wanted_us + demand.roll_rad + demand.pitch_rad + demand.yaw_rate_rad_s
        ):
            return self._hand_back()
        fallback_us = throttle.pulse_us(-self._settings.safety.fallback_sink_m_s2)
        return Command(
            t_s=0.0,
            step=0,
            ready=True,
            grounded=False,
            roll_us=self._sticks.roll.offset_us(demand.roll_rad),
            pitch_us=self._sticks.pitch.offset_us(demand.pitch_rad),
            yaw_us=self._sticks.yaw.offset_us(demand.yaw_rate_rad_s),
            # Both against where the stick was left, so that the human's moves still add.
            throttle_us=self._throttle_offset_us(wanted_us, throttle.stick_us),
            fallback_throttle_us=self._throttle_offset_us(fallback_us, throttle.stick_us),
        )

    def _throttle_offset_us(self, wanted_us: float, stick_us: float) -> int:
        lift_us = self._settings.sticks.lift_limit_us
        return round(max(-THROTTLE_LIMIT_US, min(wanted_us - stick_us, lift_us)))

    def _state(self, now: Situation) -> PilotState:
        flight, estimate = self._flight, now.estimate
        setpoint = flight.setpoint if flight else None
        return PilotState(
            t_s=now.t_s,
            phase=flight.navigator.phase if flight else Phase.MANUAL,
            action=self._supervisor.rule.action if flight else Action.CARRY_ON,
            localised=estimate.localised,
            position_m=estimate.position_m,
            velocity_m_s=estimate.velocity_m_s,
            world_from_body=estimate.world_from_body,
            setpoint_m=setpoint.position_m if setpoint else None,
            setpoint_yaw_rad=setpoint.yaw_rad if setpoint else None,
            home_m=flight.home_m if flight else None,
            hover_throttle_us=float(flight.throttle.hover_us) if flight else 0.0,
            done_request=flight.navigator.done_request if flight else 0,
            refused_request=self._refused_request,
            refusal=self._refused_because,
            reason=self._reason,
            setpoint_velocity_m_s=setpoint.velocity_m_s if setpoint else None,
            battery_v=self._endurance.battery.voltage_v,
            fix_age_s=now.fix_age_s if math.isfinite(now.fix_age_s) else None,
            flown_s=self._endurance.flown_s,
        )

    @property
    def _reason(self) -> str:
        if self._flight is None:
            return self._refusal or ""
        rule = self._supervisor.rule
        return "" if rule.action is Action.CARRY_ON else rule.reason

    def _say(self, now: Situation, severity: Severity, text: str) -> None:
        self._events.append(Event(now.t_s, severity, text))
