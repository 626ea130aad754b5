"""Expected values come from OpenCV's own reader and from PyYAML."""

import contextlib
import re

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import read_camera, read_stereo_pair
from cyberpilot.formats.ros_camera_info import write_camera_info
from cyberpilot.geometry.camera import Camera

ROS = """image_width: 640
image_height: 480
camera_matrix: {rows: 3, cols: 3, data: [500, 0, 321, 0, 501, 239, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [0.1, -0.2, 1e-3, 0, 0.05]}
"""
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [500, 501, 321, 239]
  distortion_model: radtan
  distortion_coeffs: [0.1, -0.2, 0.001, 0]
  resolution: [640, 480]
"""
SAVED_AS = [("utf-8", "\n"), ("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r\n")]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("cameras") / "lens.txt"

    def save(text, encoding="utf-8", newline="\n"):
        path.write_text(text, encoding, newline=newline)
        return path

    return save


def plain_yaml(text):
    return yaml.safe_load(re.sub(r"%YAML.*|!!opencv-matrix", "", text))


def held_in(text):
    """Each camera's fx, fy, cx, cy, model, width and coefficients."""
    table = plain_yaml(text)
    if "cam0" in table:
        models = {"radtan": "pinhole", "equidistant": "fisheye"}
        return [
            [*c["intrinsics"], models[c["distortion_model"]], c["resolution"][0]]
            + c["distortion_coeffs"]
            for c in table.values()
        ]
    keys = [("camera_matrix", "distortion_coefficients"), ("M1", "D1"), ("M2", "D2")]
    return [
        [*(table[k]["data"][i] for i in (0, 4, 2, 5)), "pinhole", table.get("image_width")]
        + table[d]["data"]
        for k, d in keys
        if k in table
    ]


@pytest.mark.parametrize(("encoding", "newline"), SAVED_AS)
def test_every_real_calibration_gives_its_values(shared_data, cli, saved, encoding, newline):
    paths = sorted(shared_data.glob("calibration_files/*/*"))
    assert len(paths) >= 9
    for path in [*paths, shared_data / "chessboard/opencv_left/left_intrinsics.yml"]:
        found = cli("inspect", saved(path.read_text(), encoding, newline), "--json").json
        first, *others = (
            [*(c[key] for key in ("fx", "fy", "cx", "cy", "model", "width")), *c["distortion"]]
            for c in [found, *found.get("cameras", [found])]
        )
        assert (found["kind"], others) == ("camera", held_in(path.read_text())), path
        assert first == others[0]


def test_a_euroc_sensor_file_is_the_camchains_first_camera(shared_data):
    chain = shared_data / "calibration_files/kalibr/euroc_mav_imucam_chain.yaml"
    assert read_camera(shared_data / "sequences/euroc_mh05_flight/camera.yaml") == read_camera(
        chain
    )
    assert read_camera(chain.with_name(chain.name + "#cam1")).fx == 457.587
    with pytest.raises(InputError, match=r"no camera 'cam2'.*cam0, cam1"):
        read_camera(chain.with_name(chain.name + "#cam2"))


def test_a_hash_in_a_real_name_chooses_nothing(tmp_path):
    (path := tmp_path / "lens#2.yaml").write_text(ROS)
    assert read_camera(path).distortion == (0.1, -0.2, 0.001, 0, 0.05)


def test_each_way_of_giving_extrinsics_gives_the_same_pair(shared_data, saved):
    text = (shared_data / "calibration_files/kalibr/uzhfpv_indoor_imucam_chain.yaml").read_text()
    table = plain_yaml(text)
    expected = np.array(table["cam1"].pop("T_cn_cnm1"))
    from_imu = yaml.safe_dump(table)
    for camera in table.values():
        camera["T_imu_cam"] = np.linalg.inv(camera.pop("T_cam_imu")).tolist()
    for version in (text, from_imu, yaml.safe_dump(table)):
        pose = read_stereo_pair(saved(version)).right_from_left
        assert pose.apply((1, 2, 3)) == pytest.approx((expected @ (1, 2, 3, 1))[:3], abs=1e-6)


@pytest.mark.parametrize("suffix", [".yml", ".json"])
def test_a_stereo_pair_saved_by_opencv_reads_back(tmp_path, suffix):
    turn = cv2.Rodrigues(np.array([0.01, 0.02, -0.03]))[0]
    left = Camera(640, 480, 500, 501, 321, 239, distortion=(0.1, -0.2, 1e-5, 0, 0.3))
    right = Camera(640, 480, 510, 511, 318, 242, distortion=(0.2, -0.1, 0, 1e-5, 0))
    storage = cv2.FileStorage(str(path := tmp_path / f"rig{suffix}"), cv2.FILE_STORAGE_WRITE)
    for number, eye in enumerate((left, right), 1):
        storage.write(f"M{number}", eye.matrix)
        storage.write(f"D{number}", np.array(eye.distortion))
    storage.write("R", turn)
    storage.write("T", np.array([[-0.06], [0.0], [0.0]]))
    storage.release()
    pair = read_stereo_pair(path, (640, 480))
    assert (pair.left, pair.right) == (left, right)
    assert pair.right_from_left.apply((0, 0, 1)) == pytest.approx(turn[:, 2] + (-0.06, 0, 0))


def test_a_pair_needs_two_cameras_and_extrinsics(saved):
    with pytest.raises(InputError, match="no camera follows cam0"):
        read_stereo_pair(saved(KALIBR))
    with pytest.raises(InputError, match="where cam1 stands"):
        read_stereo_pair(saved(KALIBR + KALIBR.replace("cam0", "cam1")))


def test_a_missing_size_is_taken_only_from_pictures_that_suit_the_centre(saved):
    path = saved(ROS.split("\n", 2)[2])
    assert read_camera(path, (640, 480)).width == 640
    with pytest.raises(InputError, match=r"size is not in the file.*image_width"):
        read_camera(path)
    with pytest.raises(InputError, match="does not suit 1280x720"):
        read_camera(path, (1280, 720))


def test_opencvs_fisheye_switch_is_obeyed(saved):
    text = ROS.replace("distortion_model: plumb_bob", "fisheye_model: 1")
    camera = read_camera(saved(text.replace("0.05]", "0]")))
    assert (camera.model, camera.distortion) == ("fisheye", (0.1, -0.2, 0.001, 0))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROS.replace("plumb_bob", "double_sphere"), "unknown lens model 'double_sphere'"),
        (KALIBR.replace("pinhole", "omni").replace("[500", "[1, 500"), "cam0.*lens model 'omni'"),
        (KALIBR.replace("radtan", "fov"), "unknown lens model 'fov'"),
        (KALIBR.replace("radtan", "none"), "is not 0"),
        (KALIBR.replace("  distortion_model: radtan\n", ""), "pinhole's or a fisheye's"),
        (ROS.replace("plumb_bob", "equidistant"), "has 5 numbers"),
        (ROS.replace(", 0.05]", "]"), "declares 5 numbers but has 4"),
        (ROS.replace("500, 0,", "500, 2,"), "skew"),
        (ROS.replace("321, 0, 501, 239, 0, 0", "0, 0, 501, 0, 321, 239"), "row by row"),
        (ROS.replace("501", ".nan"), "finite"),
        (ROS.replace("image_height: 480", ""), "'height' is missing"),
        (ROS.rsplit("distortion_c")[0], "'distortion_coefficients' is missing"),
        ("name: something else", "'camera_matrix' is missing"),
        ('<?xml version="1.0"?>', "XML is not read"),
    ],
    ids=range(14),
)
def test_a_faulty_calibration_is_refused_by_name(saved, text, words):
    with pytest.raises(InputError, match=f"lens.txt.*{words}"):
        read_camera(saved(text))


@given(
    st.sampled_from([ROS, KALIBR]),
    st.integers(0, 40),
    st.sampled_from(["[]", "{}", "~", "true", "x", "1e999", "-1", "[[1]]", "{data: 1}", "9" * 400]),
)
def test_any_value_anywhere_is_read_or_refused(saved, text, index, value):
    places = list(re.finditer(r"(?<=: )[^\n{]+$|[\d.]+", text, re.MULTILINE))
    start, end = places[index % len(places)].span()
    with contextlib.suppress(InputError):
        assert read_camera(saved(text[:start] + value + text[end:])).fx > 0


@pytest.mark.parametrize(
    ("model", "distortion", "name", "count"),
    [
        ("pinhole", (0.1, -0.2, 1e-7, 0), "plumb_bob", 5),
        ("pinhole", (*[0.01] * 8, *[0] * 6), "rational_polynomial", 8),
        ("fisheye", (0.1, -0.2, 0.01, 0), "equidistant", 4),
    ],
)
def test_written_camera_info_projects_as_the_camera_does(tmp_path, model, distortion, name, count):
    camera = Camera(640, 480, 500.5, 501, 1000 / 3, 239, model, distortion)
    write_camera_info(path := tmp_path / "front cam.yaml", camera)
    table = yaml.safe_load(path.read_text())
    assert (table["camera_name"], table["distortion_model"]) == ("front_cam", name)
    assert table["distortion_coefficients"]["cols"] == count
    projection = np.reshape(table["projection_matrix"]["data"], (3, 4))
    assert projection.tolist() == np.column_stack((camera.matrix, np.zeros(3))).tolist()
    point_m = np.array([[0.4, -0.3, 1.0]])
    assert read_camera(path).project(point_m) == pytest.approx(camera.project(point_m), abs=1e-9)


def test_coefficients_that_ros_cannot_hold_are_not_dropped(tmp_path):
    with pytest.raises(InputError, match="thin-prism"):
        write_camera_info(tmp_path / "a", Camera(64, 48, 50, 50, 32, 24, distortion=(0.1,) * 12))
