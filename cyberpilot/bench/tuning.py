"""`tune` on airframes that the pilot knows nothing about."""

import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.bench.campaign import Report, Sortie, fly_sortie, on_every_core
from cyberpilot.control.sticks import PROFILES
from cyberpilot.errors import InputError
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Verdict
from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario, pilot_assignments
from cyberpilot.sim.settings import SimSettings
from cyberpilot.tuning.identify import tune
from cyberpilot.tuning.saving import write_new

SCATTER = ("scatter_x_m", "scatter_y_m", "scatter_z_m")
MOST_RATIO = 2.0

_SPREAD = 0.4
_STABLE_M = 0.05  # of scatter; an oscillation that the stick limits bound is well past this


@dataclass(frozen=True)
class Tuned:
    assignments: tuple[str, ...] = ()  # the tuned file's settings
    refusal: str = ""


def tune_by_flying(sortie: Sortie) -> Tuned:
    """As a user would: fly, tune from the log alone, and read back the file that was written."""
    with tempfile.TemporaryDirectory() as folder:
        log_path, settings_path = Path(folder, "flight.mcap"), Path(folder, "tuned.toml")
        scenario = load_scenario(sortie.scenario, sortie.assignments)
        with Lockstep(scenario, sortie.seed) as flight, LogWriter(log_path, flight.header) as log:
            flight.record = log.write
            verdict = flight.fly()
        if not verdict.success:
            return Tuned(refusal=f"The tuning flight failed. {verdict.reason}")
        reader = LogReader(log_path)
        flown = reader.header.settings
        try:
            write_new(settings_path, tune(reader, flown), flown)
        except InputError as error:
            return Tuned(refusal=str(error).replace(str(log_path), "The tuning log"))
        return Tuned(tuple(pilot_assignments(settings_path)))


def holding_for(hold_s: float) -> str:
    """`hover-wall`'s mission, with a hold of this length."""
    *steps, hold = load_scenario("hover-wall").mission
    tables = (
        step.model_dump(mode="json", exclude_unset=True)
        for step in (*steps, hold.model_copy(update={"duration_s": hold_s}))
    )
    inline = (", ".join(f"{key}={value!r}" for key, value in table.items()) for table in tables)
    return f"mission=[{', '.join(f'{{{table}}}' for table in inline)}]"


@dataclass(frozen=True)
class Airframe:
    """Each number is over the reference airframe's, or over the stick profile's factory value."""

    profile: str
    mass: float
    tilt_gain: float
    yaw_gain: float
    lag: float

    @classmethod
    def drawn(cls, seed: int) -> "Airframe":
        rng = stream(seed, "airframe")
        profile = list(PROFILES)[seed % len(PROFILES)]
        return cls(profile, *(1 + spread(rng, _SPREAD) for _ in range(4)))

    def assignments(self) -> tuple[str, ...]:
        factory = next(profile for name, profile in PROFILES.items() if name == self.profile)
        body, controller = SimSettings().body, SimSettings().flight_controller
        values = {
            "sticks.profile": self.profile,
            "sticks.full_tilt_deg": factory.full_tilt_deg,
            "sticks.full_yaw_rate_deg_s": factory.full_yaw_rate_deg_s,
            "sim.flight_controller.full_tilt_deg": factory.full_tilt_deg * self.tilt_gain,
            "sim.flight_controller.full_yaw_rate_deg_s": factory.full_yaw_rate_deg_s
            * self.yaw_gain,
            "sim.flight_controller.bandwidth_rad_s": controller.bandwidth_rad_s / self.lag,
            "sim.body.motor_lag_s": body.motor_lag_s * self.lag,
            "sim.body.mass_kg": body.mass_kg * self.mass,
            "sim.body.mass_spread": 0,
            "sim.body.thrust_to_weight": body.thrust_to_weight / self.mass,
        }
        return tuple(f"{key}={value}" for key, value in values.items())


def try_airframe(job: tuple[Airframe, int, float, tuple[str, ...]]) -> dict[str, object]:
    airframe, seed, hold_s, assignments = job
    built = (*assignments, *airframe.assignments())
    row: dict[str, object] = {"seed": seed, **vars(airframe), "stable": False}
    tuned = tune_by_flying(Sortie("tune", seed, built))
    if tuned.refusal:
        return row | {"failure": tuned.refusal}
    hold = holding_for(hold_s)
    ours = fly_sortie(Sortie("hover-wall", seed, (*built, *tuned.assignments, hold)))
    reference = fly_sortie(Sortie("hover-wall", seed, (*assignments, hold)))
    for verdict, whose in ((ours, ""), (reference, "The reference airframe failed. ")):
        if not verdict.success:
            return row | {"failure": whose + verdict.reason}
    pairs = zip(_scatter_m(ours), _scatter_m(reference), strict=True)
    return row | {
        "stable": max(_scatter_m(ours)) <= _STABLE_M,
        "scatter_m": max(_scatter_m(ours)),
        "reference_scatter_m": max(_scatter_m(reference)),
        "ratio": max(one / other for one, other in pairs),
    }


def _scatter_m(verdict: Verdict) -> list[float]:
    return [verdict.metrics[name] or 0.0 for name in SCATTER]


def measure(
    seeds: Sequence[int], hold_s: float, assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """One airframe a seed. The headline is those stable, and within the ratio on each axis."""
    load_scenario("tune", assignments)
    jobs = [(Airframe.drawn(seed), seed, hold_s, tuple(assignments)) for seed in seeds]
    rows = on_every_core(try_airframe, jobs, report)
    ratios = [ratio for row in rows if row["stable"] and isinstance(ratio := row["ratio"], float)]
    good = sum(ratio <= MOST_RATIO for ratio in ratios)
    return {
        "ours": good,
        "baseline": len(rows),
        "unit": "airframes",
        "passed": good == len(rows),
        "stable": len(ratios),
        "median_ratio": statistics.median(ratios) if ratios else None,
        "worst_ratio": max(ratios, default=None),
        "airframes": rows,
    }
