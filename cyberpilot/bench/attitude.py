"""Inclination error on real recordings with a known attitude, beside `vqf` and `ahrs`."""

from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.errors import InputError
from cyberpilot.estimation.madgwick import filter_recording
from cyberpilot.extras import import_extra
from cyberpilot.files.csv_table import read_csv
from cyberpilot.formats.imu_csv import ATTITUDE_COLUMNS, read_imu_csv
from cyberpilot.geometry.rotations import Array

SETTLING_S = 10.0  # not scored, so that every filter has found its feet


def measure(data: Path, report: Callable[[float], None] = lambda share: None) -> dict[str, object]:
    """Scores each CSV file in `data`/imu, with every filter at its defaults."""
    paths = sorted(
        path for path in (data / "imu").glob("*") if path.name.lower().endswith((".csv", ".csv.gz"))
    )
    if not paths:
        raise InputError(
            f"{data / 'imu'}: no recordings here. Name a folder whose imu/ holds CSV files "
            "with the columns t_s,gx,gy,gz,ax,ay,az,qw,qx,qy,qz."
        )
    scores = {}
    for done, path in enumerate(paths):
        report(done / len(paths))
        scores[path.name] = _score(path)
    ours, vqf, ahrs = (
        geometric_mean(max(score[name], 1e-9) for score in scores.values())
        for name in ("ours", "vqf", "ahrs")
    )
    return {
        "ours": ours,
        "baseline": vqf,
        "unit": "deg inclination RMSE, geometric mean",
        "baseline_name": "causal vqf",
        "ahrs": ahrs,
        "worst_ratio_to_ahrs": max(s["ours"] / max(s["ahrs"], 1e-9) for s in scores.values()),
        "files": [{"file": name, **score} for name, score in scores.items()],
    }


def _score(path: Path) -> dict[str, float]:
    vqf, ahrs = import_extra("vqf", "bench"), import_extra("ahrs", "bench")
    imu = read_imu_csv(path)
    truth = read_csv(path, ATTITUDE_COLUMNS[1:]).values
    scored = imu.t_s >= imu.t_s[0] + SETTLING_S
    if not scored.any():
        raise InputError(f"{path}: too short to score. Record more than {SETTLING_S:g} s.")
    period_s = float(imu.t_s[-1] - imu.t_s[0]) / (len(imu.t_s) - 1)
    gyro, accel = np.ascontiguousarray(imu.gyro_rad_s), np.ascontiguousarray(imu.accel_m_s2)
    estimates = {
        "ours": filter_recording(imu.t_s, gyro, accel, AttitudeSettings()),
        "vqf": vqf.VQF(period_s).updateBatch(gyro, accel)["quat6D"],
        "ahrs": ahrs.filters.Madgwick(gyr=gyro, acc=accel, frequency=1 / period_s).Q,
    }
    return {name: inclination_rmse_deg(q[scored], truth[scored]) for name, q in estimates.items()}


def inclination_rmse_deg(estimate: Array, truth: Array) -> float:
    """The RMS angle between two series' verticals. Heading plays no part."""
    a, b = _up_in_body(estimate), _up_in_body(truth)
    angle_rad = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.sum(a * b, axis=1))
    return float(np.degrees(np.sqrt(np.mean(angle_rad**2))))


def _up_in_body(world_from_body: Array) -> Array:
    w, x, y, z = world_from_body.T
    return np.column_stack(
        (2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z)
    )
