"""A simulated mixer between a scripted human and a simulated flight controller."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cyberpilot.config.settings import ProfileName
from cyberpilot.link import limits
from cyberpilot.link.limits import SWITCH_CHANNEL, THROTTLE_CHANNEL
from cyberpilot.rig.operator import Action, Question
from cyberpilot.rig.wire import TICK_S
from cyberpilot.sim import settings
from cyberpilot.sim.flight_controller import FlightController
from cyberpilot.sim.mixer import Mixer

_LOW_US, _CENTRE_US, _HIGH_US = 1000, 1500, 2000
_REST_US = (_CENTRE_US, _CENTRE_US, _LOW_US, _CENTRE_US, *[_LOW_US] * 4)
_STIR_S = 1.0  # for each stick's turn from end to end
_LOOK_S = 0.4  # before answering; longer than a flight controller takes to miss its pulses
_NOTICED = 0.02  # the least movement of a bar, as a share of its travel, that the eye sees
_NO_PULSES_S = 0.3
# The bar that should move: roll right, pitch forward, yaw left and throttle are all positive.
_BARS = {
    Question.ROLL_RIGHT: 0,
    Question.PITCH_FORWARD: 1,
    Question.THROTTLE_UP: 2,
    Question.YAW_LEFT: 3,
}


class SimulatedDesk:
    """Both the `Wire` and the `Operator`. It answers from the PPM output, never from a status."""

    def __init__(self, mixer: Mixer, profile: ProfileName) -> None:
        self._mixer = mixer
        self._config = settings.FlightController(profile=profile, trim_spread_deg=0.0)
        self._controller = FlightController(self._config, np.random.default_rng(0))
        self._ticks = 0
        self._sticks_us: list[int] | None = list(_REST_US)
        self._stir_from_s: float | None = None
        self._frame_us: tuple[int, ...] = _REST_US
        self._frame_t_s = -math.inf
        self._stirred: list[tuple[int, float]] = []  # the stick being moved and its bar
        self._question = Question.FOLLOWED
        self._asked_s = 0.0

    def now_s(self) -> float:
        return self._ticks * TICK_S

    def exchange(self, data: bytes) -> bytes:
        self._stir()
        self._mixer.set_receiver(self._sticks_us)
        self._mixer.write(data)
        self._ticks += 1
        for frame in self._mixer.advance(self.now_s()):
            self._frame_t_s, self._frame_us = frame
        return self._mixer.read()

    def request(self, action: Action) -> None:
        self._stir_from_s = self.now_s() if action is Action.STIR else None
        if action in (Action.REST, Action.HOVER, Action.STIR) or self._sticks_us is None:
            self._sticks_us = list(_REST_US)
        match action:
            case Action.HOVER:
                self._sticks_us[THROTTLE_CHANNEL] = _CENTRE_US
            case Action.THROTTLE_DOWN:
                self._sticks_us[THROTTLE_CHANNEL] = _LOW_US
            case Action.SWITCH_ON | Action.SWITCH_OFF:
                on = action is Action.SWITCH_ON
                self._sticks_us[SWITCH_CHANNEL] = _HIGH_US if on else _LOW_US
            case Action.RADIO_OFF:
                self._sticks_us = None

    def ask(self, question: Question) -> None:
        self._question, self._asked_s = question, self.now_s()

    def answer(self) -> bool | None:
        if self.now_s() < self._asked_s + _LOOK_S or self._stir_from_s is not None:
            return None
        lost = self.now_s() - self._frame_t_s > _NO_PULSES_S
        if self._question is Question.FAILSAFE or lost:
            low = self._frame_us[THROTTLE_CHANNEL] < limits.THROTTLE_FAILSAFE_US
            return self._question is Question.FAILSAFE and (lost or low)
        if self._question is Question.FOLLOWED:
            bars = [[bar for stick, bar in self._stirred if stick == axis] for axis in range(4)]
            return all(seen and max(seen) - min(seen) > 0.8 for seen in bars)
        moved = self._bars(self._frame_us) - self._bars(self._sticks_us or _REST_US)
        if self._question in _BARS:
            bar = _BARS[self._question]
            return bool(moved[bar] > _NOTICED and abs(np.delete(moved, bar)).max() < _NOTICED)
        if self._question is Question.CENTRED:
            moved[THROTTLE_CHANNEL] = 0
        return bool(abs(moved).max() < _NOTICED)

    def _bars(self, channels_us: Sequence[int]) -> NDArray[np.float64]:
        """What a configurator shows: roll, pitch, throttle and yaw, as shares of full stick."""
        roll_us, pitch_us, throttle_us, yaw_us = channels_us[:4]
        roll, pitch, yaw = map(math.degrees, self._controller.angles(roll_us, pitch_us, yaw_us))
        tilt_deg, rate_deg_s = self._config.full_tilt_deg, self._config.full_yaw_rate_deg_s
        throttle = self._controller.throttle(throttle_us)
        return np.array([roll / tilt_deg, pitch / tilt_deg, throttle, yaw / rate_deg_s])

    def _stir(self) -> None:
        if self._stir_from_s is None:
            return
        stick, share = divmod((self.now_s() - self._stir_from_s) / _STIR_S, 1)
        self._sticks_us = list(_REST_US)
        if (axis := int(stick)) == 4:
            self._stir_from_s = None
            return
        self._sticks_us[axis] = round(_CENTRE_US + 500 * math.sin(math.tau * share))
        self._stirred.append((axis, self._bars(self._frame_us)[axis]))
