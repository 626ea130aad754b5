from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cyberpilot.calibration.album import Album
from cyberpilot.calibration.board import Board
from cyberpilot.calibration.views import View
from cyberpilot.config.editing import update_settings
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene, tag_panel
from tests.calibration.stand_ins import LENS, Person, pose_of, workbench

FACING_US = Rotation.from_euler("x", 180, degrees=True)
# Turning about the camera's y takes the board's left away, and about its x the bottom.
TILTS_DEG = {"left": (0, 30), "right": (0, -30), "top": (-30, 0), "bottom": (30, 0)}


def held(x=0.0, y=0.0, range_m=0.6, tilt_deg=(0, 0)):
    turn = Rotation.from_euler("xy", tilt_deg, degrees=True) * FACING_US
    return pose_of((x * range_m, y * range_m, range_m), turn)


TOUR = [
    *(held(range_m=0.45, tilt_deg=tilt) for tilt in TILTS_DEG.values()),
    *(held(x, y) for y in (-0.28, -0.1, 0.1, 0.28) for x in (-0.22, 0, 0.22)),
    held(range_m=0.33),
]


class BoardCamera:
    """Sees each pose for four frames, at five frames a second."""

    def __init__(self, clock, poses, speed_m_s=0.0, blur_px=0.7, squares=(7, 10), then=None):
        cells = np.pad(np.indices(squares).sum(axis=0) % 2 * 255, 1, constant_values=255)
        self.scene = Scene([tag_panel(cells, 1, 0.025, Pose())])
        self.renderer = Renderer(LENS, Effects(), np.random.default_rng(0))
        self.clock, self.speed_m_s, self.blur_px, self.then = clock, speed_m_s, blur_px, then
        self.poses, self.closed = (pose for pose in poses for _ in range(4)), False

    def capture(self, timeout_s):
        self.clock.sleep(0.2)
        if (pose := next(self.poses, None)) is None:
            if self.then:
                raise self.then
            return None
        t_s = self.clock.now_s
        swayed = Pose((self.speed_m_s * abs(t_s % 2 - 1), 0, 0)) @ pose
        image = self.renderer.render(self.scene, lambda _: swayed.inverse(), t_s)
        return Frame(t_s, cv2.GaussianBlur(image, (0, 0), self.blur_px))

    def close(self):
        self.closed = True


@pytest.fixture
def calibrate(calibrate_on, settings, clock):
    def run(camera, *options):
        run.person = Person()
        bench = workbench(settings, run.person, clock, open_camera=lambda *_: camera)
        return calibrate_on(bench, "camera", "--live", *options)

    return run


def test_an_interrupted_tour_is_carried_on_and_gives_the_lens(calibrate, settings, clock):
    update_settings(settings, {"files.camera": "lens.toml"})
    (lens := settings.with_name("lens.toml")).write_text("an older one")
    camera = BoardCamera(clock, TOUR[:6], speed_m_s=0.003, then=KeyboardInterrupt)
    assert calibrate(camera).status == 130
    folder = settings.with_name("lens-photos-1")
    assert str(folder) in calibrate.person.heard[0]
    assert (len(list(folder.iterdir())), lens.read_text(), camera.closed) == (
        6,
        "an older one",
        True,
    )

    result = calibrate(BoardCamera(clock, TOUR[5:], speed_m_s=0.003), folder, "--json").json
    assert "bottom right" in calibrate.person.statuses[0]
    assert (result["warnings"], result["dropped"]) == ([], [])
    found = read_camera(lens)
    assert (found.fx, found.fy) == pytest.approx((727, 727), rel=0.003)
    assert (found.cx, found.cy) == pytest.approx((329.5, 329.5), abs=2)


@pytest.mark.parametrize(
    ("trouble", "words", "photos"),
    [
        ({"speed_m_s": 0.05}, "hold it still", 0),
        ({"blur_px": 2.2}, "blurred", 0),
        ({"squares": (5, 6)}, "no board with 9x6", 0),
        ({}, "adds nothing", 1),
        ({"then": DeviceError("The camera has stopped.")}, "has stopped", 1),
    ],
)
def test_only_still_sharp_and_new_views_are_taken(
    calibrate, settings, clock, trouble, words, photos
):
    assert calibrate(BoardCamera(clock, [held()] * 2, **trouble)).refused(words)
    assert len(list(settings.parent.glob("*/*.png"))) == photos
    assert not settings.with_name("camera.toml").exists()


def test_photos_of_another_size_are_not_added_to(calibrate, clock, shared_data):
    folder = shared_data / "chessboard" / "opencv_left"
    assert calibrate(BoardCamera(clock, []), folder).refused("640x480", "660x660")


def test_the_settings_cannot_be_the_output(calibrate, settings, clock):
    assert calibrate(BoardCamera(clock, []), "--out", settings).refused("another name")


@pytest.mark.parametrize("name", ["rig.yaml", "rig.yaml#cam1"])
@pytest.mark.parametrize(
    "held_in_it",
    [b"cam0:\n  camera_model: pinhole\n", b"<opencv_storage/>", b"PK\3\4\0\0\0\x93"],
    ids=["yaml", "xml", "binary"],
)
def test_another_tools_calibration_is_never_replaced(calibrate, settings, clock, name, held_in_it):
    update_settings(settings, {"files.camera": name})
    (rig := settings.with_name("rig.yaml")).write_bytes(held_in_it)
    for options in ((), ("--out", rig)):
        assert calibrate(BoardCamera(clock, []), *options).refused("another tool's", "--out")
    assert rig.read_bytes() == held_in_it
    beside = settings.with_name("lens.toml")
    assert calibrate(BoardCamera(clock, []), "--out", beside).refused("no pictures")


def test_without_live_a_folder_and_an_output_are_needed(cli, tmp_path):
    assert cli("calibrate", "camera").refused("--live")
    assert cli("calibrate", "camera", tmp_path).refused("--out")


@pytest.mark.parametrize("side", TILTS_DEG)
@pytest.mark.parametrize("focal_px", [400, 900])
def test_a_tilt_is_named_by_its_far_side_whatever_the_lens_and_corner_order(side, focal_px):
    corners_m = Board(9, 6, 0.025).corners_m() - (0.1, 0.0625, 0)
    lens = replace(LENS, fx=focal_px, fy=focal_px)
    grid = lens.project(held(tilt_deg=TILTS_DEG[side]).apply_all(corners_m)).reshape(6, 9, 2)
    others = ", ".join(other for other in TILTS_DEG if other != side)
    for ordered in (grid, grid[::-1], grid[::-1, ::-1]):
        assert Album((660, 660), [View(None, ordered)]).missing()[1].endswith(f"at the {others}")
