import cv2
import numpy as np
import pytest

from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.vision.stereo import StereoMatcher

PLAIN = Camera(320, 240, 250.0, 250.0, 159.5, 119.5)
BESIDE = Pose((-0.1, 0.0, 0.0))


def photograph(camera, left_from_camera, wall_m):
    """A speckled wall square to the left camera."""
    paint = cv2.GaussianBlur(np.random.default_rng(8).uniform(0, 255, (600, 600)), (0, 0), 1.2)
    pixels = np.mgrid[: camera.height, : camera.width][::-1].reshape(2, -1).T
    rays = np.c_[camera.normalise(pixels), np.ones(len(pixels))]
    rays = rays @ rotations.to_matrix(left_from_camera.rotation).T
    eye = np.array(left_from_camera.position_m)
    on_wall = eye + rays * (wall_m - eye[2]) / rays[:, 2:]
    texels = (300 + 150 * on_wall[:, :2]).astype(np.float32).reshape(camera.height, -1, 2)
    return cv2.remap(paint, texels, None, cv2.INTER_LINEAR).astype(np.uint8)


def test_the_real_pair_meets_its_target(cli, shared_data):
    result = cli("bench", "stereo", "--data", shared_data, "--json").json
    assert result["covered_share"] >= 0.85
    assert result["within_2_percent_share"] >= 0.90


@pytest.mark.parametrize("model", ["pinhole", "fisheye"])
def test_a_crooked_distorted_pair_finds_a_wall_where_it_is(model):
    left = Camera(320, 240, 250.0, 252.0, 155.0, 123.0, model, (-0.1, 0.02, 0.0, 0.0))
    right = Camera(320, 240, 256.0, 255.0, 166.0, 116.0, model, (-0.07, 0.01, 0.0, 0.0))
    left_from_right = Pose((0.1, 0.006, -0.008), rotations.from_euler(0.02, -0.03, 0.04))
    matcher = StereoMatcher(left, right, left_from_right.inverse(), 0.5, 280)
    pictures = photograph(left, Pose(), 1.5), photograph(right, left_from_right, 1.5)
    depth_m = matcher.depth(0.0, *pictures).depth_m
    v, u = np.nonzero(np.isfinite(depth_m))
    points_m = np.c_[matcher.lens.normalise(np.c_[u, v]), np.ones(len(u))] * depth_m[v, u, None]
    assert len(u) > 0.7 * depth_m.size
    assert np.quantile(abs(matcher.left_from_lens.apply_all(points_m)[:, 2] - 1.5), 0.95) < 0.04


@pytest.mark.parametrize("noise_levels", [0, 1, 3])
def test_a_plain_wall_is_a_hole_and_never_open_air(noise_levels):
    pictures = np.random.default_rng(9).normal(128, noise_levels, (2, 240, 320)).astype(np.uint8)
    depth_m = StereoMatcher(PLAIN, PLAIN, BESIDE, 0.5, 320).depth(0.0, *pictures).depth_m
    assert np.isnan(depth_m).mean() > 0.98


@pytest.mark.parametrize(
    ("x_m", "words"), [(0.1, "left camera first"), (-60, "metres"), (0, "0 m")]
)
def test_a_swapped_or_misscaled_pair_is_refused(x_m, words):
    with pytest.raises(InputError, match=words):
        StereoMatcher(PLAIN, PLAIN, Pose((x_m, 0.0, 0.0)), 0.5, 320)
