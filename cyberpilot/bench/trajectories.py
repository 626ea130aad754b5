"""Path timing beside the toppra library, on the same splines, grids and limits."""

import time

import numpy as np

from cyberpilot.bench.campaign import Report
from cyberpilot.extras import import_extra
from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.spline import Spline
from cyberpilot.planning.timing import Limits, stations_along, time_path

_ARENA_M = (20.0, 10.0, 3.0)
_LIMITS = Limits(2.0, 1.0, on_each_axis=True)  # toppra's limits are on each axis
_TOLERANCE = 0.01


def _peer_duration_s(waypoints_m: Array, stations: Array, grid: Array) -> float:
    toppra = import_extra("toppra", "bench")
    path = toppra.SplineInterpolator(stations, waypoints_m, bc_type="natural")
    constraints = [
        toppra.constraint.JointVelocityConstraint(np.full(3, _LIMITS.speed_m_s)),
        toppra.constraint.JointAccelerationConstraint(np.full(3, _LIMITS.acceleration_m_s2)),
    ]
    problem = toppra.algorithm.TOPPRA(constraints, path, grid, parametrizer="ParametrizeConstAccel")
    return float(problem.compute_trajectory().duration)


def measure(seeds: range, report: Report) -> dict[str, object]:
    import_extra("toppra", "bench")
    ours_s, peer_s, differences, excesses = [], [], [], []
    for count, seed in enumerate(seeds, 1):
        rng = np.random.default_rng(seed)
        waypoints_m = rng.uniform(0, _ARENA_M, (rng.integers(3, 9), 3))
        began_s = time.process_time()
        trajectory = time_path(spline := Spline(waypoints_m), _LIMITS)
        between_s = time.process_time()
        peer = _peer_duration_s(waypoints_m, spline.stations, stations_along(spline))
        peer_s.append(time.process_time() - between_s)
        ours_s.append(between_s - began_s)
        differences.append(abs(trajectory.duration_s / peer - 1))
        _, speeds, pushes = trajectory.at(np.arange(0, trajectory.duration_s, 0.002))
        used = max(
            abs(speeds).max() / _LIMITS.speed_m_s, abs(pushes).max() / _LIMITS.acceleration_m_s2
        )
        excesses.append(float(used) - 1)
        report(count / len(seeds))
    ours_ms, peer_ms = (1000 * float(np.median(times_s)) for times_s in (ours_s, peer_s))
    return {
        "ours": ours_ms,
        "baseline": peer_ms,
        "unit": "ms",
        "passed": ours_ms <= peer_ms and max(*differences, *excesses) <= _TOLERANCE,
        "paths": len(seeds),
        "worst_duration_difference_share": max(differences),
        "worst_excess_over_a_limit_share": max(excesses),
    }
