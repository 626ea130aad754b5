import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.feed import hub as hubs
from cyberpilot.feed import wire
from cyberpilot.feed.calls import Call
from cyberpilot.feed.client import Client, NoPilot
from cyberpilot.messages import Event, MissionStatus, Operate, Photo, Picture, Severity, Stage
from tests.missions.desk import HEADER


@pytest.fixture
def hub(tmp_path_factory):
    hub = hubs.Hub(tmp_path_factory.mktemp("s") / "p.sock", HEADER)
    yield hub
    hub.close()


def join(hub, role):
    with ThreadPoolExecutor() as pool:
        joining = pool.submit(Client, role, hub.address)
        while not joining.done():
            hub.poll()
    return joining.result()


@given(st.text(), st.floats(allow_nan=False))
def test_any_call_survives_the_wire_as_one_line(text, amount):
    call = Call(1, "ask", 1.0, text=text, amount=amount)
    line, nothing = wire.encode(call).split(b"\n")
    assert (wire.decode(line), nothing) == (call, b"")


@given(st.sampled_from([b"", b"Call ", b"Hello {", b"Operate "]), st.binary())
def test_noise_is_refused(start, noise):
    with pytest.raises(ValueError):
        wire.decode(start + noise)


def test_a_newcomer_is_told_how_things_stand(hub):
    hub.publish(MissionStatus(1, "old", Stage.DONE))
    hub.publish(status := MissionStatus(2, "new", Stage.RUNNING))
    with join(hub, "operator") as client:
        assert (client.header, client.receive(5)) == (HEADER, [status])


def test_a_client_that_never_reads_costs_bounded_memory_and_no_other_client(hub):
    with join(hub, "operator"), join(hub, "watcher") as watcher:
        for _ in range(50):
            hub.publish(Picture(0, "down", bytes(100_000)))
        assert hub.peers[0].line.backlog_bytes < 400_000
        for _ in range(13):
            hub.publish(Photo(0, "kept", bytes(1_000_000)))
        hub.poll()
        hub.publish(event := Event(1, Severity.INFO, "still here"))
        assert ([peer.role for peer in hub.peers], watcher.receive(5)) == (["watcher"], [event])


@pytest.mark.parametrize("line", [b"GET / HTTP/1.1\n", wire.encode(wire.Hello(99, "script"))])
def test_a_stranger_is_told_why_it_is_dropped(hub, line):
    with socket.socket(socket.AF_UNIX) as stranger:
        stranger.connect(str(hub.address))
        stranger.sendall(line)
        assert (hub.poll(), hub.peers) == ([], [])
        assert b"did not understand" in stranger.recv(1000)


def test_no_pilot_is_a_clear_error(tmp_path):
    with pytest.raises(NoPilot, match="no pilot is listening"):
        Client("script", tmp_path / "none.sock")


def test_a_client_that_floods_is_dropped_and_none_of_the_flood_is_obeyed(hub):
    with join(hub, "operator") as flooder, join(hub, "operator") as other:
        for _ in range(hubs.MOST_MESSAGES + 1):
            flooder.send(Operate(0, "start"))
        other.send(order := Operate(0, "land"))
        assert [message for _, message in hub.poll()] == [order]
        with pytest.raises(NoPilot, match="at once"):
            flooder.receive(5)
            flooder.receive(5)
