import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose

vectors = st.tuples(*[st.floats(-3, 3)] * 3)
quaternions = vectors.map(rotations.from_rotation_vector)
poses = st.builds(Pose, vectors, quaternions)


def peer(q):
    return Rotation.from_quat([*q[1:], q[0]])


def same(q, rotation):
    return (peer(q).inv() * rotation).magnitude() < 1e-7


@given(quaternions, quaternions, vectors)
def test_products_and_turned_vectors_match_scipy(a, b, v):
    assert same(rotations.multiply(a, b), peer(a) * peer(b))
    assert rotations.rotate(a, v) == pytest.approx(peer(a).apply(v), abs=1e-9)
    assert rotations.to_matrix(a) == pytest.approx(peer(a).as_matrix(), abs=1e-9)


@given(vectors)
def test_conversions_match_scipy_and_come_back(v):
    q = rotations.from_rotation_vector(v)
    assert same(q, Rotation.from_rotvec(v))
    assert same(rotations.from_matrix(peer(q).as_matrix()), peer(q))
    assert same(q, Rotation.from_rotvec(rotations.to_rotation_vector(q)))
    assert math.cos(rotations.tilt_of(q)) == pytest.approx(peer(q).as_matrix()[2, 2], abs=1e-9)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_euler_angles_are_yaw_then_pitch_then_roll(roll, pitch, yaw):
    q = rotations.from_euler(roll, pitch, yaw)
    assert same(q, Rotation.from_euler("ZYX", (yaw, pitch, roll)))
    assert rotations.to_euler(q) == pytest.approx((roll, pitch, yaw), abs=1e-7)


def test_slerp_takes_the_shorter_way():
    halfway = rotations.slerp(rotations.from_yaw(3.0), rotations.from_yaw(-3.0), 0.5)
    assert abs(rotations.yaw_of(halfway)) == pytest.approx(math.pi)


@given(poses, poses, vectors)
def test_poses_chain_and_invert(a, b, point):
    assert (a @ b).apply(point) == pytest.approx(a.apply(b.apply(point)), abs=1e-9)
    assert a.inverse().apply(a.apply(point)) == pytest.approx(point, abs=1e-9)
    assert a.apply_all(np.array([point]))[0] == pytest.approx(a.apply(point), abs=1e-9)


@pytest.mark.parametrize(
    ("facing", "looks", "picture_up"),
    [
        ("forward", (1, 0, 0), (0, 0, 1)),
        ("down", (0, 0, -1), (1, 0, 0)),
        ("up", (0, 0, 1), (-1, 0, 0)),
    ],
)
def test_camera_mounts_point_as_named(facing, looks, picture_up):
    body_from_camera = mount.body_from_camera(facing, (0, 0, 0))
    assert rotations.rotate(body_from_camera, (0, 0, 1)) == pytest.approx(looks, abs=1e-9)
    assert rotations.rotate(body_from_camera, (0, -1, 0)) == pytest.approx(picture_up, abs=1e-9)


@given(st.floats(-0.7, 0.7), st.floats(-0.7, 0.7), st.sampled_from(["pinhole", "fisheye"]))
def test_lenses_follow_their_formulas_and_invert(x, y, model):
    camera = Camera(660, 660, 400, 410, 330, 320, model, (-0.1, 0.0, 0.0, 0.0))
    radius = max(math.hypot(x, y), 1e-12)
    ideal = math.atan(radius) if model == "fisheye" else radius
    scale = ideal * (1 - 0.1 * ideal**2) / radius
    pixel = camera.project(np.array([[2 * x, 2 * y, 2.0]]))
    assert pixel[0] == pytest.approx((330 + 400 * scale * x, 320 + 410 * scale * y), abs=1e-6)
    assert camera.normalise(pixel)[0] == pytest.approx((x, y), abs=1e-6)
