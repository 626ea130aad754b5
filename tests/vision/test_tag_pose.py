import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Marker
from cyberpilot.vision.tag_pose import tag_pose

PINHOLE = Camera(660, 660, 727, 725, 331, 328, distortion=(-0.05, 0.01, 0.001, 0))
FISHEYE = Camera(660, 660, 250, 251, 331, 328, "fisheye", (-0.02, 0.01, 0, 0))


def seen(camera, pose, size_m=0.3):
    return Marker(0, tuple(map(tuple, camera.project(pose.apply_all(tag_corners_m(size_m))))))


def facing_camera(position_m, slant_rad, turn_rad=0.0):
    turned = Pose(rotation=rotations.from_yaw(turn_rad))
    return Pose(position_m, rotations.from_euler(math.pi, slant_rad, 0)) @ turned


@given(
    st.sampled_from([PINHOLE, FISHEYE]),
    st.floats(-0.3, 0.3),
    st.floats(0.7, 5),
    st.floats(-1, 1),
    st.sampled_from([0, 1, math.pi / 2, math.pi]),
)
def test_exact_corners_give_back_the_pose(camera, sideways, depth_m, slant_rad, turn_rad):
    truth = facing_camera((sideways * depth_m, 0, depth_m), slant_rad, turn_rad)
    found = tag_pose(seen(camera, truth), camera, 0.3).best.camera_from_tag
    assert found.position_m == pytest.approx(truth.position_m, abs=1e-3)
    assert np.linalg.norm(rotations.to_rotation_vector((truth.inverse() @ found).rotation)) < 0.01


def test_a_fisheye_places_a_tag_sixty_degrees_off_its_axis():
    truth = facing_camera((1.73, 0, 1), 0.5)
    found = tag_pose(seen(FISHEYE, truth), FISHEYE, 0.3).best.camera_from_tag
    assert found.position_m == pytest.approx(truth.position_m, abs=1e-3)


def test_a_far_tag_is_ambiguous_and_a_near_one_is_not():
    far, near = (
        tag_pose(seen(PINHOLE, facing_camera((0, 0, depth_m), 0.4)), PINHOLE, 0.3)
        for depth_m in (8, 0.8)
    )
    assert (far.ambiguous, near.ambiguous) == (True, False)
    normal = rotations.rotate(far.other.camera_from_tag.rotation, (0, 0, 1))
    assert normal[0] == pytest.approx(math.sin(0.4), abs=0.03)  # the true one leans the other way


def test_corners_beyond_the_lens_model_give_no_pose():
    assert tag_pose(Marker(0, ((0, 0), (20, 0), (20, 20), (0, 20))), FISHEYE, 0.3) is None
