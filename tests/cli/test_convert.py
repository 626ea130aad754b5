import tomllib

import pytest
import yaml

from cyberpilot.formats.camera_file import read_camera


@pytest.fixture
def files(shared_data):
    return {
        "chain": shared_data / "calibration_files/kalibr/euroc_mav_imucam_chain.yaml",
        "unsized": shared_data / "calibration_files/opencv/tutorial_camera_params.yml",
        "field": shared_data / "marker_maps/wpilib/2023-chargedup.json",
        "photo": shared_data / "tags/frc2024/Amp_42in.jpg",
    }


def test_a_chosen_camera_goes_to_ours_and_on_to_ros(cli, files, tmp_path):
    assert cli("convert", f"{files['chain']}#cam1", ours := tmp_path / "a.toml").status == 0
    assert tomllib.loads(ours.read_text())["fx"] == 457.587
    assert cli("convert", ours, ros := tmp_path / "a.yaml", "--json").json["format"] == "ros"
    assert yaml.safe_load(ros.read_text())["camera_matrix"]["data"][:3] == [457.587, 0, 379.999]
    assert cli("convert", ros, back := tmp_path / "b.yaml", "--to", "cyberpilot").status == 0
    assert tomllib.loads(back.read_text())["cy"] == 255.238


def test_taking_the_first_of_several_cameras_is_said(cli, files, tmp_path):
    assert "using cam0" in cli("convert", files["chain"], tmp_path / "a").err


def test_what_a_file_lacks_can_be_given(cli, files, tmp_path):
    cli("convert", files["unsized"], out := tmp_path / "a", "--resolution", "640x480")
    assert read_camera(out).height == 480
    cli("convert", files["field"], out, "--size", 0.1524, "--family", "16h5")
    table = tomllib.loads(out.read_text())
    assert (table["family"], [tag["size_m"] for tag in table["tags"]]) == ("tag16h5", [0.1524] * 8)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("field", [], "no tag size"),
        ("field", ["--size", 152], "--size cannot be 152"),
        ("field", ["--to", "ros"], "this is a marker map"),
        ("unsized", [], "--resolution"),
        ("unsized", ["--resolution", "big"], "640x480"),
        ("chain", ["--resolution", "640x480"], "never rescaled"),
        ("chain", ["--size", 1], "this is a camera"),
        ("chain", ["--to", "rso"], "'ros'"),
        ("photo", [], "'image'"),
    ],
)
def test_a_refusal_writes_nothing(cli, files, tmp_path, name, options, words):
    assert cli("convert", files[name], tmp_path / "out", *options).refused(words)
    assert not list(tmp_path.iterdir())


def test_the_input_is_never_replaced(cli, files, tmp_path):
    (path := tmp_path / "rig.yaml").write_text(files["chain"].read_text())
    assert cli("convert", f"{path}#cam1", path).refused("also the input")


def test_detect_takes_a_missing_size_from_the_photo(cli, files, shared_data):
    photo = min((shared_data / "tags/wpilib").glob("*.jpg"))
    result = cli("detect", photo, "--camera", files["unsized"], "--size", 0.2, "--json")
    assert result.json["markers"][0]["pose"]["distance_m"] > 0
    assert "using 640x480" in result.err
    result = cli("detect", files["photo"], "--camera", files["unsized"], "--size", 0.2)
    assert result.refused("does not suit 1280x720")
