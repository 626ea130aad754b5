"""IMU recordings in, attitudes out, as CSV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.files.csv_table import Table, read_csv, write_csv
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array

IMU_COLUMNS = ("t_s", "gx", "gy", "gz", "ax", "ay", "az")
ATTITUDE_COLUMNS = ("t_s", "qw", "qx", "qy", "qz")

LARGEST_TIME_S = 1e11  # Unix time for thousands of years, but not in milliseconds
LONGEST_PERIOD_S = 0.11  # 10 Hz with jitter; 8 kHz counted in milliseconds is above it
SHORTEST_PERIOD_S = 2e-5  # 50 kHz
REPEATED_SHARE = 0.1  # a logger may repeat a time now and then; more means rounded times
LARGEST_GYRO_RAD_S = 100.0  # the widest gyros end at 4000 °/s on each axis, which is 70 rad/s
LARGEST_ACCEL_M_S2 = 4000.0  # 400 g
USUAL_ACCEL_G = (0.4, 3.0)  # the median; ft/s² reads as 3.3 g
TUMBLE_RAD_S = 2.0  # for a second, this swings gravity so far that its mean is 16 % short
TUMBLE_SHARE = 0.1  # of a recording's seconds; a vehicle's few flips stay below it
GAP_PERIODS = 10.0

_ROWS_PER_REPORT = 10_000


@dataclass(frozen=True, eq=False)
class ImuRecording:
    t_s: Array
    gyro_rad_s: Array
    accel_m_s2: Array
    warnings: tuple[str, ...]


def read_imu_csv(path: Path, report: Callable[[float], None] = lambda share: None) -> ImuRecording:
    """The samples, refused if their times or units cannot be right."""
    table = read_csv(path, IMU_COLUMNS, report)
    t_s, gyro, accel = table.values[:, 0], table.values[:, 1:4], table.values[:, 4:]
    _check_sizes(table, path)
    warnings = _check_times(table, path)
    _check_gravity(accel, path)
    if _tumbles_while_gravity_stays(t_s, gyro, accel):
        raise InputError(
            f"{path}, columns gx, gy, gz: the gyro turns far more than gravity does, so it is "
            "not in rad/s. If it is in deg/s, divide it by 57.2958."
        )
    return ImuRecording(t_s, gyro, accel, warnings)


def _check_sizes(table: Table, path: Path) -> None:
    limits = [
        (LARGEST_TIME_S, "a time in seconds. Divide ms by 1e3, µs by 1e6 or ns by 1e9"),
        *[(LARGEST_GYRO_RAD_S, "a gyro in rad/s. If it is in deg/s, divide it by 57.2958")] * 3,
        *[(LARGEST_ACCEL_M_S2, "an accelerometer in m/s^2. Convert it to m/s^2")] * 3,
    ]
    beyond = np.abs(table.values) > [limit for limit, _ in limits]
    if beyond.any():
        row, column = divmod(int(beyond.argmax()), len(limits))
        raise InputError(
            f"{path}, line {table.lines[row]}, column '{IMU_COLUMNS[column]}': "
            f"{table.values[row, column]:g} is too large for {limits[column][1]}; "
            "if only this line is wrong, delete it."
        )


def _check_times(table: Table, path: Path) -> tuple[str, ...]:
    """Returns warnings about flaws that the filter rides over."""
    t_s, lines = table.values[:, 0], table.lines[1:]
    steps_s = np.diff(t_s)
    if len(backwards := np.flatnonzero(steps_s < 0)):
        row = backwards[0]
        raise InputError(
            f"{path}, line {lines[row]}, column 't_s': time runs backwards, from {t_s[row]} to "
            f"{t_s[row + 1]}. Sort the rows by time, or split the file where the clock restarts."
        )
    if not len(steps_s):
        return ()
    repeats = lines[steps_s == 0]
    if len(repeats) > REPEATED_SHARE * len(steps_s):
        raise InputError(
            f"{path}, line {repeats[0]}, column 't_s': time stands still, here and on "
            f"{len(repeats) - 1} more lines. Save the times with more decimals."
        )
    # A quantile above the median, because loggers that read in bursts stamp in bursts.
    period_s = float(np.quantile(steps_s, 0.75))
    if np.median(steps_s) > LONGEST_PERIOD_S or steps_s.mean() < SHORTEST_PERIOD_S:
        raise InputError(
            f"{path}, column 't_s': samples are {np.median(steps_s):g} apart, which in seconds is "
            "not between 10 Hz and 50 kHz. Give times in seconds: divide ms by 1e3, µs by 1e6 "
            "or ns by 1e9."
        )
    warnings = []
    if len(repeats):
        warnings.append(
            f"{path}, line {repeats[0]}: a time is repeated ({len(repeats)} in all). "
            "Such rows keep the attitude of the row before."
        )
    if len(gaps := np.flatnonzero(steps_s > max(GAP_PERIODS * period_s, LONGEST_PERIOD_S))):
        worst = steps_s.argmax()
        warnings.append(
            f"{path}, line {lines[worst]}: no samples for {steps_s[worst]:.3g} s (the longest of "
            f"{len(gaps)}). Tilt recovers after a gap; a turn made in it is lost from the heading."
        )
    return tuple(warnings)


def _check_gravity(accel: Array, path: Path) -> None:
    usual = float(np.median(np.linalg.norm(accel, axis=1)))
    low, high = USUAL_ACCEL_G
    if low <= usual / GRAVITY_M_S2 <= high:
        return
    if 0.8 < usual < high:
        fix = f"If it is in g, multiply it by {GRAVITY_M_S2}."
    elif usual < GRAVITY_M_S2:
        fix = "Record it in m/s^2 with gravity left in."
    else:
        fix = "Convert it to m/s^2."
    raise InputError(
        f"{path}, columns ax, ay, az: the accelerometer usually reads {usual:.3g}, "
        f"but gravity is 9.81 m/s^2. {fix}"
    )


def _tumbles_while_gravity_stays(t_s: Array, gyro: Array, accel: Array) -> bool:
    """Finds deg/s even in gentle motion, whose numbers would be plausible as rad/s."""
    _, starts, counts = np.unique(np.floor(t_s - t_s[0]), return_index=True, return_counts=True)
    whole = t_s[starts + counts - 1] - t_s[starts] > 0.85  # seconds with no gap at either end
    rate = (np.add.reduceat(gyro, starts) / counts[:, None])[whole]
    gravity_g = (np.add.reduceat(accel, starts) / counts[:, None])[whole] / GRAVITY_M_S2
    across_rad_s = np.linalg.norm(np.cross(rate, gravity_g), axis=1)
    # A turntable tilts the force a little; 30° of it would make the force 15 % too strong.
    tumbling = across_rad_s > np.maximum(TUMBLE_RAD_S, np.linalg.norm(rate, axis=1) / 2)
    staying = np.abs(np.linalg.norm(gravity_g, axis=1) - 1) < 0.07
    return bool(np.sum(tumbling & staying) > TUMBLE_SHARE * len(rate))


def write_attitude_csv(
    path: Path,
    t_s: Array,
    world_from_body: Array,
    report: Callable[[float], None] = lambda share: None,
) -> None:
    def rows() -> Iterator[list[float]]:
        for start in range(0, len(t_s), _ROWS_PER_REPORT):
            report(start / len(t_s))
            part = slice(start, start + _ROWS_PER_REPORT)
            # Twelve decimals keep the length at one for any use; adding zero turns -0.0 into 0.0.
            yield from np.column_stack((t_s[part], world_from_body[part].round(12) + 0.0)).tolist()

    write_csv(path, ATTITUDE_COLUMNS, rows())
