import shutil
from dataclasses import replace

import cv2
import numpy as np
import PIL.Image
import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.flightlog.records import Header
from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.formats.camera_file import write_camera
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Detections, Frame, ImuSample
from cyberpilot.vision.families import tag_pattern
from cyberpilot.vision.finder import as_markers
from tests.survey import rooms
from tests.survey.rooms import centres_m, held

CAMERA = replace(rooms.CAMERA, distortion=(0.0, 0.0, 0.0, 0.0))
TAGS = {i: tag for i, tag in rooms.room().items() if i in (0, 1, 3, 4)}
TAGS[4] = replace(TAGS[4], size_m=0.2)
POSES = [held((0.25 * n - 0.6, -1.9, 1.5), 40, 1.2 + 0.13 * n) for n in range(6)]
SIZES = ("--size", 0.16, "--sizes", "4=0.2")


def painted(pose, tags=TAGS):
    """By OpenCV's warp at thrice the size, so that nothing of ours but the patterns is in it."""
    canvas = np.full((3 * CAMERA.height, 3 * CAMERA.width), 220, np.uint8)
    for tag in tags.values():
        if (corners_px := rooms.corners_px(tag, pose, CAMERA)) is not None:
            cells = np.kron(tag_pattern("tag36h11", tag.id).cells, np.ones((20, 20), np.uint8))
            square = np.float32([(1, 1), (9, 1), (9, 9), (1, 9)]) * 20 - 0.5
            warp = cv2.getPerspectiveTransform(square, np.float32(3 * corners_px + 1))
            grey, size = cells.clip(30, 220), canvas.shape[::-1]
            cv2.warpPerspective(grey, warp, size, canvas, borderMode=cv2.BORDER_TRANSPARENT)
    return cv2.resize(canvas, (CAMERA.width, CAMERA.height), interpolation=cv2.INTER_AREA)


@pytest.fixture(scope="module")
def pictures():
    return [painted(pose) for pose in POSES]


@pytest.fixture
def desk(tmp_path, monkeypatch, pictures):
    monkeypatch.chdir(tmp_path)
    write_camera(tmp_path / "camera.toml", CAMERA)
    (tmp_path / "photos").mkdir()
    for number, picture in enumerate(pictures):
        cv2.imwrite(f"photos/{number}.png", picture)
    return tmp_path


def assert_true_map(path):
    tags = read_marker_map(path).tags
    assert {i: tag.size_m for i, tag in tags.items()} == {i: t.size_m for i, t in TAGS.items()}
    assert centres_m(tags, TAGS) == pytest.approx(centres_m(TAGS, TAGS), abs=0.01)


def write_video(name, codec, pictures):
    writer = cv2.VideoWriter(name, cv2.VideoWriter.fourcc(*codec), 5, pictures[0].shape[::-1])
    for picture in pictures:
        writer.write(cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR))
    writer.release()


def test_photos_give_a_map_and_a_picture_and_bad_ones_are_named(cli, desk, pictures):
    exif = PIL.Image.Exif()
    exif[0x0112] = 6  # held upright: the pixels are still the sensor's
    PIL.Image.fromarray(pictures[0]).save("photos/0.png", exif=exif)
    cv2.imwrite("photos/turned.png", np.rot90(pictures[0]))
    (desk / "photos/cut.jpg").write_bytes(b"\xff\xd8\xff")
    outcome = cli("survey", "photos", "--camera", "camera.toml", *SIZES, "--json")
    (group,) = outcome.json["groups"]
    assert_true_map(desk / group["file"])
    assert PIL.Image.open(group["picture"]).format == "PNG"
    assert outcome.json["pictures"] == len(pictures) and outcome.json["held_out_rms_px"] < 0.5
    assert all(0 < marker["sigma_m"] < 0.01 for marker in group["markers"])
    cut, turned = outcome.json["warnings"]
    assert "cut.jpg" in cut and "turned.png is 600x800" in turned


def test_a_video_gives_the_map(cli, desk, pictures):
    write_video("walk é.mp4", "mp4v", pictures)
    outcome = cli("survey", "walk é.mp4", "--camera", "camera.toml", *SIZES, "--floor", "all")
    assert outcome.status == 0 and "the tags that you named" in outcome.out
    assert_true_map(desk / "markers.toml")


def test_a_video_that_is_cut_short_says_so(cli, desk, pictures):
    write_video("walk.avi", "MJPG", 2 * pictures)
    whole = (desk / "walk.avi").read_bytes()
    (desk / "walk.avi").write_bytes(whole[: len(whole) * 2 // 3])
    outcome = cli("survey", "walk.avi", "--camera", "camera.toml", *SIZES)
    assert "of about 12 frames could be read" in outcome.out and not outcome.err


def test_a_log_gives_camera_sizes_and_gravity_and_its_pictures_add_tags(cli, desk, pictures):
    mapped = {i: rooms.moved(TAGS[i], (5, i, 1)) for i in (0, 1, 3)}  # a map that is far out
    settings = Settings.model_validate({"camera": {"trim_deg": (0, 40, 0)}})
    body = rotations.inverse(mount.body_from_camera("forward", (0, 40, 0)))
    tracked = rooms.photograph([TAGS[i] for i in mapped], POSES, noise_px=0.05, camera=CAMERA)
    header = Header(settings, CAMERA, MarkerMap("tag36h11", mapped))
    with LogWriter(desk / "flight.mcap", header) as log:
        for second, (pose, shot) in enumerate(zip(POSES, tracked, strict=True)):
            body_from_world = rotations.inverse(rotations.multiply(pose.rotation, body))
            force = rotations.rotate(body_from_world, (0.1, 0, 9.81))
            for tick in range(100):
                log.write(ImuSample(second + tick / 100, (0.0, 0.0, 0.0), force))
            markers = as_markers(zip(shot.ids, shot.corners_px.tolist(), strict=True))
            log.write(Detections(second + 0.99, markers))
            log.write(Frame(second + 0.99, pictures[second]))
    assert cli("survey", "flight.mcap").refused("tag 4", "--sizes 4=")
    outcome = cli("survey", "flight.mcap", "--sizes", "4=0.2", "--json")
    assert outcome.json["groups"][0]["level"]["by"] == "gravity"
    assert outcome.json["pictures"] == len(POSES)
    assert_true_map(desk / "markers.toml")


def test_each_group_has_its_file_and_nothing_is_replaced_unasked(cli, desk):
    (desk / "apart").mkdir()
    for number, pose in enumerate(POSES):
        part = {i: TAGS[i] for i in ((0, 1) if number < 3 else (3, 4))}
        cv2.imwrite(f"apart/frame{number + 8}.png", painted(pose, part))
    options = ("--camera", "camera.toml", *SIZES, "--floor", "all")
    outcome = cli("survey", "apart", *options, "--origin", 3)
    assert "from frame10.png (tags 0, 1) to frame11.png (tags 3, 4)" in outcome.out
    assert list(read_marker_map(desk / "markers.toml").tags) == [3, 4]
    assert list(read_marker_map(desk / "markers-group2.toml").tags) == [0, 1]
    before = (desk / "markers.toml").read_bytes()
    assert cli("survey", "photos", *options).refused("markers.toml", "--force")
    assert (desk / "markers.toml").read_bytes() == before
    outcome = cli("survey", "photos", *options, "--force")
    assert "markers-group2.toml is from an earlier survey" in outcome.out
    assert_true_map(desk / "markers.toml")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("photos --size 0.16", ["--camera"]),
        ("photos --camera camera.toml", ["--size"]),
        ("photos --camera camera.toml --size 160", ["--size", "metres"]),
        ("photos --camera camera.toml --size nan", ["--size"]),
        ("photos --camera small.toml --size 0.16", ["0.png", "800x600", "640x480"]),
        ("photos --sizes 4:0.2", ["--sizes", "100-103=0.04"]),
        ("photos --sizes 4=0.2 --sizes 3-5=0.1", ["tag 4", "two sizes"]),
        ("photos --floor 9999", ["--floor", "586"]),
        ("photos --floor 0-3 --walls 3", ["both", "tag 3"]),
        ("photos --origin-height 1", ["--origin ID"]),
        ("photos --family tag99", ["tag99"]),
        ("photos/0.png --camera camera.toml --size 0.16 --family 25h9", ["no tag25h9 tag"]),
        ("photos/0.png --camera camera.toml --size 0.16 --origin 77", ["--origin", "77"]),
        ("photos --camera camera.toml --out camera.toml --force", ["also the input"]),
        ("photos --out photos/0.toml --force", ["0.png", "also the input"]),
        ("photos --out photos", ["--out"]),
        ("missing.mp4", ["missing.mp4", "no such file"]),
        ("empty", ["no photos"]),
        ("camera.toml", ["not a video"]),
        ("broken.mp4 --camera camera.toml --size 0.16", ["broken.mp4", "no frame"]),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, desk, arguments, words):
    write_camera(desk / "small.toml", replace(CAMERA, width=640, height=480))
    (desk / "empty").mkdir()
    (desk / "broken.mp4").write_bytes(b"\0\0\0\x18ftypisom" + bytes(500))
    before = sorted(desk.rglob("*"))
    outcome = cli("survey", *arguments.split())
    assert outcome.refused(*words) and outcome.err.count("\n") == 1
    assert sorted(desk.rglob("*")) == before


def test_a_name_with_a_line_break_stays_a_comment_in_the_map(cli, desk):
    shutil.copy("camera.toml", "photos/a\nfamily = 1 $x_$.jpg")
    assert cli("survey", "photos", "--camera", "camera.toml", *SIZES, "--out", "$x_$").status == 0
    assert_true_map(desk / "$x_$")
