import cv2
import numpy as np
import pytest

from cyberpilot.missions.tracking import Track


@pytest.mark.parametrize("axes", [2, 3])
def test_it_agrees_with_opencvs_kalman_filter(axes):
    rng, dt_s, each = np.random.default_rng(axes), 0.1, np.eye(axes)
    track = Track(0.0, np.zeros(axes), 0.05, 0.3, 0.5)
    peer = cv2.KalmanFilter(2 * axes, axes, 0, cv2.CV_64F)
    peer.transitionMatrix = np.kron([[1, dt_s], [0, 1]], each)
    peer.processNoiseCov = 0.3**2 * np.kron([[dt_s**3 / 3, dt_s**2 / 2], [dt_s**2 / 2, dt_s]], each)
    peer.measurementMatrix, peer.measurementNoiseCov = np.eye(axes, 2 * axes), 0.05**2 * each
    peer.errorCovPost = np.kron(np.diag((0.05**2, 0.5**2)), each)
    for t_s in dt_s * np.arange(1, 50):
        place_m = 0.25 * t_s + rng.normal(0, 0.03, axes)
        assert track.update(t_s, place_m, 0.05)
        peer.predict()
        state = peer.correct(place_m[:, None]).ravel()
        assert np.append(track.place_m(t_s), track.velocity_m_s) == pytest.approx(state)
    assert track.spread_m(t_s) == pytest.approx(peer.errorCovPost[0, 0] ** 0.5)


def test_the_gate_refuses_a_jump_until_enough_time_has_passed():
    track = Track(0.0, (0, 0), 0.05, 0.3, 0.3)
    assert not track.update(0.1, (1, 0), 0.05)
    assert not track.update(0.1, (np.nan, 0), 0.05)
    assert not track.update(-0.1, (0, 0), 0.05)
    assert (track.hits, *track.place_m(1.0)) == (1, 0, 0)
    assert track.update(2.0, (1, 0), 0.05)


def test_a_measurement_that_is_vague_one_way_is_forgiven_only_that_way():
    track, vague_in_x_m2 = Track(0.0, (0, 0), 0.0, 0.3, 0.3), np.diag((1.0, 0.01))
    assert track.surprise(0.0, (1, 0), vague_in_x_m2) == pytest.approx(1)
    assert track.surprise(0.0, (0, 1), vague_in_x_m2) == pytest.approx(10)
