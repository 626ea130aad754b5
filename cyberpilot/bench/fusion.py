"""The time of one attitude filter step called from Python, beside the `ahrs` library's."""

import statistics
import time

import numpy as np

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.estimation.madgwick import Madgwick
from cyberpilot.extras import import_extra
from cyberpilot.geometry.rotations import GRAVITY_M_S2, IDENTITY, vec3

RATE_HZ = 200.0
# Short rounds, taken in turn, let both filters meet the same load on the computer.
ROUNDS, STEPS_PER_ROUND = 51, 200


def measure() -> dict[str, object]:
    """Each filter gets the same shaking, turning samples, in the types that it asks for."""
    peer = import_extra("ahrs", "bench").filters.Madgwick(frequency=RATE_HZ)
    ours = Madgwick(AttitudeSettings())
    rng = np.random.default_rng(0)
    peer_attitude = np.array(IDENTITY)
    ours_ns, peer_ns = [], []
    for first in range(0, ROUNDS * STEPS_PER_ROUND, STEPS_PER_ROUND):
        gyro = rng.normal((0.0, 0.0, 0.3), 0.2, (STEPS_PER_ROUND, 3))
        accel = rng.normal((0.0, 0.0, GRAVITY_M_S2), 1.5, (STEPS_PER_ROUND, 3))
        arrays = list(zip(gyro, accel, strict=True))
        tuples = [(i / RATE_HZ, vec3(g), vec3(a)) for i, (g, a) in enumerate(arrays, start=first)]

        start_ns = time.perf_counter_ns()
        for t_s, gyro_rad_s, accel_m_s2 in tuples:
            ours.step(t_s, gyro_rad_s, accel_m_s2)
        middle_ns = time.perf_counter_ns()
        for gyro_row, accel_row in arrays:
            peer_attitude = peer.updateIMU(peer_attitude, gyro_row, accel_row)
        peer_ns.append(time.perf_counter_ns() - middle_ns)
        ours_ns.append(middle_ns - start_ns)
    ours_us, peer_us = (statistics.median(ns) / STEPS_PER_ROUND / 1e3 for ns in (ours_ns, peer_ns))
    return {
        "ours": ours_us,
        "baseline": peer_us,
        "unit": "us per step",
        "baseline_name": "ahrs Madgwick.updateIMU",
        "times_quicker": peer_us / ours_us,
    }
