import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cyberpilot.errors import InputError
from cyberpilot.files.csv_table import read_csv, write_csv
from cyberpilot.formats.imu_csv import IMU_COLUMNS, read_imu_csv


def turning(rate_rad_s=(0.2, 0.0, 0.0), push_m_s2=0.0):
    t_s = np.arange(500) / 100
    accel = Rotation.from_rotvec(np.outer(t_s, rate_rad_s)).inv().apply((0, 0, 9.81))
    accel[:, 0] += push_m_s2
    return np.column_stack((t_s, np.tile(rate_rad_s, (500, 1)), accel))


@pytest.fixture
def read(tmp_path):
    def save_and_read(rows):
        write_csv(tmp_path / "imu.csv", IMU_COLUMNS, rows.tolist())
        return read_imu_csv(tmp_path / "imu.csv")

    return save_and_read


@pytest.mark.parametrize(
    "rows",
    [turning(), turning((3.0, 0, 0)), turning((0, 30.0, 0)), turning((0, 0, 8.0), push_m_s2=3.0)],
    ids=["gentle", "tumbling", "spinning", "off the centre of a turntable"],
)
def test_real_motion_is_not_mistaken_for_wrong_units(read, rows):
    imu = read(rows)
    assert np.array_equal(np.column_stack((imu.t_s, imu.gyro_rad_s, imu.accel_m_s2)), rows)
    assert imu.warnings == ()


@pytest.mark.parametrize(
    ("columns", "factor", "fix"),
    [
        (slice(0, 1), 1e3, "divide ms by 1e3"),
        (slice(0, 1), 1e9, "ns by 1e9"),
        (slice(0, 1), 1 / 3600, "in seconds"),
        (slice(1, 4), 57.3, "deg/s, divide it by 57.2958"),
        (slice(1, 4), 5730, "line 2, column 'gx'.*deg/s"),
        (slice(4, 7), 1 / 9.81, "in g, multiply it by 9.80665"),
        (slice(4, 7), 1 / 0.3048, r"Convert it to m/s\^2"),
        (slice(4, 7), 0, "gravity left in"),
    ],
)
def test_wrong_units_are_refused_with_the_fix(read, columns, factor, fix):
    rows = turning()
    rows[:, columns] *= factor
    with pytest.raises(InputError, match=fix):
        read(rows)


def test_degrees_per_second_are_noticed_in_every_real_recording(read, shared_data):
    paths = list((shared_data / "imu").glob("*.csv.gz"))
    assert paths
    for path in paths:
        rows = read_csv(path, IMU_COLUMNS).values[:8000]
        rows[:, 1:4] = np.degrees(rows[:, 1:4])
        with pytest.raises(InputError, match="deg/s"):
            read(rows)


def test_rounded_times_are_refused(read):
    rows = turning()
    rows[:, 0] = rows[:, 0].round(1)
    with pytest.raises(InputError, match=r"line 3.*more decimals"):
        read(rows)


def test_a_repeated_time_and_a_gap_are_warned_of(read):
    rows = turning()
    rows[10, 0] = rows[9, 0]
    rows[300:, 0] += 2
    repeat, gap = read(rows).warnings
    assert "line 12: a time is repeated" in repeat
    assert "line 302: no samples for 2.01 s" in gap
