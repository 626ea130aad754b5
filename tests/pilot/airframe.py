"""A commander that flies a point mass through the sticks, and is told its true state.

The attitude is of second order, as in a flight controller, and not the controller's own model.
"""

import math
from collections import deque

import numpy as np

from cyberpilot.config.settings import Settings
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import MixerFault, MixerState, MixerStatus
from cyberpilot.pilot.commander import Commander

STEP_S = 1 / 22
STICK_US = 1450
FAST = {"law": "nmpc", "max_tilt_deg": 28, "max_speed_m_s": 4, "acceleration_m_s2": 2}
_PARTS = 4


class Airframe:
    """Its start frame is turned and shifted in the map, so that a mix-up of the two shows."""

    def __init__(self, yaw_rad=1.0, wind_m_s=(2.0, -2.0, 0.0), hover_us=1470, more=(), **control):
        sticks = {"tilt_limit_us": 400}
        self.commander = Commander(Settings(control=FAST | control, sticks=sticks, **dict(more)))
        self.wind_m_s, self.hover_us, self.roll_sign = np.zeros(3), hover_us, 1
        self.t_s, self.events, self.commands, self.track_m = 0.0, [], [], []
        self.position_m, self.velocity_m_s = np.array([0.0, 0.0, 3.0]), np.zeros(3)
        self._push_m_s2, self._thrust_m_s2 = np.zeros(3), 9.81
        self._angles, self._rates = np.array([0.0, 0.0, yaw_rad]), np.zeros(3)
        self._sent = deque([(0, 0, 0, 0)] * _PARTS)  # a control step of delay
        self.step(mixer_state=MixerState.MANUAL)
        self.wind_m_s = np.array(wind_m_s)
        self.fly(2)

    def ask(self, kind, *arguments, **named):
        self.commander.take(kind(self.t_s, len(self.commands), *arguments, **named))

    def fly(self, duration_s, each_step=lambda: None):
        for _ in range(round(duration_s / STEP_S)):
            each_step()
            self.step()

    def step(self, mixer_state=MixerState.ENGAGED):
        estimate = Estimate(
            self.t_s,
            rotations.vec3(self.position_m),
            rotations.vec3(self.velocity_m_s),
            rotations.vec3(self._push_m_s2),
            rotations.from_euler(*self._angles),
            float(self._rates[2]),
            position_sigma_m=0.01,
            fix_t_s=self.t_s,
            gyro_calibrated=True,
            world_from_start=Pose((3.0, -1.0, 0.7), rotations.from_yaw(2.0)),
        )
        sticks_us = (1500, 1500, STICK_US, 1500)
        output_us = tuple(a + b for a, b in zip(sticks_us, self._sent[0], strict=True))
        mixer = MixerStatus(
            self.t_s, mixer_state, MixerFault(0), True, sticks_us, output_us, (400, 150)
        )
        command, self.state, *events = self.commander.step(self.t_s, estimate, mixer)
        self.commands.append(command)
        self.events += [event.text for event in events]
        self.coast()

    def coast(self, parts=_PARTS):
        """On the last command. Called by itself, it makes the next control step late."""
        last, dt_s = self.commands[-1], STEP_S / _PARTS
        for _ in range(parts):
            self._sent.append((last.roll_us, last.pitch_us, last.throttle_us, last.yaw_us))
            roll_us, pitch_us, throttle_us, yaw_us = self._sent.popleft()
            wanted = np.radians((self.roll_sign * roll_us, pitch_us)) * 35 / 500
            self._rates[:2] += (14**2 * (wanted - self._angles[:2]) - 22.4 * self._rates[:2]) * dt_s
            self._rates[2] += (-math.pi * yaw_us / 500 - self._rates[2]) * dt_s / 0.1
            self._angles += self._rates * dt_s
            thrust_m_s2 = 9.81 * (STICK_US + throttle_us - 1000) / (self.hover_us - 1000)
            self._thrust_m_s2 += (thrust_m_s2 - self._thrust_m_s2) * dt_s / 0.04
            lift = rotations.rotate(rotations.from_euler(*self._angles), (0, 0, self._thrust_m_s2))
            self._push_m_s2 = lift + 0.3 * (self.wind_m_s - self.velocity_m_s) - (0, 0, 9.81)
            self.velocity_m_s = self.velocity_m_s + self._push_m_s2 * dt_s
            self.position_m = self.position_m + self.velocity_m_s * dt_s
            self.t_s += dt_s
        self.track_m.append(self.position_m)

    def nearest_m(self, point_m):
        return np.linalg.norm(np.array(self.track_m)[:, : len(point_m)] - point_m, axis=1).min()
