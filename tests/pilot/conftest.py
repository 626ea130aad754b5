"""A commander whose vehicle is wherever its setpoint says, above the ground."""

import math
from dataclasses import replace

import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Action, MixerFault, MixerState, MixerStatus, Phase, TakeOff
from cyberpilot.pilot.commander import Commander

STEP_S = 1 / 22


class Puppet:
    """Its start frame is turned and shifted in the map, so that a mix-up of the two shows."""

    def __init__(self, at_m=(1.0, 2.0, 1.5), grounded=False, seen=(), **settings):
        self.commander = Commander(Settings(**settings))
        self.t_s, self.states, self.events, self.last_id = 0.0, [], [], 0
        self.blind = False
        self.overrides = dict(seen)
        self.estimate = Estimate(
            position_m=at_m,
            position_sigma_m=0.01,
            gyro_calibrated=True,
            standing=grounded,
            world_from_start=Pose((3.0, -1.0, 0.7), rotations.from_yaw(2.0)),
        )
        self.stick_us = 1000 if grounded else 1450
        self.step(mixer_state=MixerState.MANUAL)
        self.step()
        self.stick_us = 1450

    @property
    def state(self):
        return self.states[-1]

    def ask(self, kind, *arguments, **named):
        self.last_id += 1
        self.commander.take(kind(self.t_s, self.last_id, *arguments, **named))
        return self.last_id

    def step(self, dt_s=STEP_S, mixer_state=MixerState.ENGAGED):
        self.t_s += dt_s
        fix_t_s = self.estimate.fix_t_s if self.blind else self.t_s
        self.estimate = replace(self.estimate, t_s=self.t_s, fix_t_s=fix_t_s)
        sticks_us = (1500, 1500, self.stick_us, 1500)
        mixer = MixerStatus(self.t_s, mixer_state, MixerFault(0), True, sticks_us, sticks_us)
        estimate = replace(self.estimate, **self.overrides)
        self.command, state, *events = self.commander.step(self.t_s, estimate, mixer)
        self.states.append(state)
        self.events += [event.text for event in events]
        if state.setpoint_m is not None and not self.command.grounded:
            self.estimate = replace(
                self.estimate,
                position_m=state.setpoint_m,
                velocity_m_s=state.setpoint_velocity_m_s,
                world_from_body=rotations.from_yaw(state.setpoint_yaw_rad),
                standing=False,
            )

    def fly(self, duration_s, until=lambda state: False):
        for _ in range(round(duration_s / STEP_S)):
            self.step()
            if until(self.state):
                break
        return self.state

    def finish(self, within_s=60):
        self.fly(within_s, lambda s: self.last_id in (s.done_request, s.refused_request))
        assert self.state.done_request == self.last_id, self.state.refusal
        assert self.state.action in (Action.CARRY_ON, Action.HOLD)
        return self.state

    def refusal(self, kind, *arguments, **named):
        self.ask(kind, *arguments, **named)
        self.step()
        return self.state.refusal if self.state.refused_request == self.last_id else ""

    def lift_off(self, height_m):
        self.ask(TakeOff, height_m)
        self.fly(5, lambda _: self.command.throttle_ceiling_us > self.stick_us)
        self.estimate = replace(self.estimate, velocity_m_s=(0.0, 0.0, 0.15))
        self.step()
        assert (self.state.phase, self.command.grounded) == (Phase.TAKING_OFF, False)

    def hardest_m_s2(self):
        """From the setpoint's positions alone, so that a jump in either shows."""
        points = [state.setpoint_m for state in self.states[1:]]
        return max(
            math.hypot(*(p - 2 * q + r for p, q, r in zip(a, b, c, strict=True))) / STEP_S**2
            for a, b, c in zip(points, points[1:], points[2:], strict=False)
        )


@pytest.fixture
def puppet():
    return Puppet
