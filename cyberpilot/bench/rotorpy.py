"""The pilot on RotorPy's airframes, tuned only by `tune`, beside our own plant."""

from collections.abc import Sequence
from typing import Any, get_args

from cyberpilot.bench.campaign import Report, Sortie, fly_sortie, on_every_core, summarise
from cyberpilot.bench.tuning import MOST_RATIO, SCATTER, holding_for, tune_by_flying
from cyberpilot.errors import choose
from cyberpilot.sim.plants.rotorpy import load_multirotor
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.settings import Body

AIRFRAMES: tuple[str, ...] = get_args(Body.model_fields["airframe"].annotation)

_OURS = "reference"
_SHOWN = {"hover-wall": SCATTER, "square": ("path_rms_m", "landing_error_m")}
_TUNING_SHARE = 0.1  # of the work, for the progress bar


def measure(
    airframes: Sequence[str],
    seeds: Sequence[int],
    hold_s: float,
    assignments: Sequence[str],
    report: Report,
) -> dict[str, object]:
    """The headline is the worst airframe's median scatter on its worst axis, beside our own."""
    names = list(
        dict.fromkeys(choose("--airframe", one, AIRFRAMES) for one in airframes or AIRFRAMES)
    )
    load_scenario("tune", assignments)
    load_multirotor(names[0])
    built = {
        name: (*assignments, "sim.body.plant=rotorpy", f"sim.body.airframe={name}")
        for name in names
    }
    # On a seed that is not flown again, so that the tuning owes nothing to that seed's draws.
    flights = [Sortie("tune", max(seeds) + 1, built[name]) for name in names]
    tuned = on_every_core(tune_by_flying, flights, lambda share: report(_TUNING_SHARE * share))
    plants = {_OURS: tuple(assignments)}
    results: dict[str, dict[str, Any]] = {}
    for name, one in zip(names, tuned, strict=True):
        if one.refusal:
            results[name] = {"failure": one.refusal}
        else:
            plants[name] = (*built[name], *one.assignments)

    missions = {"hover-wall": (holding_for(hold_s),), "square": ()}
    sorties = [
        Sortie(scenario, seed, (*plant, *mission))
        for plant in plants.values()
        for scenario, mission in missions.items()
        for seed in seeds
    ]
    verdicts = iter(
        on_every_core(
            fly_sortie, sorties, lambda share: report(_TUNING_SHARE + (1 - _TUNING_SHARE) * share)
        )
    )
    for name in plants:
        results[name] = {
            scenario: _brief(scenario, summarise(seeds, [next(verdicts) for _ in seeds]))
            for scenario in missions
        }
    scatters_m = {name: _scatter_m(results[name]) for name in results}
    for name in names:
        if scatters_m[name] and scatters_m[_OURS]:
            pairs = zip(scatters_m[name], scatters_m[_OURS], strict=True)
            results[name]["scatter_ratio"] = max(theirs / ours for theirs, ours in pairs)
    return {
        "ours": max((value for name in names for value in scatters_m[name]), default=None),
        "baseline": max(scatters_m[_OURS], default=None),
        "unit": "m",
        "passed": all(_passed(results[name]) for name in names),
        "plants": results,
    }


def _brief(scenario: str, summary: dict[str, Any]) -> dict[str, object]:
    medians = {name: summary["median"].get(name) for name in _SHOWN[scenario]}
    return {key: summary[key] for key in ("flights", "succeeded", "failures")} | medians


def _scatter_m(result: dict[str, Any]) -> list[float]:
    values_m = [result.get("hover-wall", {}).get(name) for name in SCATTER]
    return values_m if all(values_m) else []


def _passed(result: dict[str, Any]) -> bool:
    within = "scatter_ratio" in result and result["scatter_ratio"] <= MOST_RATIO
    return within and not any(result[scenario]["failures"] for scenario in _SHOWN)
