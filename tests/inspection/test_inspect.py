import gzip
import math
import random

import cv2
import numpy as np
import pytest

from cyberpilot.flightlog.records import Verdict
from tests.flightlog import samples

CAMERA = "width = 640\nheight = 480\nfx = 500.5\nfy = 501\ncx = 320\ncy = 240\n"
MAP = '# gx gy\n[[tags]]\nid = 3\nsize_m = 0.2\non = "floor"\nposition_m = [1, 2, 0]\n'
SCENARIO = MAP.replace("[[tags", "[[markers.tags") + '[[mission]]\ndo = "hold"\nduration_s = 3\n'
IMU = "t_s,gx,gy,gz,ax,ay,az\n" + "".join(f"{n / 100},0,0,0.5,0,0,9.75\n" for n in range(51))


@pytest.fixture
def inspect(cli, tmp_path):
    """Inspects these contents under a name that tells nothing."""

    def run(contents, *options):
        path = tmp_path / "mystery.dat"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return cli("inspect", path, *(options or ["--json"]))

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [CAMERA, CAMERA.upper(), f'kind = "Camera"\r\n{CAMERA}'])
def test_a_camera_gives_its_intrinsics(inspect, text, encoding):
    found = inspect(text.encode(encoding)).json
    assert [found[key] for key in ("kind", "fx", "fy", "cx", "cy")] == [
        "camera",
        *(500.5, 501, 320, 240),
    ]


def test_a_marker_map_gives_ids_and_positions(inspect):
    found = inspect(MAP).json
    assert found["kind"] == "marker-map"
    assert [(tag["id"], tag["position"]) for tag in found["markers"]] == [(3, [1, 2, 0])]


def test_a_scenario_gives_its_own_mission_even_under_a_built_in_name(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hover").write_text(SCENARIO)
    found = cli("inspect", "hover", "--json").json
    assert (found["kind"], found["mission"][0]["duration_s"]) == ("scenario", 3)
    assert [tag["id"] for tag in found["markers"]] == [3]


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".tif", ".webp", ".pgm"])
def test_an_image_gives_its_size(inspect, suffix):
    data = cv2.imencode(suffix, np.full((30, 40), 128, np.uint8))[1].tobytes()
    assert inspect(data).json == {"kind": "image", "width": 40, "height": 30, "mean_grey": 128}


@pytest.mark.parametrize(
    "contents",
    [
        IMU,
        gzip.compress(IMU.encode(), mtime=0),
        "BMI088 on the bench\n" + IMU.upper().replace(",", ";"),
    ],
    ids=["plain", "gzip", "title and semicolons"],
)
def test_an_imu_recording_gives_its_rate_and_means(inspect, contents):
    found = inspect(contents).json
    assert (found["kind"], found["samples"], found["rate_hz"]) == ("imu", 51, 100)
    assert (found["mean_gyro_rad_s"], found["mean_accel_m_s2"]) == ([0, 0, 0.5], [0, 0, 9.75])


def test_a_log_gives_its_topics_and_verdict_whole_or_cut(inspect, tmp_path):
    messages = [samples.imu(10 + n / 100) for n in range(300)]
    messages.append(Verdict(13, True, "held", {"scatter_x_m": 0.02, "lost_m": math.nan}))
    data = samples.write_log(tmp_path / "a", messages, title="hover", simulated=True).read_bytes()
    found = inspect(data).json
    assert (found["kind"], found["title"], found["simulated"]) == ("log", "hover", True)
    assert (found["duration_s"], found["topics"]) == (3, {"/imu": 300, "/sim/verdict": 1})
    assert found["verdict"]["metrics"] == {"scatter_x_m": 0.02, "lost_m": None}
    cut = inspect(data[: len(data) * 2 // 3]).json
    assert (cut["ending"], cut["verdict"]) == ("cut short", None)


def test_text_output_keeps_control_characters_from_the_terminal(cli, tmp_path):
    result = cli("inspect", samples.write_log(tmp_path / "a", [], title="\x1b[2J"))
    assert result.out.startswith('kind: log\ntitle: "\\u001b[2J"\n')
    assert "\n  id 7, position [4, 0, 1.5], size_m 0.3" in result.out


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (CAMERA.replace("fy", "fyy"), "Did you mean 'fy'"),
        (CAMERA + "cx = = 3\n", "line 7"),
        ('kind = "camera"\n', "'width' is missing"),
        ('kind = "camra"\n', "Did you mean 'camera'"),
        (MAP.replace("floor", "flor"), "Did you mean 'floor'"),
        (SCENARIO.replace("duration_s", "duraton_s"), "duration_s"),
        (IMU.replace("az", "temperature"), "lacks 'az'"),
        (IMU + "0.1,0,0,0,0,0,9.8\n", "time runs backwards"),
        (cv2.imencode(".png", np.eye(99, dtype=np.uint8))[1].tobytes()[:-40], "cut short"),
        (b"\x89MCAP0\r\n", "no cyberpilot header"),
        (b"", "empty"),
        ("Dear diary,\n", "not a kind of file"),
        (random.Random(1).randbytes(5000), "not a kind of file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_broken_file_gets_its_own_readers_message(inspect, contents, words):
    assert inspect(contents).refused("mystery.dat", words)


def test_a_missing_file_and_a_folder_are_refused(cli, tmp_path):
    assert cli("inspect", tmp_path / "gone").refused("no such file")
    assert cli("inspect", tmp_path).refused("this is a folder")
