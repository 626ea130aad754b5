import cv2
import numpy as np
import pytest

from cyberpilot.config.colour import ColourRange
from cyberpilot.errors import InputError
from cyberpilot.vision.colour import colour_at, colour_problem, mask_of

SKY = (215, 160, 110)


def scene(bgr):
    picture = np.full((120, 160, 3), SKY, np.uint8)
    picture[80:] = (48, 112, 62)
    return cv2.circle(picture, (60, 40), 25, bgr, -1)


@pytest.mark.parametrize("bgr", [(30, 20, 200), (20, 30, 200), (30, 215, 240), (245, 245, 245)])
def test_a_click_gives_a_range_that_holds_the_thing_alone(bgr):
    picture = scene(bgr)
    mask = mask_of(picture, colour_at(picture, 60, 40))
    assert np.array_equal(mask > 0, (picture == bgr).all(axis=2))


def test_a_red_holds_both_ends_of_the_hues_and_its_shade():
    colour = colour_at(scene((20, 20, 200)), 60, 40)
    others = np.array([[(35, 20, 200), (20, 35, 200), (14, 14, 140), (20, 120, 200)]], np.uint8)
    assert mask_of(others, colour).tolist() == [[255, 255, 255, 0]]


def test_a_click_on_a_glint_gives_the_colour_round_it():
    picture = cv2.circle(scene((20, 200, 20)), (60, 40), 6, (255, 255, 255), -1)
    assert colour_at(picture, 60, 40).hue_deg == pytest.approx(120, abs=2)


@pytest.mark.parametrize(
    ("picture", "x_px", "words"),
    [
        (scene((20, 20, 200)), 159, "matches 5[0-9]% of the picture"),
        (scene((5, 5, 5)), 60, "too dark"),
        (scene((20, 20, 200))[..., 0], 60, "grey"),
    ],
    ids=["sky", "dark", "grey"],
)
def test_a_click_that_would_pick_nothing_out_is_refused(picture, x_px, words):
    with pytest.raises(InputError, match=words):
        colour_at(picture, x_px, 40)


def test_a_kept_range_is_judged_by_the_picture():
    blue = ColourRange(hue_deg=210, hue_within_deg=20, saturation=(0.2, 1), value=(0.2, 1))
    assert "Pick colour" in colour_problem(scene((20, 20, 200)), blue)
    assert colour_problem(scene((20, 20, 200))[70:], blue) is None
