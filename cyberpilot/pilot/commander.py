"""The control task: an estimate and the mixer's report in, a command out."""

import math
from dataclasses import replace

from cyberpilot.config.settings import Settings
from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.control.loops import Demand
from cyberpilot.control.pid import clamp
from cyberpilot.control.sticks import Sticks
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.link.limits import IDLE_US, THROTTLE_LIMIT_US
from cyberpilot.messages import (
    Action,
    Command,
    Event,
    MixerState,
    MixerStatus,
    Order,
    Phase,
    PilotOutput,
    PilotState,
    Readiness,
    Request,
    Severity,
)
from cyberpilot.pilot.flight import Flight
from cyberpilot.safety.engagement import refusal
from cyberpilot.safety.situation import Situation
from cyberpilot.safety.supervisor import Supervisor

_LONGEST_STEP_S = 3 / CONTROL_HZ  # a stall is not made up for in one stride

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
        self._supervisor = Supervisor()
        self._command = Command(t_s=0.0, step=0, ready=False, grounded=True)
        self._mixer_state: MixerState | None = None
        self._refusal: str | None = None
        self._problem: str | None = None
        self._refused_request = 0
        self._stood_m: Vec3 | None = None
        self._events: list[Event] = []

    def take(self, order: Order) -> None:
        if isinstance(order, Readiness):
            self._problem = order.problem
        else:
            self._request(order)

    def _request(self, request: Request) -> None:
        why_not = self._flight.request(request) if self._flight else "the pilot is not engaged"
        if why_not:
            self._refused_request = request.id
            text = f"{type(request).__name__} refused: {why_not}"
            self._events.append(Event(request.t_s, Severity.WARNING, text))

    def step(self, t_s: float, estimate: Estimate, mixer: MixerStatus | None) -> list[PilotOutput]:
        now = Situation(
            t_s, self._settings.safety, estimate, mixer, self._settings.vehicle.hover_throttle_us
        )
        if mixer is not None and mixer.state is not self._mixer_state:
            self._on_mixer_state(now, mixer)
        if self._flight is None or mixer is None:
            command = self._stand_by(now)
        else:
            command = self._fly(self._flight, now, mixer)
        self._command = replace(command, t_s=t_s, step=self._command.step + 1)
        events, self._events = self._events, []
        return [self._command, self._state(now), *events]

    def _on_mixer_state(self, now: Situation, mixer: MixerStatus) -> None:
        was, self._mixer_state = self._mixer_state, mixer.state
        self._flight = None
        if mixer.state is MixerState.ENGAGED and self._command.ready:
            # The mixer engaged on the last command, so that says whether this is the ground.
            self._flight = Flight(self._settings, now.estimate, mixer, self._command.grounded)
            self._supervisor = Supervisor()
            self._command = replace(self._command, t_s=now.t_s)  # no time has passed in it yet
            place = "on the ground" if self._command.grounded else "in the air"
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
        self._refusal = self._problem or refusal(replace(now, moved_m=moved_m))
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
        demand = flight.step(action, now.estimate, mixer, dt_s)
        if flight.navigator.phase is not phase:
            self._say(now, Severity.INFO, flight.navigator.phase.capitalize())
        if flight.launch is None:
            return self._airborne(flight, demand)
        if flight.launch.failure and not failure:
            self._say(now, Severity.ERROR, f"Take-off abandoned: {flight.launch.failure}")
        throttle_us = round(flight.launch.throttle_us)
        offset_us = _throttle_offset_us(throttle_us, mixer.sticks_us[2])
        offset_us = offset_us if flight.launch.spooling else min(offset_us, 0)
        return Command(0.0, 0, True, True, throttle_us=offset_us, throttle_ceiling_us=throttle_us)

    def _supervise(self, flight: Flight, now: Situation) -> Action:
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
            throttle_us=_throttle_offset_us(wanted_us, throttle.stick_us),
            fallback_throttle_us=_throttle_offset_us(fallback_us, throttle.stick_us),
        )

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
        )

    def _say(self, now: Situation, severity: Severity, text: str) -> None:
        self._events.append(Event(now.t_s, severity, text))


def _throttle_offset_us(wanted_us: float, stick_us: float) -> int:
    return round(clamp(wanted_us - stick_us, THROTTLE_LIMIT_US))
