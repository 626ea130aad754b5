"""What a fleet costs each vehicle as it grows: traffic, CPU, waiting, and the NMPC's solve."""

import math
import time
from collections.abc import Sequence

import numpy as np

from cyberpilot.bench import fleet_zenoh
from cyberpilot.bench.campaign import Report
from cyberpilot.bench.fleet_members import STEP_S, Counted, flying_at, loopback_fleet, names
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import Circumstances, Zone
from cyberpilot.control.nmpc.loops import NmpcLoops
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.extras import import_extra
from cyberpilot.fleet.member import Member
from cyberpilot.messages import Fleet, Intent, Lease
from cyberpilot.runtime.warm_up import warm_up_nmpc
from cyberpilot.sim.chance import stream
from cyberpilot.sim.radio import Radio

SIZES = (3, 10, 30)
LOST_SHARE = 0.3

_HOLD_S, _REST_S = 2.0, 1.0
_SOLVES = 220
_CROWD_M = (4.0, 10.0)  # every neighbour starts within reach, which is the solver's worst case


def measure(
    sizes: Sequence[int], seed: int, duration_s: float, report: Report
) -> dict[str, object]:
    """The headline is the last fleet's CPU, beside Zenoh carrying the same bytes unread."""
    import_extra("zenoh", "fleet")
    settings = Settings().changed(control={"law": "nmpc"})
    warm_up_nmpc(settings)
    fleets: dict[str, object] = {}
    passed, real = True, {}
    for done, size in enumerate(sizes):
        report(done / len(sizes))
        clear, lossy = (on_radio(size, seed, share, 12 * duration_s) for share in (0.0, LOST_SHARE))
        real = fleet_zenoh.measure(size, duration_s)
        solves_ms = _solves_ms(settings, size - 1, seed)
        alone_ms = _solves_ms(settings, 0, seed)
        fleets[str(size)] = {
            "radio": clear,
            "lossy_radio": lossy,
            "zenoh": real,
            "nmpc": {
                "median_ms": float(np.median(solves_ms)),
                "p99_ms": float(np.percentile(solves_ms, 99)),
                "times_alone": float(np.median(solves_ms) / np.median(alone_ms)),
            },
        }
        passed &= all(run["most_holders"] == 1 for run in (clear, lossy, real))
        passed &= not real["silent"]
    return {
        "ours": real["cpu_percent"],
        "baseline": real["bare_cpu_percent"],
        "unit": f"% of a core for each of {sizes[-1]} vehicles",
        "baseline_name": "Zenoh alone",
        "passed": passed,
        "vehicles": fleets,
    }


def on_radio(size: int, seed: int, lost_share: float, duration_s: float) -> dict[str, float | None]:
    """For each vehicle. In the first half one asks at a time, and in the second all ask always."""
    radio = Radio(stream(seed, "radio"), lost_share)
    t_s = 0.0
    fleet = loopback_fleet(dict.fromkeys(names(size), 1))
    links = [Counted(radio.link(name, lambda: t_s)) for name in fleet]
    members = [
        Member(settings, bytes(32), b"", link, boot)
        for boot, (settings, link) in enumerate(zip(fleet.values(), links, strict=True))
    ]
    start_s = FleetSettings().lease_expiry_s + 1
    leases, wants = [Lease.UNWANTED] * size, [False] * size
    free_s, held_s, turn = start_s, math.inf, 0
    waits_s: tuple[list[float], list[float]] = ([], [])
    cpu_s, lapses, most_holders = 0.0, 0, 0
    while t_s < start_s + duration_s:
        t_s += STEP_S
        crowded = t_s > start_s + duration_s / 2
        if t_s > held_s + _HOLD_S:
            wants = [crowded and lease is not Lease.HELD for lease in leases]
            free_s, held_s, turn = t_s + _REST_S * (not crowded), math.inf, (turn + 1) % size
        elif t_s >= free_s:
            wants = [crowded or index == turn for index in range(size)]
        state = flying_at(t_s)
        for index, member in enumerate(members):
            began_s = time.thread_time()
            said = member.step(state, "sweeping", Intent(t_s, wants[index]))
            cpu_s += time.thread_time() - began_s
            before = leases[index]
            leases[index] = next((m.lease for m in said if isinstance(m, Fleet)), before)
            lapses += before is Lease.HELD and leases[index] is Lease.CUT_OFF
            if leases[index] is Lease.HELD and before is not Lease.HELD:
                waits_s[crowded].append(t_s - free_s)
                held_s = t_s
            most_holders = max(most_holders, leases.count(Lease.HELD))
    free, queued = waits_s
    return {
        **Counted.rates(links, t_s),
        "cpu_percent": 100 * cpu_s / t_s / size,
        "wait_median_s": float(np.median(free)) if free else None,
        "wait_worst_s": max(free, default=None),
        "handover_median_s": float(np.median(queued)) if queued else None,
        "handover_worst_s": max(queued, default=None),
        "lapses": lapses,
        "most_holders": most_holders,
    }


def _solves_ms(settings: Settings, neighbours: int, seed: int) -> list[float]:
    """CPU time of the law's steps at 3 m/s through a crowd, a new one every 2 s.

    The vehicle stays on its setpoint whatever is planned, so the zones stay in its way.
    """
    rng, times_ms = stream(seed, "crowd"), []
    radius_m, steps = settings.fleet.keep_out_m, round(2 / STEP_S)
    for _ in range(_SOLVES // steps):
        loops = NmpcLoops(settings)
        places = rng.uniform(*_CROWD_M, neighbours) * np.exp(math.tau * 1j * rng.random(neighbours))
        speeds = rng.uniform(-2, 2, (neighbours, 2)).tolist()
        for t_s in (step * STEP_S for step in range(steps)):

            def preview(after_s: float, t_s: float = t_s) -> Setpoint:
                return Setpoint((3 * (t_s + after_s), 0.0, 3.0), 0.0, (3.0, 0.0, 0.0))

            zones = tuple(
                Zone((at.real + vx * t_s, at.imag + vy * t_s, 3.0), radius_m, 0.0, (vx, vy, 0.0))
                for at, (vx, vy) in zip(places.tolist(), speeds, strict=True)
            )
            began_s = time.thread_time()
            loops.step(
                preview, preview(0.0), (-3.0, 3.0), STEP_S, False, Circumstances(zones=zones)
            )
            times_ms.append(1e3 * (time.thread_time() - began_s))
    return times_ms
