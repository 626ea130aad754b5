import json
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from cyberpilot.formats.camera_file import read_camera


@pytest.fixture
def photos(shared_data, tmp_path):
    """Six real views, in a folder that a test may change."""
    (folder := tmp_path / "photos").mkdir()
    for path in sorted((shared_data / "chessboard" / "opencv_left").glob("*.jpg"))[:6]:
        shutil.copyfile(path, folder / path.name)
    return folder


@pytest.fixture
def calibrate(cli, tmp_path):
    def run(folder, *options):
        return cli("calibrate", "camera", folder, "--out", tmp_path / "lens.json", *options)

    return run


def draw_boards(folder, poses):
    """A 9x6 board of 25 mm squares through a perfect lens with a focal length of 600 px."""
    texture = np.kron(np.indices((7, 10)).sum(axis=0) % 2 * 200 + 20, np.ones((40, 40)))
    board_from_texture = np.array(((0.025 / 40, 0, -0.125), (0, 0.025 / 40, -0.0875), (0, 0, 1)))
    lens = np.array(((600, 0, 319.5), (0, 600, 239.5), (0, 0, 1)))
    for index, (turn, place) in enumerate(poses):
        rotation = cv2.Rodrigues(np.array(turn, float))[0]
        warp = lens @ np.column_stack((rotation[:, :2], place)) @ board_from_texture
        picture = cv2.warpPerspective(np.uint8(texture), warp, (640, 480), borderValue=220)
        cv2.imwrite(str(folder / f"{index}.png"), cv2.GaussianBlur(picture, (0, 0), 1))


PLACES = [(x, y, 0.6 + x) for x in (-0.08, 0, 0.12) for y in (-0.06, 0.06)]


@pytest.mark.parametrize("name", ["opencv_left", "picam_v2", "stereopi_fisheye_left"])
def test_real_cameras_are_within_one_percent_of_opencv(calibrate, shared_data, tmp_path, name):
    folder = shared_data / "chessboard" / name
    known = json.loads((folder / "expected.json").read_text())
    model, peer = known["model"].split()[0], known["opencv_reference_run"]
    result = calibrate(folder, "--board", "9x6", "--square", 0.025, "--model", model, "--json").json
    assert [result["fx"], result["fy"]] == pytest.approx(peer["fx_fy_cx_cy"][:2], rel=0.01)
    assert result["rms_px"] == pytest.approx(peer["rms_px"], rel=0.2)
    assert result["images_used"] >= peer["boards_found"] - 1
    camera = read_camera(tmp_path / "lens.json")
    assert (camera.fx, camera.model) == (result["fx"], model)


def test_a_known_lens_is_recovered_within_the_stated_uncertainty(calibrate, tmp_path):
    turns = [(0.5, 0, 0), (-0.5, 0, 0), (0, 0.5, 0), (0, -0.5, 0), (0.4, 0.4, 1), (-0.4, 0.3, 0)]
    draw_boards(tmp_path, zip(turns, PLACES, strict=True))
    result = calibrate(tmp_path, "--board", "6X9", "--json").json
    assert abs(result["fx"] - 600) < 3 * result["focal_sigma_px"] < 0.01 * 600
    assert 0.12 < result["coverage"] < 0.72  # one board spans up to 12 % of the picture


@pytest.mark.parametrize("model", ["pinhole", "fisheye"])
@pytest.mark.parametrize("turn", [(0, 0, 0), (0.4, 0, 0)])
def test_boards_that_are_all_parallel_are_refused(calibrate, tmp_path, turn, model):
    draw_boards(tmp_path, [(turn, place) for place in PLACES])
    assert calibrate(tmp_path, "--model", model).refused("tilted")


def test_bad_photos_are_dropped_with_their_reasons(calibrate, photos, shared_data):
    spare = cv2.imread(str(shared_data / "chessboard" / "opencv_left" / "left12.jpg"))
    y, x = np.indices((480, 640), np.float32)
    cv2.imwrite(str(photos / "bent.png"), cv2.remap(spare, x + 3 * np.sin(y / 25), y, 1))
    cv2.imwrite(str(photos / "small.png"), cv2.resize(spare, (480, 360)))
    cv2.imwrite(str(photos / "wall.png"), np.full((480, 640), 128, np.uint8))
    cv2.imwrite(str(photos / "dot.png"), np.zeros((1, 1), np.uint8))
    shutil.copyfile(photos / "left01.jpg", photos / "twin.JPG")
    (photos / "cut.jpg").write_bytes((photos / "left02.jpg").read_bytes()[:9000])
    (photos / "._left01.jpg").write_bytes(b"resource fork")
    result = calibrate(photos, "--json").json
    assert {Path(photo["file"]).stem: photo["reason"] for photo in result["dropped"]} == {
        "bent": "outlier",
        "small": "other size",
        "wall": "no board",
        "dot": "no board",
        "twin": "duplicate",
        "cut": "unreadable",
    }
    assert result["images_used"] == 6
    assert result["fx"] == pytest.approx(532.8, rel=0.01)


@pytest.mark.parametrize("board", ["10x7", "8x6", "7x5", "3x3"])
def test_a_wrong_board_size_is_told_the_right_one(calibrate, photos, board):
    assert calibrate(photos, "--board", board).refused(f"not {board}", "Use --board 9x6")


def test_copies_do_not_make_five_views_and_the_old_file_stays(calibrate, photos, tmp_path):
    for name in ("left05.jpg", "left06.jpg"):
        shutil.copyfile(photos / "left01.jpg", photos / name)
    (tmp_path / "lens.json").write_text("old")
    assert calibrate(photos).refused("5 good views", "there are 4", "duplicate: left05.jpg")
    assert (tmp_path / "lens.json").read_text() == "old"


def test_bad_arguments_are_refused(calibrate, cli, photos, tmp_path):
    assert calibrate(tmp_path / "gone").refused("no such folder")
    assert calibrate(tmp_path).refused("no photos")
    assert calibrate(photos, "--board", "9by6").refused("--board")
    assert calibrate(photos, "--square", 25).refused("--square", "metres")
    assert calibrate(photos, "--model", "fishy").refused("Did you mean 'fisheye'")
    assert cli("calibrate", "camera", photos, "--out", photos / "left01.jpg").refused("input")


def test_the_script_calibrates_too(photos, tmp_path):
    script = Path(__file__).parents[2] / "calibration" / "calibrate_camera.py"
    command = [sys.executable, script, photos, "--out", tmp_path / "lens.toml"]
    assert "6 of 6 photos used" in subprocess.check_output(command, text=True)
    assert read_camera(tmp_path / "lens.toml").fx == pytest.approx(532.8, rel=0.01)
