import os
import time
from contextlib import closing
from functools import partial
from types import SimpleNamespace

from gpiozero.pins.mock import MockFactory

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.config.gripper import GripperDevice
from cyberpilot.drivers.gripper import MagnetMemory
from cyberpilot.drivers.opening import open_gripper
from cyberpilot.messages import Grip, Magnet, Tick
from cyberpilot.missions.senses import SenseTrouble
from cyberpilot.runtime import senses
from cyberpilot.runtime.aircraft import Installation
from cyberpilot.runtime.senses import GRIPPER, Sense, Senses
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.epm import Epm

INSTANCE = f"cyberpilot-test-grip-{os.getpid()}"


def sense(**options):
    return Sense(GRIPPER, partial(open_gripper, GripperDevice(), MagnetMemory(), **options), 20)


def test_it_is_fitted_only_when_the_settings_say_so(tmp_path):
    aircraft = Aircraft.model_validate({"devices": {"gripper": {"kind": "opengrab-epm"}}})
    (fitted,) = Installation(aircraft, tmp_path).senses()
    assert (senses.check_name(fitted.name), fitted.rate_hz) == ("gripper", 20)
    assert Installation(Aircraft(), tmp_path).senses() == []


def test_orders_with_no_gripper_go_nowhere():
    with closing(Senses(INSTANCE, [])) as none:
        none.send([Magnet(0.0, True)])
        assert none.receive() == []


def first(fitted, wanted):
    until_s = time.monotonic() + 90
    while not (found := [news for news in fitted.receive() if wanted(news)]):
        assert time.monotonic() < until_s
        time.sleep(0.02)
    return found[0]


def test_an_order_reaches_the_grippers_process():
    with closing(Senses(INSTANCE, [sense(make_factory=MockFactory)])) as fitted:
        fitted.send([Tick(0.0), Magnet(0.0, True)])
        first(fitted, lambda news: isinstance(news, Grip) and news.on)


def test_a_dead_process_is_reported_and_replaced_by_one_with_no_orders(monkeypatch):
    def no_memory(*_, **__):
        raise OSError

    monkeypatch.setattr(senses, "_RESTART_S", 0.0)
    with closing(Senses(INSTANCE, [sense(make_factory=MockFactory)])) as fitted:
        fitted.send([Magnet(0.0, False)])
        fitted._children[GRIPPER].process.kill()
        trouble = first(fitted, lambda news: isinstance(news, SenseTrouble))
        assert (trouble.name, "process has died" in trouble.problem) == (GRIPPER, True)
        with monkeypatch.context() as patch:
            patch.setattr(senses, "Child", no_memory)
            fitted.send([Magnet(0.0, False)])
            assert fitted.receive() == []
        late = first(fitted, lambda news: isinstance(news, Grip))
        assert first(fitted, lambda news: news.t_s > late.t_s + 2).on is None


def test_the_last_order_waits_for_a_device_that_is_out(monkeypatch):
    monkeypatch.setattr(senses, "time", clock := FakeClock())
    epm, heard, start_s = Epm(clock), [], clock.now_s
    orders = [[Magnet(0.0, False), Magnet(0.0, True)]]

    def receive():
        passed_s = clock.now_s - start_s
        epm.broken = {13} if passed_s < 2 or 6 < passed_s < 7 else set()
        parent.finished = passed_s > 10
        return orders.pop() if orders else []

    parent = SimpleNamespace(finished=False, send=heard.append, receive=receive)
    epm.broken = {13}
    senses.watch(parent, sense(clock=clock, make_factory=epm.make_factory))
    assert isinstance(heard[0], SenseTrouble)
    assert (heard[-1], epm.cycles) == (Grip(heard[-1].t_s, True, False), [True])
