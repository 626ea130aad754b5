"""Whether the `ekf`'s covariance is honest: position NEES over simulated flights.

The normalised estimation error squared averages 3 for an honest filter, and more for a boastful
one (Bar-Shalom, Li and Kirubarajan 2001, section 5.4).
"""

import statistics
from collections.abc import Sequence

import numpy as np

from cyberpilot.bench.campaign import Report, Sortie, on_every_core
from cyberpilot.errors import InputError
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.runtime.checks import Host
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario

DEGREES_OF_FREEDOM = 3
_LEAST, _MOST = 1.0, 6.0
_EXACT = (
    "sim.calibration.focal_spread=0",
    "sim.calibration.centre_spread_px=0",
    "sim.calibration.mounting_spread_deg=0",
    "sim.calibration.marker_spread_m=0",
    "estimation.map_error_m=0",
    "estimation.lens_error_share=0",
)


def position_nees(estimate: Estimate, true_m: Vec3) -> float:
    error_m = np.subtract(estimate.position_m, true_m)
    return float(error_m @ np.linalg.solve(np.array(estimate.position_covariance_m2), error_m))


def measure(
    scenarios: Sequence[str], seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The headline is with exact calibration. The scenario's own errors are reported beside it."""
    for scenario in scenarios:
        if (name := load_scenario(scenario, assignments).settings.estimator) != "ekf":
            raise InputError(f"{scenario}: {name} keeps no covariance. Add --set estimator=ekf.")
    groups = [(scenario, extra) for extra in (_EXACT, ()) for scenario in scenarios]
    sorties = [
        Sortie(scenario, seed, (*assignments, *extra))
        for scenario, extra in groups
        for seed in seeds
    ]
    flown = iter(on_every_core(_fly, sorties, report))
    rows = [_summary([next(flown) for _ in seeds]) for _ in groups]
    exact, miscalibrated = rows[: len(scenarios)], rows[len(scenarios) :]
    return {
        "ours": statistics.fmean(row["nees"] for row in exact),
        "baseline": DEGREES_OF_FREEDOM,
        "unit": "position NEES",
        "passed": all(_LEAST <= row["nees"] <= _MOST for row in exact),
        "exact_calibration": dict(zip(scenarios, exact, strict=True)),
        "calibration_errors": dict(zip(scenarios, miscalibrated, strict=True)),
    }


def _summary(flights: Sequence[tuple[float, float]]) -> dict[str, float]:
    nees, errors_m = zip(*flights, strict=True)
    return {
        "nees": statistics.fmean(nees),
        "least_nees": min(nees),
        "most_nees": max(nees),
        "error_rms_m": statistics.median(errors_m),
    }


def _fly(sortie: Sortie) -> tuple[float, float]:
    """Mean NEES and RMS error of what the controller is given, while localised in the air."""
    nees, errors_m = [], []
    with Lockstep(load_scenario(sortie.scenario, sortie.assignments), sortie.seed) as flight:
        vehicle = flight.world.vehicle
        while not flight.over:
            flight.run_on()
            estimate = flight.core.facts(vehicle.t_s, Host()).estimate
            if estimate.localised and not vehicle.on_ground:
                true_m = vehicle.pose_at(estimate.t_s).position_m
                nees.append(position_nees(estimate, true_m))
                errors_m.append(np.subtract(estimate.position_m, true_m))
    if not nees:
        raise InputError(
            f"{sortie.scenario}, seed {sortie.seed}: no tag was used in the air, so there is "
            "nothing to score. Choose a scenario that flies in view of its tags."
        )
    return statistics.fmean(nees), float(np.sqrt(np.square(errors_m).sum(axis=1).mean()))
