import json
import math

import cv2
import pytest

from cyberpilot.formats.camera_file import write_camera
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from tests.vision.scenes import scene, square


@pytest.fixture
def photo(tmp_path):
    cv2.imwrite(
        str(tmp_path / "wall.png"), scene("tag36h11", [(4, square(99.5, 79.5, 60))], (200, 160))
    )
    return tmp_path / "wall.png"


@pytest.fixture
def camera(tmp_path):
    write_camera(tmp_path / "lens.toml", Camera(200, 160, 300, 300, 99.5, 79.5))
    return tmp_path / "lens.toml"


def test_json_is_a_line_for_each_image(cli, photo):
    lines = cli("detect", photo, photo, "--family", "tag36h11", "--json").out.splitlines()
    assert len(lines) == 2
    result = json.loads(lines[0])
    (marker,) = result["markers"]
    assert (result["file"], marker["id"]) == (str(photo), 4)
    assert marker["corners"][0] == pytest.approx((69.5, 49.5), abs=0.1)


def test_text_gives_the_distance(cli, photo, camera):
    assert "ahead 1.00" in cli("detect", photo, "--camera", camera, "--size", 0.2004).out


@pytest.mark.parametrize("turn_deg", [-70, -20, 30, 60])
def test_poses_in_real_photos_match_the_published_turn(cli, shared_data, tmp_path, turn_deg):
    name = f"duckietown_rotation/test_image_rotation_{turn_deg}.png"
    known = json.loads((shared_data / "tags" / "expected.json").read_text())[name]
    write_camera(lens := tmp_path / "lens", Camera(1056, 792, *known["fx_fy_cx_cy"]))
    result = cli("detect", shared_data / "tags" / name, "--camera", lens, "--size", 0.065, "--json")
    pose = result.json["markers"][0]["pose"]
    x, _, z = rotations.rotate(pose["rotation"], (0, 0, 1))
    assert math.degrees(math.atan2(x, -z)) == pytest.approx(turn_deg, abs=5)
    assert pose["position_m"] == pytest.approx(known["reference_t_camera_m"], abs=0.003)
    assert not pose["ambiguous"]


def test_drawings_replace_neither_photos_nor_each_other(cli, photo, tmp_path):
    (twin := tmp_path / "wall-tags.png").write_bytes(photo.read_bytes())
    assert cli("detect", photo, twin, "--annotate", tmp_path).status == 0
    assert twin.read_bytes() == photo.read_bytes()
    blue, _, red = cv2.imread(str(tmp_path / "wall-tags-2.png"))[50, 70]
    assert red > 200 > blue  # the dot on the top-left corner


def test_bad_input_gets_one_message_and_no_results(cli, photo, camera, tmp_path):
    (cut := tmp_path / "cut.png").write_bytes(photo.read_bytes()[:5000])
    write_camera(other := tmp_path / "other.toml", Camera(640, 480, 500, 500, 320, 240))
    assert cli("detect", photo, tmp_path / "gone.jpg", "--json").refused("gone.jpg", "no such")
    assert cli("detect", photo, cut).refused("cut.png", "corrupt")
    assert cli("detect", photo, "--family", "tag36h12").refused("Did you mean")
    assert cli("detect", photo, "--camera", camera).refused("--size")
    assert cli("detect", photo, "--camera", camera, "--size", "nan").refused("--size", "metres")
    assert cli("detect", photo, "--camera", other, "--size", 0.2).refused("200x160", "640x480")
