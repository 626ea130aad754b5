import cv2
import numpy as np
import pytest

from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.props.labels import TYPEFACES, label_panel
from cyberpilot.sim.props.rovers import Rover
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene
from cyberpilot.vision.digits import Label, Reading, Vote, read_digits, read_label
from cyberpilot.vision.finder import TagFinder

LENS = Camera(480, 480, 280, 280, 239.5, 239.5, "pinhole", (-0.05, 0, 0, 0))
LABEL = Label(0.19, (0.0, -0.165), (0.32, 0.065))
ILLEGIBLE = (None,) * 10


def readings(text, typeface, height_m, count=4, aside_m=0.0, **effects):
    """From any heading, tilted and moving, through a noisy lens."""
    rng = np.random.default_rng(list(typeface.encode()))
    paper = label_panel(text, typeface, LABEL.size_m, Pose((0.002, -0.167, 0.001)))
    rover = Rover("DICT_4X4_50", 23, (-0.17, -0.17, 0.17, 0.17), rng, 0, [paper])
    scene, finder = Scene(rover.shapes), TagFinder("DICT_4X4_50", run_all=map)
    renderer = Renderer(LENS, Effects(**effects), rng)
    for _ in range(count):
        trim_deg = (*rng.uniform(-8, 8, 2), rng.uniform(0, 360)) if not aside_m else (0, 0, 0)
        turn = rover.pose @ Pose((0, aside_m, height_m), mount.body_from_camera("down", trim_deg))
        image = renderer.render(scene, lambda t_s, at=turn: Pose((0.3 * t_s, 0, 0)) @ at, 0.0)
        (marker,) = finder.find(image)
        yield read_label(image, LENS, marker, LABEL)


def printed(text, typeface="DejaVuSans"):
    page = label_panel(text, typeface, LABEL.size_m, Pose()).material.image
    return cv2.resize(page.astype(np.uint8), (360, 80), interpolation=cv2.INTER_AREA)


def voted(each):
    vote = Vote(10)
    for reading in each:
        vote.add(reading)
    return vote.digits


@pytest.mark.parametrize("typeface", [*TYPEFACES, "STIXGeneral", "cmtt10", "cmr10"])
def test_every_digit_is_read_in_typefaces_that_the_reader_does_not_have(typeface):
    assert voted(readings("7408153962", typeface, 0.75)) == "7408153962"


def test_narrow_ones_at_the_ends_do_not_shift_the_row():
    assert voted(readings("1100811691", "DejaVuSans", 0.75)) == "1100811691"


def test_it_reads_in_dim_light_with_thrice_the_noise_and_more_blur():
    worse = {"noise_grey": 9, "brightness": 0.5, "blur_px": 1.1}
    assert voted(readings("7408153962", "cmss10", 0.65, 6, **worse)) == "7408153962"


def test_from_too_high_it_says_illegible():
    assert {it.digits for it in readings("7408153962", "DejaVuSans", 1.4)} == {ILLEGIBLE}


@pytest.mark.parametrize("blur_px", [1.5, 2.0, 2.5])
def test_a_blurred_label_is_never_voted_wrong(blur_px):
    each = readings("3856908365", "DejaVuSans", 0.75, 6, blur_px=blur_px)
    assert voted(each) in (None, "3856908365")


def test_a_label_that_the_picture_cuts_is_not_read():
    assert list(readings("7408153962", "DejaVuSans", 0.75, 1, aside_m=0.5)) == [None]


def test_a_shadow_across_the_label_is_not_ink():
    shade = np.interp(np.arange(360), (150, 190), (1.0, 0.45))
    picture = (printed("7408153962") * shade).astype(np.uint8)
    assert read_digits(picture, 10) == (7, 4, 0, 8, 1, 5, 3, 9, 6, 2)


@pytest.mark.parametrize("typeface", TYPEFACES)
@pytest.mark.parametrize(
    "text", ["74081539", "740815396", "108080861", "74081539621", "11111111111", "WAXY KEMPT", " "]
)
def test_anything_but_ten_digits_is_not_read_as_ten(text, typeface):
    picture = printed(text, typeface) if text.strip() else np.full((80, 360), 200, np.uint8)
    assert None in read_digits(picture, 10)


def test_a_vote_needs_three_alike_and_outvotes_one_slip():
    right, slip = (Reading(printed("0"), 300, (digit,) * 10) for digit in (8, 3))
    assert voted([right] * 2) is None
    assert voted([right] * 3 + [slip]) == "8" * 10
    assert voted([right] * 3 + [slip] * 2) is None
