"""Mission processes as the service starts them, on real Zenoh over loopback."""

import os
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from cyberpilot.bench.fleet_members import STEP_S, flying_at, free_ports, loopback_fleet
from cyberpilot.config.mission import Programme
from cyberpilot.config.settings import Settings
from cyberpilot.messages import Fleet, KeepOut
from cyberpilot.runtime import mission
from cyberpilot.runtime.child import Child
from tests.missions.desk import HEADER

pytest.importorskip("zenoh")

PLACES_M = {"red": (1.0, 2.0, 3.0), "blue": (-4.0, 5.0, 6.0)}


def start(fleet):
    instance = f"cyberpilot-test-team-{os.getpid()}-{fleet.name}"
    header = replace(HEADER, settings=Settings(fleet=fleet))
    programme = Programme(fleet_key=bytes(range(32)))
    return Child(f"/{instance}", mission.serve, header, programme, None, "", instance, ())


def test_two_mission_processes_hear_each_other():
    fleets = loopback_fleet(dict(zip(PLACES_M, free_ports(2), strict=True)))
    newest = {name: {} for name in fleets}

    def hears(said):
        return Fleet in said and not said[Fleet].silent and said[KeepOut].neighbours

    with ExitStack() as stack:
        children = {name: stack.enter_context(closing(start(fleets[name]))) for name in fleets}
        until_s = time.monotonic() + 90
        while not all(map(hears, newest.values())):
            assert time.monotonic() < until_s
            for name, child in children.items():
                assert child.alive
                child.send([flying_at(time.monotonic(), PLACES_M[name])])
                newest[name] |= {type(one): one for batch in child.receive() for one in batch}
            time.sleep(STEP_S)

    for name, other in (("red", "blue"), ("blue", "red")):
        fleet, (neighbour,) = newest[name][Fleet], newest[name][KeepOut].neighbours
        assert (fleet.name, fleet.others[0].name, fleet.problem) == (name, other, "")
        assert neighbour.position_m == PLACES_M[other]
    assert [child.process.returncode for child in children.values()] == [0, 0]
