"""The `ekf` on a real IMU, and the honesty of its covariance."""

import pytest

from cyberpilot.bench import consistency, euroc
from cyberpilot.errors import InputError


def test_real_vibration_and_bias_do_not_upset_the_filter(shared_data):
    result = euroc.measure(shared_data, range(3))
    assert result["passed"]
    # The vehicle flies 23 cm while a frame is on its way.
    assert result["worst"] < 0.03
    assert 1 < result["nees"] < 9


def test_a_folder_without_the_recording_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"imu\.csv\.gz"):
        euroc.measure(tmp_path, [0])


def test_the_covariance_of_a_short_hold_is_honest():
    hold = 'mission=[{do="hold", duration_s=4}]'
    assert consistency.measure(["hover-wall"], [1], [hold], lambda _: None)["passed"]


def test_an_estimator_without_a_covariance_is_refused():
    with pytest.raises(InputError, match="keeps no covariance"):
        consistency.measure(["hover"], [1], ["estimator=fcf-mf"], lambda _: None)
