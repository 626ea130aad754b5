import asyncio
import contextlib
import math
import time
from dataclasses import replace

import aiohttp
import pytest

from cyberpilot.bench.viewers import watching
from cyberpilot.messages import Answer, Event, Operate, Photo, Picture, Severity
from cyberpilot.station import audience, vehicle
from tests.flightlog import samples
from tests.station.desk import BEARER, PATIENCE_S, Pilot, Served, jpeg, notes_from, until


def of_kind(kind, notes):
    return [note for note in notes if note["kind"] == kind]


def test_it_waits_for_a_pilot_and_forgets_the_last_one_for_the_next(address):
    with Served(address) as station:
        assert station.ask("/order", {"do": "take_off"}, BEARER).status == 409
        with Pilot(address, title="first") as first:
            first.say(Event(1.0, Severity.INFO, "from the first"))
            station.wait_for("event")
        station.wait_for("link", connected=False)
        with Pilot(address, title="second") as second:
            station.wait_for("scene", title="second")
            notes = station.watch(lambda notes: of_kind("state", notes))
        assert (of_kind("event", notes), first.orders, second.orders) == ([], [], [])


def test_orders_and_answers_reach_the_vehicle_that_they_name(address, pilot):
    other_address = address.with_name("other.sock")
    with Pilot(other_address) as other, Served(address, other_address) as station:
        for number in (0, 1):
            station.wait_for("state", vehicle=number)
        station.ask("/order", {"do": "go_to", "position_m": [1, -2, 1.5]}, BEARER)
        station.ask("/answer", {"vehicle": 1, "id": 4, "text": "süd"}, BEARER)
        assert until(lambda: pilot.orders) == [Operate(0.0, "go_to", (1.0, -2.0, 1.5))]
        assert until(lambda: other.orders) == [Answer(0.0, 4, "süd")]


def test_it_is_an_operator_only_for_a_browser_and_loses_nothing_between(
    address, pilot, monkeypatch
):
    monkeypatch.setattr(vehicle, "_LINGER_S", 0.5)
    with Served(address) as station:
        for number in (1, 2):
            until(lambda: pilot.roles == ["watcher"])
            name = str(number)
            pilot.say(Event(number, Severity.INFO, name), Photo(number, name, jpeg()))
            station.wait_for("photo", name=name)  # which only an operator is sent
        notes = station.watch(bool)
    assert [note["text"] for note in of_kind("event", notes)] == ["1", "2"]
    assert [note["name"] for note in of_kind("photo", notes)] == ["1", "2"]


def test_a_page_with_no_live_line_can_still_land_it(address, pilot):
    with Served(address) as station:
        until(lambda: pilot.roles == ["watcher"])
        until(lambda: station.ask("/order", {"do": "land"}, BEARER).status == 202)
        assert until(lambda: pilot.orders) == [Operate(0.0, "land")]


def test_a_late_order_can_only_stop_the_vehicle(station, pilot):
    late = {"seen_s": time.monotonic() - 10}
    assert station.ask("/order", {"do": "take_off"} | late, BEARER).status == 409
    assert station.ask("/order", {"do": "land"} | late, BEARER).status == 202
    assert until(lambda: pilot.orders) == [Operate(0.0, "land")]


def test_a_silent_pilot_is_sent_nothing_that_would_move_it_later(station, pilot, monkeypatch):
    monkeypatch.setattr(vehicle, "_SILENT_S", 0.0)
    pilot.steady = []
    assert station.ask("/order", {"do": "start"}, BEARER).status == 409
    assert station.ask("/order", {"do": "hold"}, BEARER).status == 202


def test_a_newcomer_gets_the_recent_past_and_no_more(station, pilot, monkeypatch):
    monkeypatch.setattr(vehicle, "_LINGER_S", math.inf)
    until(lambda: pilot.roles == ["operator"])
    pilot.say(*(Event(i, Severity.INFO, str(i)) for i in range(300)))
    pilot.say(*(Photo(i, f"../{i}", jpeg() + bytes([i])) for i in range(30)))
    last = station.wait_for("photo", name="../29")
    notes = station.watch(bool)
    assert [note["text"] for note in of_kind("event", notes)] == list(map(str, range(100, 300)))
    assert len(of_kind("photo", notes)) == 20
    assert station.ask(f"/{last['url']}").body == jpeg() + bytes([29])


def test_samples_hold_speed_and_error_and_no_number_that_json_lacks(station, pilot):
    moving = replace(samples.state(0, (3, 4, 1), (0, 0, 1)), velocity_m_s=(0, 0.6, 0.8))
    pilot.steady = [lambda t_s: replace(moving, t_s=t_s, battery_v=math.nan)]
    sample = station.wait_for("sample", error_m=5.0)
    assert (sample["speed_m_s"], sample["battery_v"]) == (1.0, None)


def test_a_stalled_viewer_is_sent_little_and_dropped_while_another_watches(
    station, pilot, monkeypatch
):
    picture = jpeg(200)
    pilot.steady.append(lambda t_s: Picture(t_s, "down", picture))

    async def watch():
        async with aiohttp.ClientSession() as session, asyncio.timeout(PATIENCE_S):
            monkeypatch.setattr(audience, "GIVE_UP_S", 1.5)
            stalled = await station.join(session, autoping=False)
            frames = [await stalled.receive()]
            monkeypatch.undo()
            keen = await station.join(session)
            notes = await notes_from(keen, lambda notes: len(of_kind("picture", notes)) >= 8)
            return notes, frames + [message async for message in stalled]

    notes, to_stalled = asyncio.run(watch())
    assert all(note["image"] == picture for note in of_kind("picture", notes))
    assert sum(m.type is aiohttp.WSMsgType.BINARY and picture in m.data for m in to_stalled) <= 1


@pytest.mark.parametrize("words", [["x" * 1000], ["x"] * 100], ids=["long", "many"])
def test_a_viewer_that_talks_is_dropped(station, pilot, words):
    async def talk():
        async with aiohttp.ClientSession() as session, asyncio.timeout(20):
            line = await station.join(session)
            with contextlib.suppress(ConnectionError):  # it may be dropped before its last word
                for word in words:
                    await line.send_str(word)
            async for _ in line:
                pass
            return line.closed

    assert asyncio.run(talk())


def test_a_full_house_turns_viewers_away_but_still_takes_orders(station):
    async def crowd():
        async with aiohttp.ClientSession() as session:
            lines = [await station.join(session) for _ in range(audience.MOST_VIEWERS + 1)]
            return await lines[-1].receive(), station.ask("/order", {"do": "land"}, BEARER)

    farewell, response = asyncio.run(crowd())
    assert (farewell.data, response.status) == (aiohttp.WSCloseCode.TRY_AGAIN_LATER, 202)


def test_the_benchs_crowd_has_one_viewer_that_reads_nothing(address, pilot):
    pilot.steady.append(lambda t_s: Picture(t_s, "down", jpeg()))
    with watching(address, 10) as attendance:
        pilot.say()
        time.sleep(1)
    assert (len(attendance.messages), attendance.messages[0]) == (10, 0)
    assert all(
        0 < p < m for p, m in zip(attendance.pictures[1:], attendance.messages[1:], strict=True)
    )
