"""Times and memory."""

from collections.abc import Iterator

from tools.results.markdown import failures, fixed, listed, percent, table
from tools.results.section import COMPUTER, REAL_AND_TIMED, Json, Section

_TIMINGS = {
    "Ten viewers, one of them stalled": "--seed 2000 --viewers 10 --seconds 50",
    "Odometry and mapping": "obstacle-course --seed 4000 --seconds 30",
    "NMPC": "--seed 4000 --set control.law=nmpc --seconds 30",
}
_RADIOS = {"Clear": "radio", "30 % lost": "lossy_radio"}
_PI_SLOWER = {"4": (2.3, 4.0), "3B+": (4.0, 10.0)}


def _fusion(result: Json) -> Iterator[str]:
    yield f"""{result["ours"]:.1f} µs a step, beside {result["baseline"]:.0f} µs for `ahrs`, which
        takes {result["times_quicker"]:.0f} times as long."""


def _vision(result: Json) -> Iterator[str]:
    yield f"""{result["ours"]:.2f} ms of CPU a frame, beside {result["baseline"]:.1f} ms: we use
        {result["cpu_share"]:.3f} of its CPU. We keep {result["kept_percent"]:.2f} % of its
        detections, with {result["wrong_tags"]} wrong tags. The median corner error is
        {result["corner_error_px"]["median"]:.3f} px, beside its
        {result["baseline_corner_error_px"]["median"]:.3f} px."""
    yield "" if result["flight_succeeded"] else "**The flight failed.**"


def _simulator(*results: Json) -> Iterator[str]:
    yield f"{listed(fixed(it['ours'], 1) for it in results)} simulated seconds a second."


def _planning(result: Json) -> Iterator[str]:
    maps, arena = result["maps"].values(), result["arena"]
    optimal, problems = (sum(it[key] for it in maps) for key in ("optimal", "problems"))
    yield f"""The published length on {optimal:,} of {problems:,} problems. A query takes
        {result["ours"]:.3f} ms, as a geometric mean over the maps, beside {result["baseline"]:.1f}
        ms for SciPy's Dijkstra: 1/{result["baseline"] / result["ours"]:.0f} of it, and
        1/{min(it["scipy_ms"] / it["query_ms"] for it in maps):.0f} on our worst map."""
    yield f"""A whole plan takes {arena["whole_ms"]:.0f} ms, and {arena["whole_worst_ms"]:.0f} at
        worst. At ten times the size it takes {result["ten_arenas"]["whole_ms"]:.0f} ms, and
        {result["growth"]["peak_mb"]:.1f} times the memory."""


def _trajectories(result: Json) -> Iterator[str]:
    yield f"""{result["ours"]:.1f} ms to time a path, beside {result["baseline"]:.1f} ms for
        `toppra`. Over {result["paths"]} paths, the durations differ by at most
        {result["worst_duration_difference_share"]:.1e} of themselves, and a limit is passed by at
        most {percent(max(result["worst_excess_over_a_limit_share"], 0), 2)}."""


def _mapping(result: Json) -> Iterator[str]:
    yield f"""{result["arena"]["insert_ms"]:.1f} ms to insert a depth frame, and
        {result["ours"]:.1f} ms to refresh the distance field, beside {result["baseline"]:.0f} ms
        for SciPy's transform."""


def _timing(*results: Json) -> Iterator[str]:
    cases = dict(zip(_TIMINGS, results, strict=True))
    yield table(
        "With | Fusion's lateness at p99, ms | A bare loop's | Memory, MB",
        (
            (name, fixed(it["ours"], 2), fixed(it["baseline"], 2), fixed(it["memory_mb"]["most"]))
            for name, it in cases.items()
        ),
    )
    yield from (_troubles(name, it) for name, it in cases.items())


def _half_hour(result: Json) -> Iterator[str]:
    first_mb, _, last_mb = result["memory_mb"]["mean_of_each_third"]
    yield table(
        "Task | Rate, Hz | Lateness at p99, ms | At worst",
        (
            (
                name,
                fixed(it["rate_hz"], 2),
                fixed(it["late_p99_ms"], 2),
                fixed(it["late_max_ms"], 1),
            )
            for name, it in result["tasks"].items()
            if name in ("fusion", "control", "link")
        ),
    )
    yield f"""A bare loop's lateness was {result["baseline"]:.2f} ms at p99. Fusion took
        {percent(result["imu_samples_fused_share"], 3)} of the IMU's samples. Memory went from
        {first_mb:.0f} MB in the first third to {last_mb:.0f} MB in the last."""
    yield _troubles("The half hour", result)


def _troubles(name: str, result: Json) -> str:
    troubles = {
        "It had no real-time rights.": not result["real_time_rights"],
        f"It missed its target. Of the flight: {result['flight']}": not result["passed"],
    }
    return "\n".join(f"- **{name}:** {text}" for text, wrong in troubles.items() if wrong)


def _fleet(result: Json) -> Iterator[str]:
    fleets = result["vehicles"].items()
    yield table(
        "Vehicles | Messages in, a second | Received on the wire, kB/s | CPU, % of a core"
        " | Zenoh alone | NMPC's solve, ms | At p99 | Most holders of the lease | Silent peers",
        (
            (
                size,
                fixed(it["zenoh"]["messages_in_per_s"]),
                fixed(it["zenoh"]["wire_bytes_in_per_s"], 1, 1e-3),
                *(fixed(it["zenoh"][key], 2) for key in ("cpu_percent", "bare_cpu_percent")),
                *(fixed(it["nmpc"][key], 2) for key in ("median_ms", "p99_ms")),
                max(it[run]["most_holders"] for run in ("zenoh", *_RADIOS.values())),
                it["zenoh"]["silent"],
            )
            for size, it in fleets
        ),
    )

    def waited(run: Json, name: str) -> str:
        return f"{fixed(run[f'{name}_median_s'], 2)} ({fixed(run[f'{name}_worst_s'], 2)})"

    runs = ((size, name, it[key]) for size, it in fleets for name, key in _RADIOS.items())
    yield table(
        "Vehicles | Simulated radio | Wait for a free lease, s | Handover in a queue, s | Lapses",
        (
            (size, name, waited(run, "wait"), waited(run, "handover"), run["lapses"])
            for size, name, run in runs
        ),
    )


def _cpu(*results: Json) -> Iterator[str]:
    yield table(
        "Run | All flight processes, ms a second | The detector alone | Our share of it",
        (
            (run, fixed(it["ours"]), fixed(it["baseline"]), fixed(it["cpu_share"], 2))
            for run, it in enumerate(results, 1)
        ),
    )
    for run, it in enumerate(results, 1):
        if not (it["flew"] and it["simulator_kept_up"]):
            reason = "The simulator fell behind." if it["flew"] else "The flight went wrong."
            yield failures({f"run {run}": reason})
    cores = max(it["ours"] for it in results) / 1000
    estimates = (
        f"{least * cores:.1f} to {most * cores:.1f} of one core on a {pi}"
        for pi, (least, most) in _PI_SLOWER.items()
    )
    yield f"From the slowest run, the estimate is {', and '.join(estimates)}."


SECTIONS = (
    Section(
        "computer",
        "## Measured on this computer",
        """On simulated sensors, with each baseline taken in the same run. On a shared virtual
        machine, times can vary by a factor of two from run to run.""",
    ),
    Section(
        "fusion",
        "### Fusion",
        "The attitude filter, called from Python.",
        ["bench fusion"],
        _fusion,
        COMPUTER,
        cpu_minutes=0.1,
        quiet=True,
    ),
    Section(
        "vision",
        "### Vision",
        "Over one flight of `square`, beside `dt-apriltags` on each whole frame.",
        ["bench vision --seed 2000"],
        _vision,
        COMPUTER,
        cpu_minutes=0.7,
        quiet=True,
    ),
    Section(
        "simulator",
        "### The simulator's speed",
        "Two runs of `hover`, with rendering, vision and the pilot.",
        ["bench sim --seed 2000", "bench sim --seed 2001"],
        _simulator,
        COMPUTER,
        cpu_minutes=0.4,
        quiet=True,
    ),
    Section(
        "planning",
        "### Planning",
        """Moving AI's 2D and 3D maps (Sturtevant); then whole plans across a simulated arena in 3D,
        each with its spline and timing. Mugnai's took under 700 ms on board.""",
        ["bench planning --seed 4000"],
        _planning,
        REAL_AND_TIMED,
        cpu_minutes=2,
        quiet=True,
    ),
    Section(
        "trajectories",
        "### Path timing",
        "On the same random splines, grids and limits as `toppra`.",
        ["bench trajectories --seed 4000"],
        _trajectories,
        COMPUTER,
        cpu_minutes=0.2,
        quiet=True,
    ),
    Section(
        "mapping",
        "### Mapping",
        "The arena in 10 cm voxels.",
        ["bench mapping --seed 4000"],
        _mapping,
        COMPUTER,
        cpu_minutes=0.4,
        quiet=True,
    ),
    Section(
        "fleet",
        "### Fleet",
        """What [a fleet](fleet.md) costs each vehicle as it grows. Traffic and CPU are of real
        Zenoh sessions over loopback, all in one process, beside Zenoh carrying the same bytes
        unread. The NMPC has every other vehicle within reach. Waits are medians, with the worst in
        brackets.""",
        ["bench fleet --seed 5000"],
        _fleet,
        COMPUTER + ", with a simulated radio for the waits",
        cpu_minutes=2,
        quiet=True,
    ),
    Section(
        "timing",
        "### Punctuality and memory",
        "Flights in real time. Memory is the PSS of all flight processes, without the station's.",
        [f"bench timing {arguments}" for arguments in _TIMINGS.values()],
        _timing,
        COMPUTER,
        cpu_minutes=4,
        quiet=True,
    ),
    Section(
        "half-hour",
        "### Half an hour in real time",
        """The battery is eased so that it lasts. Other benches may keep every core busy meanwhile,
        and the bare loop shares that load. Run nothing else at real-time priority beside it, such
        as the test suite's flights: that can stall fusion until the pilot hands back.""",
        ["bench timing --seed 2000 --seconds 1800 --set sim.body.sag_per_minute=0.003"],
        _half_hour,
        COMPUTER,
        cpu_minutes=31,
    ),
    Section(
        "cpu",
        "### On a Raspberry Pi: an estimate",
        """CPU is measured here on `square`, beside `dt-apriltags` alone at 30 fps. Published
        integer and memory benchmarks put a Pi 4's core {:g} to {:g} times, and a Pi 3B+'s {:g} to
        {:g} times, behind a low-power x86 core. Estimates from those are floors, and leave out the
        camera's and the I2C drivers' own work. Python runs on one core at a time, so a 3B+ may not
        keep up.

        `cyberpilot bench cpu` measures it on your own Pi. It renders the camera there too, and says
        if it could not keep up; a real flight's log has every task's run time on
        `/timing`.""".format(*_PI_SLOWER["4"], *_PI_SLOWER["3B+"]),
        [f"bench cpu --seed {seed}" for seed in (2000, 2001, 2002)],
        _cpu,
        COMPUTER,
        cpu_minutes=2.5,
        quiet=True,
    ),
)
