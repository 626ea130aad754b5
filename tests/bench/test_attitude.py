import numpy as np
import pytest
import vqf
from scipy.spatial.transform import Rotation

from cyberpilot.bench.attitude import inclination_rmse_deg, measure
from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.errors import InputError
from cyberpilot.estimation.madgwick import filter_recording


def test_inclination_error_counts_tilt_and_ignores_heading():
    truth = Rotation.from_rotvec(np.random.default_rng(0).normal(size=(50, 3)))
    estimate = Rotation.from_euler("xz", (3, 70), degrees=True) * truth
    estimate, truth = (np.roll(series.as_quat(), 1, axis=1) for series in (estimate, truth))
    assert inclination_rmse_deg(estimate, -truth) == pytest.approx(3)


def test_real_recordings_are_filtered_as_well_as_by_the_peers(shared_data):
    result = measure(shared_data)
    assert len(result["files"]) == len(list((shared_data / "imu").glob("*.csv.gz")))
    assert [file for file in result["files"] if file["ours"] > file["ahrs"]] == []
    assert result["ours"] <= 1.25 * result["baseline"]


def test_a_start_in_full_motion_with_added_bias_is_no_worse_than_vqfs(shared_data):
    paths = list((shared_data / "imu").glob("*.csv.gz"))
    assert paths
    for path in paths:
        rows = np.loadtxt(path, delimiter=",", skiprows=1)
        rows = rows[len(rows) // 3 :]
        t_s, gyro, accel = rows[:, 0], rows[:, 1:4] + (0.02, 0.01, -0.02), rows[:, 4:7].copy()
        ours = filter_recording(t_s, gyro, accel, AttitudeSettings())
        theirs = vqf.VQF(np.diff(t_s).mean()).updateBatch(gyro, accel)["quat6D"]
        late = t_s > t_s[0] + 10
        ours, theirs = (inclination_rmse_deg(q[late], rows[late, 7:]) for q in (ours, theirs))
        assert ours <= theirs, path.name


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="no recordings"):
        measure(tmp_path)
