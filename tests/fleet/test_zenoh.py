"""Real sessions, on loopback only."""

import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from cyberpilot.bench.fleet_members import free_ports, loopback_fleet
from cyberpilot.errors import InputError
from cyberpilot.fleet.link import MOST_QUEUED
from cyberpilot.fleet.zenoh_link import ZenohLink, zenoh_config

pytest.importorskip("zenoh")

PATIENCE_S = 60


def fleet(names, **keys):
    return loopback_fleet(dict(zip(names, free_ports(len(names)), strict=True)), **keys)


def reach(sender, receiver, data):
    end_s = time.monotonic() + PATIENCE_S
    while data not in receiver.receive():
        assert time.monotonic() < end_s
        sender.send(data)
        time.sleep(0.01)


def test_it_looks_for_nobody_who_is_not_listed():
    settings = fleet("abc")["b"]
    config = zenoh_config(settings)
    assert config["scouting"]["multicast"] == config["scouting"]["gossip"] == {"enabled": False}
    assert config["listen"]["endpoints"] == [f"tcp/{settings.listen}"]
    assert config["connect"]["endpoints"] == [f"tcp/{settings.peers[1].address}"]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_it_connects_in_any_order_and_again_after_a_restart(order):
    settings = fleet("ab")
    with closing(ZenohLink(settings[order[0]])) as first:
        for boot in (b"1", b"2"):
            with closing(ZenohLink(settings[order[1]])) as second:
                reach(first, second, b"there" + boot)
                assert first.receive() == []  # not its own
                reach(second, first, b"back" + boot)
    first.send(b"after closing")
    assert first.receive() == []


def test_a_peer_that_never_answers_keeps_nobody_else_out():
    settings = fleet("abc")
    with (
        socket.create_server(("127.0.0.1", int(settings["b"].listen.split(":")[1]))) as mute,
        closing(ZenohLink(settings["a"])) as a,
        closing(ZenohLink(settings["c"])) as c,
    ):
        reach(a, c, b"past b")
        mute.close()


def test_a_put_that_hangs_does_not_reach_the_caller():
    freed, put = threading.Event(), []
    with closing(ZenohLink(fleet("a")["a"])) as link:
        link._publisher = SimpleNamespace(put=lambda data: put.append(freed.wait(PATIENCE_S)))
        for _ in range(4 * MOST_QUEUED):
            link.send(b"x")
        assert put == []
        freed.set()
    assert len(put) <= 5


def test_a_port_in_use_is_explained():
    settings = fleet("a")["a"]
    with (
        closing(ZenohLink(settings)),
        pytest.raises(InputError, match=r"cannot listen on 127.0.0.1:\d+ \(Address .*in use\)"),
    ):
        ZenohLink(settings)


def await_line(process, start):
    """The time at which it was said."""
    while True:
        assert select.select([process.stdout], [], [], PATIENCE_S)[0], f"never {start}"
        line = process.stdout.readline().decode()
        assert line, "the process ended"
        if line.startswith(start):
            return float(line.split(",")[2])


def test_when_the_holder_is_killed_the_others_get_the_lease_in_turn():
    script, vehicles = Path(__file__).with_name("vehicle_process.py"), {}
    with ExitStack() as stack:
        for name, settings in fleet("abc", lease_lapse_s=1, lease_expiry_s=2.5).items():
            command = [sys.executable, script, settings.model_dump_json()]
            process = subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            vehicles[name] = stack.enter_context(process)
            stack.callback(process.kill)
        a, b, c = vehicles.values()
        for process in (a, b, c):
            await_line(process, "unwanted,0")
        a.stdin.write(b"1")
        held_s = await_line(a, "held")
        b.stdin.write(b"1")
        await_line(b, "waiting")
        a.kill()
        assert await_line(b, "held") > held_s + 2.5 - 1
        c.stdin.write(b"1")
        await_line(c, "waiting")
        b.stdin.write(b"0")
        assert await_line(b, "unwanted") < await_line(c, "held")
        c.stdin.close()
        assert c.wait(PATIENCE_S) == 0
