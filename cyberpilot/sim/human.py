"""The human with the transmitter, who sees the vehicle and the mixer's LED.

Take-off: arm, switch on with the throttle at minimum, raise the throttle to hover, hands off.
Engaging in the air: hover, centre the sticks, switch on, hands off.
Landing: when it stands and idles, throttle to minimum, then switch off, then disarm.
Take-over: switch off, and fly.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Vec3
from cyberpilot.link.limits import CHANNELS, SWITCH_CHANNEL, THROTTLE_CHANNEL
from cyberpilot.link.throttle_stick import at_hover
from cyberpilot.messages import MixerState
from cyberpilot.sim import settings
from cyberpilot.sim.chance import spread
from cyberpilot.sim.flight_controller import ARM_CHANNEL
from cyberpilot.sim.vehicle import Vehicle

PERIOD_S = 0.02

Doing = Iterator[None]  # yields once a period

_LOW_US, _MIDDLE_US, _HIGH_US = 1000, 1500, 2000
_PULSES_US = range(_LOW_US, _HIGH_US + 1)
_STAND_S = 3.0  # untouched after power-up, while the gyro is calibrated
_SEEING_S = 0.1
_SETTLED_M, _SETTLED_M_S = 0.15, 0.1
_PATIENCE_S = 20.0
_IDLING_LOAD = 0.5


class Human:
    def __init__(
        self,
        config: settings.Human,
        rng: np.random.Generator,
        vehicle: Vehicle,
        engage_at_m: Vec3 | None,
    ) -> None:
        self.channels_us = [_MIDDLE_US] * 4 + [_LOW_US] * (CHANNELS - 4)
        self.channels_us[THROTTLE_CHANNEL] = _LOW_US
        self.led = MixerState.MANUAL
        self.mission_over = False
        self.finished = False
        # With a real mixer on the desk, a real person works the switch, and is asked through this.
        self.ask_operator: Callable[[str], None] | None = None
        self.operator_throttle_us = 0
        self._config, self._vehicle = config, vehicle
        self._throttle_error_us = spread(rng, config.throttle_spread_us)
        self._seen: deque[tuple[Array, Array]] = deque(maxlen=round(_SEEING_S / PERIOD_S))
        self._leaning_m_s2: Array = np.zeros(3)
        controller = vehicle.flight_controller
        # Practice has taught them what each stick does.
        self._angles = np.array([controller.angles(us, us, us) for us in _PULSES_US])
        self._throttles = np.array([controller.throttle(us) for us in _PULSES_US])
        self._doing = self._session(engage_at_m)

    def step(self) -> None:
        vehicle = self._vehicle
        self._seen.append((np.array(vehicle.pose.position_m), np.array(vehicle.velocity_m_s)))
        self.finished = next(self._doing, True) is True

    def _session(self, engage_at_m: Vec3 | None) -> Doing:
        yield from _wait(_STAND_S)
        yield from self._flick(ARM_CHANNEL, _HIGH_US)
        if self.ask_operator is not None:
            yield from self._wait_for_operator(self.ask_operator, engage_at_m)
        elif engage_at_m is None:
            yield from self._flick(SWITCH_CHANNEL, _HIGH_US)
            if self.led is MixerState.ENGAGED:
                yield from self._slide_throttle(self._hover_us())
        else:
            yield from self._fly_to(np.array(engage_at_m))
            self.channels_us[:4] = (_MIDDLE_US, _MIDDLE_US, self._hover_us(), _MIDDLE_US)
            yield from self._flick(SWITCH_CHANNEL, _HIGH_US)
        yield from self._watch()
        if self.ask_operator is not None:
            self.ask_operator("Switch autonomy off. If it has landed, lower the throttle first.")
            while self.led in (MixerState.ENGAGED, MixerState.FALLBACK):
                yield
        if not self._idling_on_ground:
            self.channels_us[SWITCH_CHANNEL] = _LOW_US
            yield from self._land()
        yield from self._slide_throttle(_LOW_US)
        yield from self._flick(SWITCH_CHANNEL, _LOW_US)
        yield from self._flick(ARM_CHANNEL, _LOW_US)

    def _wait_for_operator(self, ask: Callable[[str], None], engage_at_m: Vec3 | None) -> Doing:
        stick = f"throttle stick to about {self._hover_us()} µs"
        if engage_at_m is None:
            ask(f"With the throttle at minimum, switch autonomy on. Then raise the {stick}.")
        else:
            ask(f"Leave autonomy off, and raise the {stick}.")
            while not at_hover(self.operator_throttle_us):
                yield
            yield from self._fly_to(np.array(engage_at_m))
            ask("Switch autonomy on.")
        while self.led is not MixerState.ENGAGED:
            if engage_at_m is not None:
                self._steer(np.array(engage_at_m) - self._seen[0][0])
            yield

    def _watch(self) -> Doing:
        """Hands off, until the mission ends or the LED says that the pilot is not flying."""
        until_s = self._vehicle.t_s + (self._config.take_over_after_s or math.inf)
        if self.led is MixerState.BLOCKED:  # they look at the LED as they flick the switch
            return
        while not self.mission_over and self._vehicle.t_s < until_s:
            if self.led is not MixerState.ENGAGED:
                yield from _wait(self._config.noticing_s)
                return
            yield
        if self._vehicle.on_ground:
            yield from _wait(self._config.noticing_s)

    @property
    def _idling_on_ground(self) -> bool:
        return self._vehicle.on_ground and self._vehicle.load < _IDLING_LOAD

    def _flick(self, channel: int, pulse_us: int) -> Doing:
        self.channels_us[channel] = pulse_us
        yield from _wait(0.3)

    def _slide_throttle(self, to_us: int) -> Doing:
        for pulse_us in np.linspace(self.channels_us[THROTTLE_CHANNEL], to_us, 20):
            self.channels_us[THROTTLE_CHANNEL] = round(pulse_us)
            yield

    def _hover_us(self) -> int:
        exact_us = np.interp(self._vehicle.hover_throttle, self._throttles, _PULSES_US)
        return round(exact_us + self._throttle_error_us)

    def _fly_to(self, goal_m: Array) -> Doing:
        for _ in _wait(_PATIENCE_S):
            position_m, velocity_m_s = self._seen[0]
            error_m = goal_m - position_m
            if math.hypot(*error_m) < _SETTLED_M and math.hypot(*velocity_m_s) < _SETTLED_M_S:
                return
            self._steer(np.clip(1.2 * error_m, -0.8, 0.8))
            yield

    def _land(self) -> Doing:
        while not self._vehicle.on_ground:
            deck_m = self._vehicle.pose.position_m[2] - self._vehicle.height_m  # if it is over one
            height_m = self._seen[0][0][2] - deck_m
            self._steer(np.array((0.0, 0.0, -min(0.8, 0.15 + 0.8 * height_m))))
            yield
        self.channels_us[:2] = (_MIDDLE_US, _MIDDLE_US)

    def _steer(self, wanted_m_s: Array) -> None:
        vehicle = self._vehicle
        error_m_s = wanted_m_s - self._seen[0][1]
        if vehicle.on_ground:
            error_m_s[:2] = 0
        self._leaning_m_s2[:2] += 1.2 * error_m_s[:2] * PERIOD_S
        push_m_s2 = np.clip((2.0, 2.0, 3.0) * error_m_s + self._leaning_m_s2, -3, 3)
        back = rotations.from_yaw(-rotations.yaw_of(vehicle.pose.rotation))
        forward, left, up = rotations.rotate(back, rotations.vec3(push_m_s2 / GRAVITY_M_S2))
        throttle = vehicle.hover_throttle * (1 + up)
        self.channels_us[:3] = (
            _LOW_US + int(np.abs(self._angles[:, 0] + left).argmin()),
            _LOW_US + int(np.abs(self._angles[:, 1] - forward).argmin()),
            round(np.interp(throttle, self._throttles, _PULSES_US)),
        )


def _wait(duration_s: float) -> Doing:
    for _ in range(round(duration_s / PERIOD_S)):
        yield
