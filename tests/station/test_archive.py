import json
import os
import shutil
from pathlib import Path

import pytest

from cyberpilot.station import reports
from tests.flightlog import samples
from tests.station.desk import Pilot, Served, until

LOG = Path(__file__).parents[1] / "released" / "log-1.mcap"


def names(station):
    return [log["name"] for log in json.loads(station.ask("/logs").body)["logs"]]


def report(station, name):
    return until(lambda: (got := station.ask(f"/reports/{name}")).status != 202 and got)


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "logs" / "run 1").mkdir(parents=True)
    shutil.copy(LOG, tmp_path / "logs" / "run 1" / "flight.mcap")
    return tmp_path / "logs"


def test_logs_are_listed_newest_first_and_downloaded_with_no_pilot(address, logs):
    (logs / 'old "é".mcap').write_bytes(content := bytes(range(256)) * 2000)
    os.utime(logs / 'old "é".mcap', (1000, 1000))
    with Served(address, logs=logs) as station:
        assert names(station) == ["run 1/flight.mcap", 'old "é".mcap']
        assert station.ask("/logs/run%201/flight.mcap").body == LOG.read_bytes()
        response = station.ask("/logs/old%20%22%C3%A9%22.mcap")
    assert response.body == content
    assert response.getheader("Content-Disposition").endswith("''old%20%22%C3%A9%22.mcap")


def test_without_a_folder_it_lists_the_pilots(address, logs):
    with Pilot(address, str(logs)), Served(address) as station:
        station.wait_for("scene")
        assert names(station) == ["run 1/flight.mcap"]


def test_nothing_outside_the_folder_can_be_reached(address, logs, tmp_path):
    outside = shutil.copy(LOG, tmp_path / "outside.mcap")
    (logs / "link.mcap").symlink_to(outside)
    (logs / "up").symlink_to(tmp_path)
    (logs / "notes.txt").write_text("not a log")
    (logs / "folder.mcap").mkdir()
    os.mkfifo(logs / "pipe.mcap")
    with Served(address, logs=logs) as station:
        assert names(station) == ["run 1/flight.mcap"]
        for name in (
            *("../outside.mcap", "..%2Foutside.mcap", "%2e%2e/outside.mcap", str(outside)),
            *("run%201/../../outside.mcap", "link.mcap", "up/outside.mcap", "notes.txt"),
            *("pipe.mcap", "folder.mcap", "a%00.mcap", "%ff.mcap", "a" * 300 + ".mcap"),
        ):
            for route in ("logs", "reports"):
                assert station.ask(f"/{route}/{name}").status == 404, name


def test_a_report_is_drawn_once_and_a_file_that_is_no_log_gets_the_reason(
    address, logs, monkeypatch
):
    monkeypatch.setattr(reports, "_NICENESS", 0)  # or the other tests would starve it
    (logs / "broken.mcap").write_text("not a log at all")
    with Served(address, logs=logs) as station:
        drawn = report(station, "run%201/flight.mcap")
        assert (drawn.status, b"<h2>Path</h2>" in drawn.body) == (200, True)
        assert drawn.getheader("Content-Security-Policy").startswith("sandbox;")
        refusal = report(station, "broken.mcap")
        assert (refusal.status, refusal.body[:24]) == (422, b"No report of broken.mcap")
        assert b"/dev/fd" not in refusal.body
        monkeypatch.setattr(reports, "_draw", None)
        monkeypatch.setattr(reports, "_FRESH_S", 0.0)
        assert station.ask("/reports/run%201/flight.mcap").body == drawn.body


def test_a_report_waits_until_a_real_vehicle_is_down(address, logs, pilot, monkeypatch):
    async def draw(_, out):
        out.write_text("drawn")
        return ""

    monkeypatch.setattr(reports, "_draw", draw)
    with Served(address, logs=logs) as station:
        station.wait_for("state", phase="holding")
        waiting = station.ask("/reports/run%201/flight.mcap")
        assert (waiting.status, b"landed" in waiting.body) == (202, True)
        pilot.steady = [lambda t_s: samples.state(t_s, setpoint_m=None)]
        assert report(station, "run%201/flight.mcap").body == b"drawn"
