import math

import numpy as np
import pytest

HEADER = "t_s,gx,gy,gz,ax,ay,az"
TIMES_S = [1_700_000_000.125 + i * 0.0049 for i in range(400)]


@pytest.fixture
def recording(tmp_path):
    """Level, and turning left at 0.5 rad/s."""
    path = tmp_path / "imu.csv"
    path.write_text("\n".join([HEADER, *(f"{t_s},0,0,0.5,0,0,9.81" for t_s in TIMES_S)]))
    return path


def test_writes_a_row_per_sample_with_the_times_unchanged(cli, recording, tmp_path):
    out = tmp_path / "attitude.csv"
    assert cli("attitude", recording, "--out", out, "--json").json["samples"] == 400
    assert out.read_text().startswith("t_s,qw,qx,qy,qz\n")
    rows = np.loadtxt(out, delimiter=",", skiprows=1)
    assert rows[:, 0].tolist() == TIMES_S
    half_turn = 0.5 * (TIMES_S[-1] - TIMES_S[0]) / 2
    assert rows[-1, 1:] == pytest.approx((math.cos(half_turn), 0, 0, math.sin(half_turn)))


def test_a_setting_reaches_the_filter(cli, recording, tmp_path):
    out = tmp_path / "attitude.csv"
    assert (
        cli("attitude", recording, "--out", out, "--set", "attitude.max_bias_rad_s=1").status == 0
    )
    rows = np.loadtxt(out, delimiter=",", skiprows=1)
    assert rows[-1, 1:] == pytest.approx(rows[-100, 1:], abs=1e-4)  # the turn is now a bias


def test_a_misspelt_setting_gets_the_nearest(cli, recording, tmp_path):
    outcome = cli(
        "attitude", recording, "--out", tmp_path / "a.csv", "--set", "attitude.max_bias=1"
    )
    assert outcome.refused("attitude.max_bias_rad_s")


@pytest.mark.parametrize(
    ("last_line", "words"),
    [
        ("1700000009,0,nan,0,0,0,9.81", ("line 402", "'gy'", "delete the line")),
        ("1700000001,0,0,0,0,0,9.81", ("line 402", "backwards", "Sort the rows")),
        ("1700000009,0,0", ("line 402", "3 cells")),
    ],
)
def test_bad_input_is_refused_and_the_old_output_kept(cli, recording, tmp_path, last_line, words):
    out = tmp_path / "attitude.csv"
    out.write_text("old")
    recording.write_text(f"{recording.read_text()}\n{last_line}")
    assert cli("attitude", recording, "--out", out).refused(recording, *words)
    assert out.read_text() == "old"


def test_the_input_is_never_overwritten(cli, recording):
    before = recording.read_text()
    assert cli("attitude", recording, "--out", recording).refused("also the input")
    assert recording.read_text() == before
