import cv2
import numpy as np
import pytest

from cyberpilot.geometry.camera import Camera
from cyberpilot.vision.blobs import ball_centre_m, find_blobs

LENS = Camera(640, 400, 400.0, 400.0, 319.5, 199.5)


def blank():
    return np.zeros((400, 640), np.uint8)


@pytest.mark.parametrize(
    "centre_m", [(0, 0, 3), (6, -2, 10), (-0.9, 0.4, 1.6), (0, 0.2, 0.75), (1, 1, 20)]
)
def test_a_ball_is_placed_off_the_axis_and_when_the_frame_cuts_it(centre_m):
    y, x = np.indices((400, 640))
    rays = np.dstack(((x - 319.5) / 400, (y - 199.5) / 400, np.ones(x.shape)))
    passing_m = np.linalg.norm(np.cross(rays, centre_m), axis=2) / np.linalg.norm(rays, axis=2)
    (blob,) = find_blobs(255 * (passing_m < 0.225).astype(np.uint8))
    error_m = np.linalg.norm(ball_centre_m(blob, LENS, 0.45) - centre_m)
    assert error_m < 0.04 * np.linalg.norm(centre_m)


def test_an_egg_with_a_string_and_a_glint_is_found():
    mask = cv2.ellipse(blank(), (200, 100), (40, 50), 0, 0, 360, 255, -1)
    cv2.line(mask, (200, 150), (210, 300), 255, 2)
    cv2.circle(mask, (190, 90), 10, 0, -1)
    (blob,) = find_blobs(mask)
    assert blob.box_px == pytest.approx((160, 50, 241, 151), abs=3)


def test_other_shapes_are_not():
    mask = cv2.rectangle(blank(), (10, 10), (70, 70), 255, -1)
    cv2.fillPoly(mask, [np.array(((100, 10), (180, 10), (140, 80)))], 255)
    cv2.ellipse(mask, (300, 50), (60, 20), 10, 0, 360, 255, -1)
    cv2.circle(mask, (450, 60), 40, 255, 4)
    cv2.circle(mask, (550, 60), 2, 255, -1)
    assert find_blobs(mask) == []
    assert find_blobs(blank() + 255) == []
