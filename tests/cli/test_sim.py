import csv

import numpy as np
import pytest

from cyberpilot.sim.scenario import BUILT_IN, load_scenario
from tests.sim.flying import hold_for


def test_a_flight_leaves_a_log_that_replays_a_report_and_the_truth_behind_its_metrics(
    cli, tmp_path
):
    flown = cli("sim", "hover", "--seed", 3, "--set", hold_for(4), "--out", tmp_path, "--json")
    assert flown.status == 0
    assert (flown.json["scenario"], flown.json["seed"], flown.json["success"]) == ("hover", 3, True)
    assert {path.name for path in tmp_path.iterdir()} == {"flight.mcap", "report.html", "truth.csv"}
    assert cli("replay", tmp_path / "flight.mcap", "--check").status == 0

    header, *rows = csv.reader((tmp_path / "truth.csv").read_text().splitlines())
    assert ",".join(header) == "t_s,x,y,z,qw,qx,qy,qz,x_ref,y_ref,z_ref"
    assert rows[0][8:] == rows[-1][8:] == ["", "", ""]
    held = np.array([row for row in rows if row[8]], float)
    assert np.diff(held[:, 0]).max() <= 1 / 20
    scatter_m = (held[:, 1:4] - held[:, 8:11]).std(axis=0)
    metrics = [flown.json["metrics"][f"scatter_{axis}_m"] for axis in "xyz"]
    assert scatter_m == pytest.approx(metrics, rel=0.1)


def test_a_failed_flight_exits_with_1(cli):
    flown = cli("sim", "hover", "--set", "rules.time_limit_s=0.3")
    assert flown.status == 1
    assert "Time ran out" in flown.out


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["hoover"], "Did you mean 'hover'"),
        (["missing.toml"], "no such file"),
        (["hover", "--estimator", "fcf_mf"], "Did you mean 'fcf-mf'"),
        (["hover", "--mixer", "firmwear"], "Did you mean 'firmware'"),
        (["hover", "--set", "sim.camera.latency=0.2"], "Did you mean 'sim.camera.latency_s'"),
        (["hover", "--set", "sim.camera.latency_s=nan"], "finite"),
        (["hover", "--set", "arena.floor=gras"], "Did you mean 'grass'"),
        (["hover", "--set", "arena.start_m=[50, 0]"], "outside the arena"),
        (["hover", "--set", 'mission=[{do="hold"}]'], "needs one duration_s"),
        (["hover", "--set", 'mission=[{do="land", height_m=1}]'], "takes no height_m"),
        (["square", "--set", 'mission=[{do="land"}]'], "Take off first"),
    ],
)
def test_bad_input_is_refused_with_the_fix_and_writes_nothing(cli, tmp_path, arguments, advice):
    assert cli("sim", *arguments, "--out", tmp_path / "out", "--json").refused(advice)
    assert not (tmp_path / "out").exists()


def test_a_mistake_in_a_file_names_the_file_and_the_step(cli, tmp_path):
    (tmp_path / "a.toml").write_text('[[mission]]\ndo = "land"\n[[mission]]\ndo = "hodl"\n')
    assert cli("sim", tmp_path / "a.toml").refused("a.toml", "mission[2].do", "Did you mean 'hold'")


def test_a_scenario_saved_by_notepad_may_name_a_marker_map_beside_it(tmp_path):
    (tmp_path / "map.toml").write_text('[[tags]]\nid=4\nsize_m=0.2\non="floor"\nposition_m=[0,0,0]')
    text = 'marker_file = "map.toml"\r\n\r\n[[Mission]]\r\nDo = "Take_Off"\r\nheight_m = 2\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode("utf-16"))
    scenario = load_scenario(str(tmp_path / "mine.toml"))
    assert (scenario.name, list(scenario.markers.tags)) == ("mine", [4])
    assert scenario.mission[0].height_m == 2


def test_the_built_in_scenarios_keep_the_reference_conditions():
    """A mission may fit sensors, go outdoors and use another lens, and that is all."""
    for name in ("approach", "hover", "hover-wall", "square"):
        scenario = load_scenario(name)
        assert scenario.arena.random_heading
        assert scenario.sim.model_fields_set <= {"human", "flight_controller"}
    lens = {"width", "height", "focal_px", "model", "k1", "colour", "rate_hz"}
    free = {
        "air": {"place"},
        "camera": lens,
        "gnss": {"receiver"},
        "calibration": {"marker_spread_m"},
    }
    for name in BUILT_IN:
        sim = load_scenario(name).sim
        for table in sim.model_fields_set - {"human", "flight_controller"}:
            assert getattr(sim, table).model_fields_set <= free.get(table, {"fitted"}), (
                name,
                table,
            )
        assert sim.camera.width * sim.camera.height <= 660 * 660
        assert sim.camera.rate_hz <= 30
        assert sim.calibration.marker_spread_m >= 0.003


def test_a_campaign_counts_and_names_its_failures(cli):
    bench = cli("bench", "flights", "--seeds", 2, "--set", "rules.time_limit_s=0.3", "--json")
    assert (bench.status, bench.json["ours"], bench.json["baseline"]) == (1, 0, 2)
    assert list(bench.json["failures"]) == ["1000", "1001"]
