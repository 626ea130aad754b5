import contextlib
import socket

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.messages import Operate
from cyberpilot.station.access import Access
from cyberpilot.station.limits import MOST_CONNECTIONS
from tests.station.desk import BEARER, PATIENCE_S, TOKEN, Served, until

LAND = {"do": "land"}


def only_a_proper_order_arrives(station, pilot):
    assert station.ask("/order", {"do": "hold"}, BEARER).status == 202
    return until(lambda: pilot.orders) == [Operate(0.0, "hold")]


def test_no_command_passes_without_the_token(station, pilot):
    cookie = station.ask("/session", {}, BEARER).getheader("Set-Cookie").partition(";")[0]
    wrong = ["", "Bearer ", f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", TOKEN, "Bearer é"]
    wrong.append(f"Bearer {cookie.partition('=')[2]}")
    for headers in ({}, {"Cookie": cookie}, *({"Authorization": text} for text in wrong)):
        for path in ("/order", "/answer", "/session", f"/order?token={TOKEN}"):
            assert station.ask(path, LAND, headers).status == 401
    assert only_a_proper_order_arrives(station, pilot)


def test_another_site_is_refused_even_with_the_token(station, pilot):
    own = f"http://127.0.0.1:{station.port}"
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", f"{own}.other.example"):
        assert station.ask("/order", LAND, BEARER | {"Origin": origin}).status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            station.watch(bool, {"Origin": origin})
    assert station.ask("/logs", headers={"Sec-Fetch-Site": "cross-site"}).status == 403
    assert station.ask("/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200
    rebound = {"Host": "other.example", "Origin": "http://other.example"}
    assert station.ask("/order", LAND, BEARER | rebound).status == 403
    assert station.watch(bool, {"Origin": own})
    assert only_a_proper_order_arrives(station, pilot)


@pytest.mark.parametrize(
    ("host", "on_loopback", "on_a_network"),
    [
        ("localhost:9000", True, True),  # the near end of a tunnel
        ("[::1]:8780", True, True),
        ("192.0.2.7:8780", False, True),
        ("Drone.LAN", False, True),
        ("localhost.other.example", False, False),
        ("127.0.0.1.other.example", False, False),
        ("other.example@localhost", False, False),
        ("", False, False),
    ],
)
def test_the_station_answers_only_to_its_own_names(host, on_loopback, on_a_network):
    assert Access(TOKEN).knows_host(host) is on_loopback
    assert Access(TOKEN, "0.0.0.0", ["drone.lan"]).knows_host(host) is on_a_network


@given(st.text())
def test_no_other_text_is_a_key(text):
    access = Access(TOKEN, "0.0.0.0")
    assert not access.may_view(text, text)
    assert not access.knows_host(f"{text}.example")


@pytest.mark.parametrize("exposure", [{"believes": "0.0.0.0"}, {"names": ["proxy.example"]}])
def test_beyond_loopback_viewing_needs_the_token_too(address, tmp_path, exposure):
    with Served(address, logs=tmp_path, **exposure) as station:
        for path in ("/logs", "/logs/a.mcap", "/reports/a.mcap", "/photos/0/a.jpg", "/live"):
            assert station.ask(path).status == 401
        assert station.ask("/").status == station.ask("/web/main.js").status == 200
        cookie = station.ask("/session", {}, BEARER).getheader("Set-Cookie")
        assert TOKEN not in cookie
        assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
        assert station.watch(bool, {"Cookie": cookie.partition(";")[0]})


def test_every_response_forbids_foreign_scripts_frames_and_referers(station):
    for path in ("/", "/nothing", "/web/..%2Faccess.py"):
        response = station.ask(path)
        assert response.status == (200 if path == "/" else 404)
        assert "default-src 'none'" in response.getheader("Content-Security-Policy")
        assert "frame-ancestors 'none'" in response.getheader("Content-Security-Policy")
        assert response.getheader("Referrer-Policy") == "no-referrer"


def test_malformed_orders_are_refused_with_the_reason(station, pilot):
    for body, status, word in [
        ('{"do": "flip"}', 400, "take_off"),
        ('{"do": "go_to"}', 400, "position_m"),
        ('{"do": "go_to", "position_m": [0, NaN, 1]}', 400, "position_m.1"),
        ('{"do": "go_to", "position_m": [0, 1]}', 400, "position_m"),
        ('{"do": "land", "fast": true}', 400, "fast"),
        ('{"do": "land", "vehicle": 1}', 404, "vehicle"),
        ("[" * 5000, 400, "JSON"),
        (b"\xff\xfe", 400, "JSON"),
        (" " * 9000 + '{"do": "land"}', 413, "8192"),
    ]:
        response = station.ask("/order", body, BEARER)
        assert (response.status, word in response.body.decode()) == (status, True), body[:40]
    assert only_a_proper_order_arrives(station, pilot)


def test_a_flood_is_slowed_and_cannot_lock_the_operator_out(station, pilot):
    until(lambda: station.ask("/order", LAND).status == 429, meanwhile=lambda: None)
    assert only_a_proper_order_arrives(station, pilot)
    until(lambda: station.ask("/order", LAND, BEARER).status == 429, meanwhile=lambda: None)


def test_connections_past_the_limit_are_cut(station):
    with contextlib.ExitStack() as stack:
        lines = [
            stack.enter_context(socket.create_connection(("127.0.0.1", station.port), PATIENCE_S))
            for _ in range(MOST_CONNECTIONS + 1)
        ]
        with contextlib.suppress(ConnectionResetError):
            assert lines[-1].recv(1) == b""
        lines[0].sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert lines[0].recv(12) == b"HTTP/1.1 200"
