"""Simulated flights by tags."""

from collections.abc import Iterator

from tools.results.markdown import cm, failures, fixed, listed, table
from tools.results.section import Json, Section

_HOLDS = {
    "`hover-wall`": "hover-wall --seed 2000",
    "The same, with the camera 0.2 s late": "hover-wall --seed 2000 --set sim.camera.latency_s=0.2",
    "`hover`": "hover --seed 2000",
}
# Our number of seeds, and the paper's scatter of height and sideways.
_DART = {
    "fcf-cf": (2, "5.35", ""),
    "fcf-mf": (2, "4.01", ""),
    "scf-2dof": (2, "1.77", "3.42"),
    "scf-3dof": (10, "", "2.54"),
}


def succeeded(result: Json) -> str:
    return f"{result['succeeded']} of {result['flights']}"


def median_and_worst(result: Json, metric: str) -> str:
    if metric not in result["median"]:
        return cm(None)
    return f"{cm(result['median'][metric], 2)} ({cm(result['worst'][metric], 2)})"


def _axes(metrics: Json, name: str) -> str:
    return listed(cm(metrics.get(f"{name}_{axis}_m"), 2) for axis in "xyz")


def _hold(*results: Json) -> Iterator[str]:
    cases = dict(zip(_HOLDS, results, strict=True))
    yield table(
        "Scenario | Succeeded | Scatter x | y | z | Offset x, y, z | Estimate's scatter x, y, z",
        (
            (
                name,
                succeeded(it),
                *(median_and_worst(it, f"scatter_{axis}_m") for axis in "xyz"),
                _axes(it["median"], "offset"),
                _axes(it["median"], "estimate_scatter"),
            )
            for name, it in cases.items()
        ),
    )
    yield from (failures(it["failures"], name) for name, it in cases.items())


def _paths(*results: Json) -> Iterator[str]:
    cases, metrics = {f"`{it['scenario']}`": it for it in results}, ("path_rms", "landing_error")
    yield table(
        "Scenario | Succeeded | Path error, RMS | Landing error",
        (
            (name, succeeded(it), *(median_and_worst(it, f"{metric}_m") for metric in metrics))
            for name, it in cases.items()
        ),
    )
    yield from (failures(it["failures"], name) for name, it in cases.items())


def _dart(*results: Json) -> Iterator[str]:
    yield table(
        "Estimator | Held 70 s | True scatter x, y, z | Offset x, y, z"
        " | Estimate's scatter: height | Sideways | DART: height | Sideways",
        (
            (
                f"`{it['estimator']}`",
                succeeded(it),
                _axes(it["median"], "scatter"),
                _axes(it["median"], "offset"),
                cm(it["median"].get("estimate_scatter_z_m"), 2),
                cm(it["median"].get("estimate_scatter_sideways_m"), 2),
                *_DART[it["estimator"]][1:],
            )
            for it in results
        ),
    )
    yield from (failures(it["failures"], f"`{it['estimator']}`") for it in results)


def _consistency(result: Json) -> Iterator[str]:
    exact, rough = result["exact_calibration"], result["calibration_errors"]
    yield table(
        "Scenario | With exact calibration | With the reference errors",
        ((f"`{name}`", *(fixed(it[name]["nees"], 1) for it in (exact, rough))) for name in exact),
    )


def _tune(result: Json) -> Iterator[str]:
    yield f"""{result["stable"]} of {result["baseline"]} are stable, with
        {fixed(result["median_ratio"], 2)} times the reference's scatter in the median and
        {fixed(result["worst_ratio"], 2)} at worst."""
    unstable = (row for row in result["airframes"] if not row["stable"])
    yield failures({str(row["seed"]): row.get("failure", "It was unstable.") for row in unstable})


def _rotorpy(result: Json) -> Iterator[str]:
    flown = {name: it for name, it in result["plants"].items() if "failure" not in it}
    scenarios = ("hover-wall", "square")
    yield table(
        "Airframe | `hover-wall` | `square` | Scatter over our own plant's, on the worst axis",
        (
            (name, *(succeeded(it[one]) for one in scenarios), fixed(it.get("scatter_ratio"), 2))
            for name, it in flown.items()
        ),
    )
    yield failures(
        {name: it["failure"] for name, it in result["plants"].items() if "failure" in it}
    )
    for name, it in flown.items():
        yield from (failures(it[one]["failures"], f"{name}, `{one}`") for one in scenarios)


def _faults(result: Json) -> Iterator[str]:
    cases = result["cases"]
    killed_s = cases["pilot-killed"].get("slowest_fallback_s")
    blind_m = max(it["worst_drift_m"] for it in cases.values() if "Descend blind" in it["expected"])
    yield f"""{result["ours"]} of {result["baseline"]} flights, over {len(cases)} faults, responded
        as expected. After `kill -9` the fallback began within {fixed(killed_s, 0, 1000)} ms.
        A blind descent drifted {cm(blind_m, 0)} cm at most."""
    yield from (failures(it["failures"], f"`{name}`") for name, it in cases.items())


def _mixer(result: Json) -> Iterator[str]:
    yield f"""{result["ours"]:.2f} µs under a flood of UART noise, and {result["baseline"]:.2f} µs
        without, over {result["frames"]:,} frames."""


def _real_time(threaded: Json, lockstep: Json) -> Iterator[str]:
    yield f"""Scatter x, y, z of {_axes(threaded["metrics"], "scatter")} cm in real time, beside
        {_axes(lockstep["metrics"], "scatter")} cm in lockstep."""
    flights = {"in real time": threaded, "in lockstep": lockstep}
    yield failures({name: it["reason"] for name, it in flights.items() if not it["success"]})


SECTIONS = (
    Section(
        "flights",
        "## Flights (simulated)",
        """On the [reference airframe](simulator.md#the-reference-airframe). Nothing was tuned on
        these seeds, except where a section says so. [Metrics](simulator.md#the-referee) are in cm,
        as the median of the seeds, with the worst in brackets. Offsets are unsigned.""",
    ),
    Section(
        "hold",
        "### Holding",
        "With the defaults: a fixed camera, `ekf`, tracking and the predictive loops.",
        [f"bench flights {arguments}" for arguments in _HOLDS.values()],
        _hold,
        cpu_minutes=8,
    ),
    Section(
        "paths",
        "### Paths",
        "With the same defaults.",
        ["bench flights approach --seed 2000", "bench flights square --seed 2000"],
        _paths,
        cpu_minutes=3.5,
    ),
    Section(
        "dart",
        "### DART's estimators",
        """`hover` under the PIDs. The last two columns are Tables 1 and 2 of Bigazzi et al. (2021):
        flown, and for the estimate. Unlike DART's, [all four](estimators.md#darts-four) fuse the
        accelerometer and make up for the camera's delay, which leaves less to tell them apart.""",
        [
            f"bench flights hover --seed 2000 --seeds {seeds} --set estimator={name}"
            " --set control.law=pid"
            for name, (seeds, _, _) in _DART.items()
        ],
        _dart,
        cpu_minutes=5,
    ),
    Section(
        "consistency",
        "### The filter's consistency",
        "The `ekf`'s [position NEES](estimators.md#measuring-it). An honest filter gives 3.",
        ["bench consistency --seed 2000 --seeds 3"],
        _consistency,
        cpu_minutes=2.5,
    ),
    Section(
        "tune",
        "### Random airframes",
        "Each is [tuned from one flight](tuning.md), and then flies `hover-wall`.",
        ["bench tune --seed 3000 --seconds 30"],
        _tune,
        cpu_minutes=9,
    ),
    Section(
        "rotorpy",
        "### RotorPy's airframes",
        "Another simulator's dynamics, with each airframe [tuned from one flight](tuning.md).",
        ["bench rotorpy --seed 2000 --seconds 30"],
        _rotorpy,
        cpu_minutes=12,
    ),
    Section(
        "faults",
        "### Faults",
        """[Each fault](runtime.md#faults) is injected in flight. The drift of a blind descent is
        not held out, as these seeds led to its design.""",
        ["bench faults --seed 2000"],
        _faults,
        cpu_minutes=20,
        quiet=True,
    ),
    Section(
        "mixer",
        "### The mixer",
        "The worst pass-through error of the compiled firmware, on simavr.",
        ["bench mixer --seed 2000"],
        _mixer,
        cpu_minutes=0.5,
    ),
    Section(
        "real-time",
        "### Threads on the real clock",
        "One `hover` through the compiled firmware, flown both ways.",
        [
            "sim hover --seed 2000 --mixer firmware --realtime",
            "sim hover --seed 2000 --mixer firmware",
        ],
        _real_time,
        cpu_minutes=2.5,
        quiet=True,
    ),
)
