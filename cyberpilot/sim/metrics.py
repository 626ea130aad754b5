"""The figures of a flight."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyberpilot.flightlog.records import Truth
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3

SCATTER_WINDOW_S = 60.0


@dataclass(frozen=True, slots=True)
class Moment:
    """One control step of the mission, while engaged."""

    truth: Truth
    estimate_m: Vec3 | None
    step: int
    doing: str


def holding_metrics(moments: Sequence[Moment]) -> dict[str, float]:
    """Over the last minute of the longest hold. Sideways is along the vehicle's own left."""
    holding = (moment for moment in moments if moment.doing == "hold" and moment.estimate_m)
    holds = [list(hold) for _, hold in itertools.groupby(holding, lambda moment: moment.step)]
    hold = max(reversed(holds), key=len, default=[])
    if len(hold) < 2:
        return {}
    end_s = hold[-1].truth.t_s
    window = [moment for moment in hold if moment.truth.t_s >= end_s - SCATTER_WINDOW_S]
    reference_m = np.array([moment.truth.reference_m for moment in window])
    true_m = _errors_m(window)
    estimated_m = np.array([moment.estimate_m for moment in window]) - reference_m
    heading = rotations.from_yaw(rotations.yaw_of(window[0].truth.world_from_body))
    left = rotations.rotate(heading, (0.0, 1.0, 0.0))
    metrics = {}
    for name, values_m in (
        ("scatter", np.column_stack((true_m, true_m @ left)).std(axis=0, ddof=1)),
        ("offset", true_m.mean(axis=0)),
        (
            "estimate_scatter",
            np.column_stack((estimated_m, estimated_m @ left)).std(axis=0, ddof=1),
        ),
    ):
        for axis, value_m in zip(("x", "y", "z", "sideways"), values_m.tolist(), strict=False):
            metrics[f"{name}_{axis}_m"] = value_m
    return metrics | {"hold_s": end_s - hold[0].truth.t_s}


def path_metrics(moments: Sequence[Moment]) -> dict[str, float]:
    """Distance from the reference: RMS while travelling, and the most at any time."""
    metrics = {}
    if travelling := [moment for moment in moments if moment.doing == "go_to"]:
        metrics["path_rms_m"] = float(np.sqrt((_errors_m(travelling) ** 2).sum(axis=1).mean()))
    if moments:
        metrics["max_error_m"] = float(np.linalg.norm(_errors_m(moments), axis=1).max())
    return metrics


def _errors_m(moments: Sequence[Moment]) -> Array:
    pairs = np.array([(moment.truth.position_m, moment.truth.reference_m) for moment in moments])
    errors_m: Array = pairs[:, 0] - pairs[:, 1]
    return errors_m
