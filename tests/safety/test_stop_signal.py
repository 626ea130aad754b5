"""The first stop signal in flight: the service's exchange and slow loop, with a real commander."""

from collections import deque
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.messages import Action, GoTo, Heartbeat, Land, Phase, Steer
from cyberpilot.runtime import service
from cyberpilot.runtime.briefing import Briefing
from tests.missions.desk import HEADER
from tests.pilot.conftest import Puppet


class Rig:
    """Its mission never stops asking to fly on. A turn of the slow loop is three control steps."""

    def __init__(self, monkeypatch, vehicle):
        self.vehicle, self.told = vehicle, []
        monkeypatch.setattr(service, "warm_up", lambda _: None)
        monkeypatch.setattr(service.systemd, "notify", self.told.append)
        monkeypatch.setattr(service.scheduling, "adopt_threads", lambda: None)
        monkeypatch.setattr(service.scheduling, "deadlines", lambda *_: self._turns())
        self.service = service.Service(service.Job("test", HEADER, LogSettings()), None)
        mission = SimpleNamespace(alive=True, send=lambda _: True, receive=self._fly_on)
        self.service._children = {"mission": mission, "logger": MagicMock(), "health": MagicMock()}
        self._core = MagicMock(orders=deque(), view=None, mixer=None)
        self._briefing = Briefing(self._core)

    def stops_within(self, duration_s):
        self._until_s, self._ran_out = self.vehicle.t_s + duration_s, False
        self.service._loop(self._core, MagicMock())
        return not self._ran_out

    def _fly_on(self):
        t_s = self.vehicle.t_s
        wanted = [] if self.vehicle.state.phase is not Phase.HOLDING else [(0.5, 0.0, 0.0)]
        return [[Heartbeat(t_s, True), *(Steer(t_s, 1, velocity, 99.0) for velocity in wanted)]]

    def _turns(self):
        while self.vehicle.t_s < self._until_s:
            for _ in range(3):
                own = self.service._exchange(self._briefing, self.vehicle.state)
                for order in (*service.drain(self._core.orders), *own):
                    self.vehicle.commander.take(order)
                self.vehicle.step()
            yield
        self._ran_out = True

    def touch_down(self):
        self.vehicle.overrides = {
            "position_m": self.vehicle.state.position_m,
            "velocity_m_s": (0.0, 0.0, 0.0),
        }
        self.vehicle.commander._flight.throttle.touched_down = lambda *_: True


@pytest.mark.parametrize("landing_already", [False, True])
def test_it_lands_whatever_the_mission_asks_and_only_then_stops(monkeypatch, landing_already):
    rig = Rig(monkeypatch, vehicle := Puppet())
    assert not rig.stops_within(1)
    if landing_already:
        vehicle.ask(Land)
        vehicle.step()
    rig.service.ask_to_stop()
    rig.service._children["mission"].receive = lambda: [[GoTo(vehicle.t_s, 9, (9, 9, 2), 1.0)]]
    assert not rig.stops_within(4)
    assert (vehicle.state.phase, vehicle.state.action) == (Phase.LANDING, Action.CARRY_ON)
    assert vehicle.state.setpoint_velocity_m_s == pytest.approx((0, 0, -0.3))
    assert any(text.startswith("EXTEND_TIMEOUT_USEC=") for text in rig.told)
    rig.touch_down()
    assert rig.stops_within(1)
    assert vehicle.command.grounded


def test_a_second_signal_stops_it_at_once(monkeypatch):
    rig = Rig(monkeypatch, Puppet())
    for stops in (False, True):
        rig.service.ask_to_stop()
        assert rig.stops_within(0.5) is stops


def test_the_supervisors_return_is_left_to_finish(monkeypatch):
    rig = Rig(monkeypatch, vehicle := Puppet(safety={"max_range_m": 1}))
    rig.stops_within(3)
    assert vehicle.state.action is Action.RETURN
    rig.service.ask_to_stop()
    assert not rig.stops_within(7)
    assert vehicle.state.phase is Phase.LANDING
    assert vehicle.state.setpoint_m[:2] == pytest.approx((1, 2))
    assert not [text for text in vehicle.events if "refused" in text]
