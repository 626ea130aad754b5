"""The compiled arithmetic, against finite differences and the textbook's matrices."""

import numpy as np
import pytest

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import ATTITUDE, ERRORS, MOVING, TURN
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose

STEP = 1e-6


def random_belief(rng):
    belief = Belief()
    belief.state[:6] = rng.normal(size=6)
    belief.state[ATTITUDE : ATTITUDE + 4] = rotations.normalised(tuple(rng.normal(size=4)))
    return belief


def nudged(belief, error):
    other = belief.copy()
    other.state[:ERRORS] += error
    other.state[TURN : TURN + 3] = 0
    turn = rotations.from_rotation_vector(tuple(error[TURN : TURN + 3]))
    other.state[ATTITUDE : ATTITUDE + 4] = rotations.multiply(turn, belief.world_from_body)
    return other


@pytest.mark.parametrize("model", ["pinhole", "fisheye"])
def test_corners_give_opencvs_pixels_and_the_jacobian_of_finite_differences(model):
    rng = np.random.default_rng(1)
    lens = Camera(660, 660, 400, 410, 330, 320, model, (-0.1, 0.02, 0.0, 0.0))
    belief, mount = random_belief(rng), Pose((0.1, 0.2, -0.1), rotations.from_euler(1, 0.4, 2))
    ahead_m = tag_corners_m(0.4) + np.array((0.7, -0.5, 1.5))
    points_m = (Pose(tuple(belief.position_m), belief.world_from_body) @ mount).apply_all(ahead_m)
    off_px = rng.normal(size=(4, 2))
    pixels = (lens.project(ahead_m) + off_px)[:, None] + ((0, 0), (1, 0), (0, 1))
    rays, slots = lens.normalise(pixels).reshape(4, 6), np.array([belief.slot(0)])

    def project(at, times_s):
        mounting = np.array(mount.position_m + mount.rotation)
        return kernel.project(at.state, mounting, (0.3, -0.2, 0.5), points_m, slots, rays, times_s)

    assert project(belief, np.zeros(4))[1] == pytest.approx(off_px.ravel(), abs=0.01)
    times_s = rng.uniform(-0.007, 0.007, 4)
    jacobian, residual, _ = project(belief, times_s)
    for place, error in enumerate(np.eye(ERRORS) * STEP):
        slope = (residual - project(nudged(belief, error), times_s)[1]) / STEP
        # The gyro's errors have only the readout in which to act, and are left out.
        assert jacobian[:, place] == pytest.approx(slope, abs=4 if 6 <= place < MOVING else 0.05)


def test_the_covariance_is_carried_as_finite_differences_of_the_motion_are():
    rng = np.random.default_rng(2)
    tape = np.zeros((41, kernel.COLUMNS))
    tape[:, 0], tape[:, 1:7] = np.arange(41) * 0.005, (0.3, -0.5, 0.4, 1.0, -2.0, 9.0)

    def predicted(belief):
        belief = belief.copy()
        kernel.predict(belief.state, belief.covariance, (0.0, 0.0), tape, 41, 0.198)
        return belief

    def difference(a, b):
        error = (a.state - b.state)[:ERRORS]
        turn = rotations.multiply(a.world_from_body, rotations.inverse(b.world_from_body))
        error[TURN : TURN + 3] = rotations.to_rotation_vector(turn)
        return error

    start = random_belief(rng)
    root = rng.normal(size=(ERRORS, ERRORS))
    start.covariance = root @ root.T / ERRORS
    end = predicted(start)
    columns = [difference(predicted(nudged(start, e)), end) for e in np.eye(ERRORS) * STEP]
    transition = np.column_stack(columns) / STEP
    assert end.covariance == pytest.approx(transition @ start.covariance @ transition.T, abs=0.004)


def test_rows_fused_one_by_one_give_the_textbook_update():
    rng = np.random.default_rng(3)
    belief, root = random_belief(rng), rng.normal(size=(ERRORS, ERRORS))
    prior = root @ root.T
    belief.covariance = prior.copy()
    h, residual, sigma = rng.normal(size=(8, ERRORS)), rng.normal(size=8), rng.uniform(1, 2, 8)
    gain = prior @ h.T @ np.linalg.inv(h @ prior @ h.T + np.diag(sigma**2))
    change = gain @ residual
    carry = np.eye(ERRORS)  # an error of attitude swings the corrected position and velocity
    for place in (0, 3):
        carry[place : place + 3, 6:9] = np.cross(np.eye(3), change[place : place + 3]).T
    moved, turned = (slice(place, place + 3) for place in (kernel.ANCHOR, kernel.ANCHOR_TURN))
    carry[moved, turned] = np.cross(np.eye(3), change[moved]).T
    assert kernel.variances(prior, h) == pytest.approx(np.diag(h @ prior @ h.T))
    assert belief.correct(h, residual, sigma) == pytest.approx(change)
    assert belief.covariance == pytest.approx(carry @ (prior - gain @ h @ prior) @ carry.T)
