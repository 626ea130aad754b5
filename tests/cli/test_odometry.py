import shutil

import cv2
import numpy as np
import pytest

from cyberpilot.files.csv_table import read_csv


@pytest.fixture
def euroc(shared_data):
    return shared_data / "sequences" / "euroc_mh05_flight"


@pytest.fixture
def short(euroc, tmp_path):
    """Four frames, named so that only a natural order is right."""
    folder = tmp_path / "short"
    folder.mkdir()
    for n in range(4):
        shutil.copyfile(euroc / "frames" / f"{n:04}.jpg", folder / f"{n + 8}.JPG")
    shutil.copyfile(euroc / "camera.yaml", folder / "camera.yaml")
    (folder / "poses.csv").write_text("\n".join((euroc / "poses.csv").read_text().split("\n")[:5]))
    return folder


def test_real_tracks_survive_and_agree_with_the_true_geometry(cli, euroc, tmp_path):
    result = cli("odometry", euroc, "--out", tmp_path / "out", "--json").json
    assert result["epipolar_median_px"] <= 0.5
    assert result["surviving_share"] > 0.8
    assert result["imu_used"]
    rows = read_csv(tmp_path / "out" / "tracks.csv", ("frame", "id")).values
    assert [len(set(column)) for column in rows.T] == [70, result["tracks"]]
    assert cv2.imread(str(tmp_path / "out" / "tracks.png")).shape == (480, 752, 3)


def test_frames_and_a_camera_are_enough(cli, short):
    assert cli("odometry", short, "--json").json["epipolar_median_px"] <= 0.5
    (short / "poses.csv").unlink()
    result = cli("odometry", short, "--json").json
    assert (result["frames_tracked"], result["epipolar_median_px"]) == (4, None)


def test_poor_texture_is_said_plainly(cli, short):
    for path in short.glob("*.JPG"):
        cv2.imwrite(str(path), np.full((480, 752), 90, np.uint8))
    outcome = cli("odometry", short, "--out", short / "out")
    assert outcome.status == 1
    assert "too poor in 3 frames" in outcome.out


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("camera.yaml", "0.0148655429818", "5", "T_BS"),
        ("camera.yaml", "[752, 480]", "[640, 480]", "640x480"),
        ("poses.csv", "1,0.100000", "1,0.000000", "line 3"),
        ("poses.csv", "0.423751", "0.9", "unit quaternion"),
    ],
)
def test_a_wrong_file_is_named(cli, short, name, old, new, words):
    (short / name).write_text((short / name).read_text().replace(old, new))
    assert cli("odometry", short).refused(name, words)


@pytest.mark.parametrize(("name", "words"), [("9.JPG", "3 frames"), ("camera.yaml", "--camera")])
def test_a_missing_file_is_noticed(cli, short, name, words):
    (short / name).unlink()
    assert cli("odometry", short).refused(words)
