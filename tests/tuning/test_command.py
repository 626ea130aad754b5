"""`cyberpilot tune`, and what it does to a settings file."""

from dataclasses import replace

import pytest

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.messages import ImuSample
from cyberpilot.sim.scenario import load_scenario, pilot_assignments
from cyberpilot.tuning.camera_delay import CameraDelay
from cyberpilot.tuning.identify import tune
from cyberpilot.tuning.saving import write_into
from tests.tuning.hand_flying import fly_by_hand, write_log

STICKS = '[sticks]\nprofile = "ardupilot"  # mine\nfull_tilt_deg = 25\nfull_yaw_rate_deg_s = 180\n'


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """35° at full stick, where the pilot believes 25°."""
    flight, messages = fly_by_hand("sticks.profile=ardupilot", "sticks.full_tilt_deg=25")
    return write_log(tmp_path_factory.mktemp("tune") / "flight.mcap", flight.header, messages)


def test_a_new_file_carries_the_sticks_and_can_be_flown(cli, log, tmp_path):
    result = cli("tune", log, "--out", tmp_path / "tuned.toml", "--json").json
    assert result["axes"]["roll"]["gain"] == pytest.approx(35 / 25, rel=0.06)
    assert result["axes"]["roll"]["margins"]["gain_db"] > 4
    assert "margins:" in (tmp_path / "tuned.toml").read_text()
    settings = load_scenario("square", pilot_assignments(tmp_path / "tuned.toml")).settings
    assert settings.vehicle.roll.gain == result["axes"]["roll"]["gain"]
    assert (settings.sticks.profile, settings.sticks.full_tilt_deg) == ("ardupilot", 25)
    assert settings.camera.facing == "down"


def test_tuning_in_place_keeps_the_rest_and_counts_against_that_files_sticks(cli, log, tmp_path):
    path, mine = tmp_path / "settings.toml", STICKS.replace("25", "35")
    path.write_text(f'{mine}[control]\nlaw = "pid"\n', encoding="utf-16")
    outcome = cli("tune", log, "--settings", path)
    assert (outcome.status, "ignores the tuning" in outcome.err) == (0, True)
    assert "Predicted margins" in outcome.out
    first = path.read_text(encoding="utf-16")
    assert mine in first
    assert load_aircraft(path).vehicle.pitch.gain == pytest.approx(1, abs=0.06)
    cli("tune", log, "--settings", path)
    assert path.read_text(encoding="utf-16") == first


def test_the_stamp_error_is_added_to_the_offset_only_once(log, tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(f"{STICKS}[devices.camera]\ntime_offset_s = -0.02\n")
    reader = LogReader(log)
    flown = reader.header.settings
    tuning = replace(tune(reader, flown), camera=CameraDelay(0.08, 0.005, 0.0005))
    for _ in range(2):
        write_into(path, load_aircraft(path), tuning, flown)
        assert load_aircraft(path).devices.camera.time_offset_s == -0.015


def test_a_refusal_changes_nothing(cli, log, tmp_path):
    path, wrong = tmp_path / "settings.toml", STICKS.replace("ardupilot", "linear")
    path.write_text(wrong)
    assert cli("tune", log, "--settings", path).refused(log, "pitch is reversed", '["pitch"]')
    assert cli("tune", log, "--out", path).refused(path, "never overwritten")
    assert cli("tune", log, "--out", tmp_path / "a", "--settings", path).refused("one of them")
    assert cli("tune", path).refused("not a flight log")
    assert path.read_text() == wrong
    reader = LogReader(log)
    bare = write_log(tmp_path / "bare.mcap", reader.header, reader.messages({ImuSample}))
    assert cli("tune", bare, "--out", tmp_path / "new.toml").refused(bare, "mixer")
    assert not (tmp_path / "new.toml").exists()


def test_sim_takes_the_pilots_settings_from_a_file_and_not_its_mission(cli, tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('estimator = "fcf-mf"\nmission = [{do = "land"}]\n[log]\nkeep_mb = 5\n')
    result = cli("sim", "hover", "--settings", path, "--set", "rules.time_limit_s=1", "--json").json
    assert result["estimator"] == "fcf-mf"
