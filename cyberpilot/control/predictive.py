"""One loop that knows its axis: it predicts across the delay, and cancels what disturbs it."""

import math
from collections import deque
from dataclasses import dataclass

from cyberpilot.config.settings import AxisModel
from cyberpilot.control.pid import clamp

Motion = tuple[float, float, float]  # position, velocity and acceleration along one axis

_TRIM_MEMORY_S = 3.0


@dataclass(frozen=True, slots=True)
class Gains:
    kp: float
    kd: float
    ka: float  # on the acceleration, which shortens the axis's own lag
    observer_rad_s: float


class Response:
    """The axis's model, driven by the commands that have been sent."""

    def __init__(self, model: AxisModel) -> None:
        self._lag_s, self._delay_s = model.lag_s, model.delay_s
        self._acceleration = 0.0
        self._now_s = 0.0
        self._commands: deque[tuple[float, float]] = deque([(0.0, 0.0)])  # and when each arrives

    def send(self, acceleration: float) -> None:
        self._commands.append((self._now_s + self._delay_s, acceleration))

    def ahead(self, duration_s: float) -> Motion:
        """What the commands so far will have done in this time, starting from no speed."""
        position = velocity = 0.0
        acceleration, t_s, until_s = self._acceleration, self._now_s, self._now_s + duration_s
        ends_s = [arrival_s for arrival_s, _ in self._commands][1:]
        for (_, command), end_s in zip(self._commands, (*ends_s, until_s), strict=True):
            if (dt_s := min(end_s, until_s) - t_s) <= 0:
                continue
            excess, faded = acceleration - command, -math.expm1(-dt_s / self._lag_s)
            position += (velocity + command * dt_s / 2) * dt_s
            position += excess * self._lag_s * (dt_s - self._lag_s * faded)
            velocity += command * dt_s + excess * self._lag_s * faded
            acceleration -= excess * faded
            t_s += dt_s
        return position, velocity, acceleration

    def advance(self, dt_s: float) -> Motion:
        motion = self.ahead(dt_s)
        self._now_s, self._acceleration = self._now_s + dt_s, motion[2]
        while len(self._commands) > 1 and self._commands[1][0] <= self._now_s:
            self._commands.popleft()
        return motion


class Observer:
    """Puts down to a disturbance whatever change of speed is not explained: wind, trim, mass and
    a sagging battery alike."""

    def __init__(self, rad_s: float, limit: float) -> None:
        self._rad_s, self._limit = rad_s, limit
        self.disturbance = self.steady = 0.0
        self.surprise = 0.0  # measured speed less the observer's

    def observe(self, speed_gained: float, explained: float, dt_s: float) -> None:
        if dt_s > 0:
            surprise = self.surprise + speed_gained - explained - self.disturbance * dt_s
            pole = math.exp(-self._rad_s * dt_s)  # twice over: critically damped
            self.surprise = pole**2 * surprise
            change = (1 - pole) ** 2 * surprise / dt_s
            self.disturbance = clamp(self.disturbance + change, self._limit)
            self.steady += (self.disturbance - self.steady) * dt_s / (dt_s + _TRIM_MEMORY_S)

    def coast(self) -> None:
        """With no measurement to trust, only the steady part is kept."""
        self.surprise, self.disturbance = 0.0, self.steady


class PredictiveLoop:
    """The disturbance observer takes the integrator's place.

    It is told the command after limiting, so it cannot wind up.
    """

    def __init__(self, model: AxisModel, gains: Gains, disturbance_limit: float) -> None:
        self.delay_s, self.lag_s = model.delay_s, model.lag_s
        self._gain, self._gains = model.gain, gains
        self._response = Response(model)
        self._observer = Observer(gains.observer_rad_s, disturbance_limit)

    def observe(self, speed_gained: float, dt_s: float) -> None:
        _, explained, _ = self._response.advance(dt_s)
        self._observer.observe(speed_gained, explained, dt_s)

    def command(self, velocity: float, goal: Motion, limits: tuple[float, float]) -> float:
        """`goal` is for the moment when this command will arrive, counted from where it is now."""
        gains, delay_s, disturbance = self._gains, self.delay_s, self._observer.disturbance
        position, speed, acceleration = self._response.ahead(delay_s)
        velocity -= self._observer.surprise  # the observer's, which has less of the vibration in it
        position += (velocity + disturbance * delay_s / 2) * delay_s
        speed += velocity + disturbance * delay_s
        wanted = (
            goal[2]
            - disturbance
            + gains.kp * (goal[0] - position)
            + gains.kd * (goal[1] - speed)
            + gains.ka * (goal[2] - acceleration - disturbance)
        )
        return self._send(max(limits[0], min(limits[1], wanted / self._gain)))

    def coast(self, dt_s: float) -> float:
        """With no measurement to trust: against the steady part of the disturbance alone."""
        self._response.advance(dt_s)
        self._observer.coast()
        return self._send(-self._observer.steady / self._gain)

    def _send(self, command: float) -> float:
        self._response.send(command * self._gain)
        return command
