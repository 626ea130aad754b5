import cv2
import numpy as np
import pytest

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame
from cyberpilot.vision.odometry.tracker import FeatureTracker, Motion

CAMERA = Camera(660, 660, 727, 727, 329.5, 329.5)
TEXEL_M = 0.003


@pytest.fixture(scope="module")
def floor():
    noise = np.random.default_rng(1).normal(0, 300, (1200, 1200))
    return np.clip(128 + cv2.GaussianBlur(noise, (0, 0), 2.5), 0, 255).astype(np.uint8)


def looking_down(x_m=0.0, height_m=1.5, yaw_rad=0.0):
    return Pose((1.5 + x_m, 1.8, height_m), rotations.from_euler(np.pi, 0, yaw_rad))


def pixels_from_texels(pose):
    back = pose.inverse()
    plane = np.column_stack((rotations.to_matrix(back.rotation)[:, :2] * TEXEL_M, back.position_m))
    return CAMERA.matrix @ plane


def follow(floor, poses, gain=lambda n: 1):
    """Each frame's odometry, and how far each feature has moved on the floor, in metres."""
    tracker, rng, first, last = FeatureTracker(CAMERA), np.random.default_rng(2), {}, poses[0]
    for n, pose in enumerate(poses):
        warp = pixels_from_texels(pose)
        grey = cv2.warpPerspective(floor, warp, (660, 660)) * gain(n) + rng.normal(0, 3, (660, 660))
        frame = Frame(n / 15, grey.clip(0, 255).astype(np.uint8))
        odometry, last = tracker.track(frame, Motion(last, pose, 0.0)), pose
        x, y, w = np.linalg.solve(warp, (odometry.x_px, odometry.y_px, [1] * len(odometry.ids)))
        places_m = dict(zip(odometry.ids, TEXEL_M * (x + 1j * y) / w, strict=True))
        first = places_m | first
        yield odometry, [abs(place - first[i]) for i, place in places_m.items()]


def test_a_hover_keeps_its_keyframe_as_the_light_changes(floor):
    poses = [looking_down(0.02 * np.sin(n), yaw_rad=0.02 * np.sin(n / 2)) for n in range(20)]
    results = list(follow(floor, poses, gain=lambda n: 1 - 0.01 * n))
    assert not any(odometry.keyframe for odometry, _ in results[1:])
    assert np.median(results[-1][1]) < 0.0005


def test_features_stay_on_their_spots_in_a_fast_climbing_turn(floor):
    poses = [looking_down(0.08 * n, 0.6 + 0.04 * n, 0.12 * n) for n in range(12)]
    for odometry, slips_m in list(follow(floor, poses))[1:]:
        assert not odometry.poor_texture
        assert np.percentile(slips_m, 90) < 0.002  # a pixel at 1.5 m


@pytest.mark.parametrize("noise_grey", [3, 15])
def test_a_plain_floor_is_called_poor_however_noisy_the_camera(noise_grey):
    tracker, rng = FeatureTracker(CAMERA), np.random.default_rng(3)
    for n in range(4):
        grey = rng.normal(150, noise_grey, (660, 660)).astype(np.uint8)
        assert tracker.track(Frame(n / 15, grey)).poor_texture


def test_every_second_frame_is_passed_over_unless_the_view_moves_fast(floor):
    def tracked(step_m):
        tracker, grey = FeatureTracker(CAMERA), floor[:660, :660]
        motion = Motion(looking_down(), looking_down(step_m), 0.0)
        return [tracker.track(Frame(n / 30, grey), motion) is not None for n in range(2)]

    assert (tracked(0.01), tracked(0.1)) == ([True, False], [True, True])
