import contextlib
import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene, tag_panel
from cyberpilot.vision.families import tag_pattern
from cyberpilot.vision.finder import TagFinder
from cyberpilot.vision.tag_pose import tag_pose

CAMERA = Camera(400, 400, 500.0, 500.0, 199.5, 199.5)
FRC_M = 0.1651
ROW = "7 0.3 1 2 3 0.4 -0.7 1.1"


def layout(*ids, w=1):
    pose = {
        "translation": {"x": 1, "y": 2, "z": 3},
        "rotation": {"quaternion": {"W": w, "X": 0, "Y": 0, "Z": 0}},
    }
    return json.dumps({"tags": [{"ID": tag_id, "pose": pose} for tag_id in ids]})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "field.txt"

    def save(text, encoding="utf-8", newline="\n"):
        path.write_text(text, encoding, newline=newline)
        return path

    return save


def held_in(path):
    """Each tag's centre, size, and the directions of its right and its top, by its tool's rule."""
    if path.suffix == ".json":  # x out of the paper and z up, so y is to the viewer's right
        for tag in json.loads(path.read_text())["tags"]:
            at, q = tag["pose"]["translation"], tag["pose"]["rotation"]["quaternion"]
            _, right, up = Rotation.from_quat([q[key] for key in "XYZW"]).as_matrix().T
            yield tag["ID"], [at[key] for key in "xyz"], None, right, up
    else:  # tf's setRPY, about the fixed x, y and z; the top-left corner is at (-x, +y)
        for tag_id, size_m, x, y, z, yaw, pitch, roll in np.loadtxt(path, ndmin=2):
            right, up, _ = Rotation.from_euler("xyz", (roll, pitch, yaw)).as_matrix().T
            yield int(tag_id), [x, y, z], size_m, right, up


def pose_of(position_m, *axes):
    x, y, z, w = Rotation.from_matrix(np.column_stack(axes)).as_quat()
    return Pose(tuple(position_m), (w, x, y, z))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_every_real_map_gives_its_values(shared_data, cli, saved, encoding, newline):
    paths = sorted(shared_data.glob("marker_maps/*/*"))
    assert len(paths) >= 6
    for path in paths:
        found = cli("inspect", saved(path.read_text(), encoding, newline), "--json").json
        listed = [(tag["id"], tag["position"], tag["size_m"]) for tag in found["markers"]]
        assert (found["kind"], listed) == ("marker-map", sorted(t[:3] for t in held_in(path)))
        assert any("size is not in" in w for w in found["warnings"]) == (path.suffix == ".json")


@pytest.mark.parametrize(
    ("name", "tag_id", "family"),
    [
        ("clover/office.txt", 102, "DICT_4X4_250"),
        ("clover/cmit.txt", 55, "DICT_4X4_250"),
        ("clover/map.txt", 4, "DICT_4X4_250"),
        (None, 7, "DICT_4X4_250"),
        ("wpilib/2023-chargedup.json", 5, "tag16h5"),
        ("wpilib/2024-crescendo.json", 1, "tag36h11"),
        ("wpilib/2025-reefscape-welded.json", 4, "tag36h11"),  # leans forward
    ],
)
def test_a_tag_rendered_by_its_tools_rule_locates_the_camera(
    shared_data, saved, name, tag_id, family
):
    path = shared_data / "marker_maps" / name if name else saved(ROW)
    _, centre_m, own_m, right, up = next(tag for tag in held_in(path) if tag[0] == tag_id)
    size_m, out = own_m or FRC_M, np.cross(right, up)
    eye_m = centre_m + size_m * (3 * out + 1.5 * right + up)
    ahead = (centre_m - eye_m) / np.linalg.norm(centre_m - eye_m)
    across = np.cross(ahead, up + 0.5 * right)
    across /= np.linalg.norm(across)
    truth = pose_of(eye_m, across, np.cross(ahead, across), ahead)
    pattern = tag_pattern(family, tag_id)
    panel = tag_panel(pattern.cells, pattern.size_cells, size_m, pose_of(centre_m, right, up, out))
    renderer = Renderer(CAMERA, Effects(), np.random.default_rng(0))
    image = renderer.render(Scene([panel]), lambda t_s: truth, 0.0)

    given_family = family if family == "tag16h5" else None
    room = read_marker_map(path, size_m=None if own_m else FRC_M, family=given_family)
    with TagFinder(room.family, 1) as finder:
        (marker,) = finder.find(image)
    tag = room.tags[marker.id]
    found = tag.world_from_tag @ tag_pose(marker, CAMERA, tag.size_m).best.camera_from_tag.inverse()
    assert found.position_m == pytest.approx(eye_m, abs=0.01)
    assert abs(np.dot(found.rotation, truth.rotation)) > np.cos(np.radians(0.5) / 2)


def test_a_photo_of_the_real_field_puts_the_camera_upright_before_the_speaker(shared_data):
    """The photographer gives 143 in from the speaker's base, and a height of 29.75 in."""
    field = read_marker_map(shared_data / "marker_maps/wpilib/2024-crescendo.json", size_m=FRC_M)
    with TagFinder(field.family, 1) as finder:
        markers = finder.find(read_image(shared_data / "tags/frc2024/SpeakerCenter_143in.jpg"))
    assert len(markers) >= 2
    points_m = np.vstack([field.tags[marker.id].corners_m() for marker in markers])
    pixels = np.vstack([marker.corners_px for marker in markers])
    lens = Camera(1280, 720, 1130, 1130, 640, 360)  # a LifeCam's 68.5° diagonal, roughly
    _, turn, shift = cv2.solvePnP(points_m, pixels, lens.matrix, None, flags=cv2.SOLVEPNP_SQPNP)
    turn = cv2.Rodrigues(turn)[0]
    assert np.abs(lens.project(points_m @ turn.T + shift.T) - pixels).max() < 3
    assert turn[1, 2] < -0.8
    assert 0 < (-turn.T @ shift)[0, 0] < 16.5


@pytest.mark.parametrize(
    "text",
    [
        "7\t0.3\t1.5\t2",
        "\n  # a remark\n7 0.3  1.5 2 0 # another\n\n",
        "ID,Length,X,Y\n7,0.3,1.5,2,,\n",
        "7;0,3;1,5;2",
        "7\t0,3\t1,5\t2",
        "7, 0.3, 1.5, 2",
    ],
)
def test_a_clover_row_may_be_short_or_from_a_spreadsheet(saved, text):
    tag = read_marker_map(saved(text)).tags[7]
    assert (tag.size_m, tag.world_from_tag) == (0.3, Pose((1.5, 2, 0)))


def test_size_and_family_fill_the_gaps_of_our_own_map(saved):
    path = saved('# id length x y\n[[tags]]\nid = 3\nposition_m = [0, 0, 0]\non = "floor"')
    room = read_marker_map(path, size_m=0.2, family="16h5")
    assert (room.family, room.tags[3].size_m) == ("tag16h5", 0.2)
    with pytest.raises(InputError, match="its family is tag25h9, not tag16h5"):
        read_marker_map(saved('family = "25h9"\n' + path.read_text()), size_m=0.2, family="16h5")


@pytest.mark.parametrize(
    ("text", "size_m", "words"),
    [
        (f"{ROW}\n#\n{ROW}", None, "id 7 is in both line 1 and line 3"),
        (layout(4, 5, 4), FRC_M, r"id 4 is in both tags\[1\] and tags\[3\]"),
        (layout(4), None, "no tag size.*tag_size_m.*--size"),
        (layout(4), 165.1, "in metres"),
        (layout(4, w=0), FRC_M, "id 4 is not of length 1"),
        (layout(4).replace('"z"', '"h"'), FRC_M, "'pose.translation.z' is missing"),
        (layout(4).replace('"y"', '"x"'), FRC_M, "'x' is given twice"),
        (layout(4)[:-5], FRC_M, "line 1: not valid JSON"),
        ('{"tags": ' + "[" * 100_000, FRC_M, "too deep"),
        ("// ours\n" + layout(4), FRC_M, "line 1: not valid JSON"),
        (layout(), FRC_M, "no tags"),
        (ROW, 0.2, "its own tag sizes"),
        ("300 0.3 0 0", None, "DICT_4X4_250 has no id 300.*--family"),
        ("7\t0.3\t\t2\t0\t0\t0\t0", None, "line 1, column 3"),
        ("7 330 0 0", None, "line 1: 'length'"),
        ("7 0.3 0 0 0 90", None, "radians"),
        (f"{ROW}\n8 0.3 1", None, "line 2: 'y' is missing"),
        (f"{ROW}\n8 0.3 1 2 z", None, "line 2, column 5"),
        (f"{ROW}\n{ROW} 1", None, "line 2: too many"),
        ("".join(f"{n} 0.3 0 0\n" for n in range(10_001)), None, "more than 10000"),
    ],
    ids=range(20),
)
def test_a_faulty_map_is_refused_by_name(saved, text, size_m, words):
    with pytest.raises(InputError, match=f"field.txt.*{words}"):
        read_marker_map(saved(text), size_m=size_m)


@given(st.sampled_from([f"{ROW}\n1{ROW}", layout(1, 2)]), st.integers(0, 300), st.text(max_size=3))
def test_any_damage_is_read_or_refused(saved, text, index, noise):
    index %= len(text)
    with contextlib.suppress(InputError):
        assert read_marker_map(saved(text[:index] + noise + text[index + 1 :]), size_m=0.3).tags
