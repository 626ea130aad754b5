from functools import partial

import pytest

from cyberpilot.cli import gripper as command
from cyberpilot.drivers import opening
from cyberpilot.runtime import instance
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.epm import Epm


@pytest.fixture
def epm(monkeypatch, tmp_path):
    epm = Epm(clock := FakeClock())
    opener = partial(opening.open_gripper, clock=clock, make_factory=epm.make_factory)
    monkeypatch.setattr(opening, "open_gripper", opener)
    monkeypatch.setattr(command, "time", clock)
    monkeypatch.setattr(instance, "_FOLDER", tmp_path)
    return epm


@pytest.fixture
def gripper(cli, epm, tmp_path):
    (path := tmp_path / "settings.toml").write_text('[devices.gripper]\nkind = "opengrab-epm"\n')
    return partial(cli, "gripper", "--settings", path)


def test_it_is_switched_on_watched_and_switched_off(gripper, epm):
    assert gripper("on", "--json").json == {"on": True, "contact": False, "pins_feeling_steel": []}
    epm.clock.on_sleep = lambda: epm.sense(1, 0, 1, 0)
    lines = gripper("watch", "--seconds", 1).out.splitlines()
    assert (len(lines), lines[-1]) == (3, "magnet as it was, contact; pins that feel steel: 13, 16")
    assert gripper("OFF").out.startswith("magnet off")
    assert epm.cycles == [True, False]


def test_it_is_refused_when_it_cannot_be_done(gripper, epm):
    assert gripper("of").refused("Did you mean 'off'")
    assert gripper("on", "--seconds", 1).refused("watch")
    assert gripper("on", "--set", "devices.gripper.kind=none").refused("opengrab-epm")
    with instance.only_instance():
        assert gripper("off").refused("already running")
    assert epm.pulses_us == []


def test_a_failure_on_the_way_is_a_failed_check(gripper, epm):
    epm.clock.on_sleep = lambda: epm.broken.add(18)
    outcome = gripper("on")
    assert (outcome.status, "pin 18" in outcome.err) == (1, True)
