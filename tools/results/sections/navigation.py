"""The fence, the survey, and simulated flight away from tags."""

from collections.abc import Iterator

from tools.results.markdown import cm, failures, fixed, listed, table
from tools.results.section import SIMULATED_AND_TIMED, Json, Section
from tools.results.sections.flights import median_and_worst, succeeded


def _fence(result: Json) -> Iterator[str]:
    flights = result["flights"]
    yield f"""{result["crossed"]} of {len(flights)} flights crossed it, at up to
        {result["top_speed_m_s"]:.1f} m/s. With a margin of {result["margin_m"]:g} m, the least
        clearance was {result["ours"]:.2f} m."""
    yield failures({seed: it["trouble"] for seed, it in flights.items() if it["trouble"]})


def _survey(result: Json) -> Iterator[str]:
    rooms, real = result["simulated"], result["real"]
    yield f"""Simulated: {listed(fixed(room["rms_mm"], 1) for room in rooms)} mm RMS after
        alignment, with {listed(room["tags"] for room in rooms)} tags placed. `square` flew on
        {sum(room["square_flown"] for room in rooms)} of the {len(rooms)} maps."""
    yield failures(
        {str(it["seed"]): it["square_verdict"] for it in rooms if not it["square_flown"]}
    )
    sources = {"The reference detections": real["reference"], "Our detector": real["pictures"]}
    yield table(
        "The real room, from | Tags in each group | RMS on frames left out of the fit, px",
        (
            (name, listed(len(one["ids"]) for one in it["groups"]), fixed(it["held_out_rms_px"], 2))
            for name, it in sources.items()
        ),
    )


def _drift(result: Json) -> Iterator[str]:
    each = result["each_percent"]
    yield f"""{fixed(result["ours"], 2)} % in the median of {len(each)} flights, and from
        {fixed(min(each, default=None), 2)} to {fixed(max(each, default=None), 2)} %."""
    yield failures(result["failures"])


def _rooftop(result: Json) -> Iterator[str]:
    yield f"""Within {cm(result["ours"])} cm over {fixed(result["held_s"])} s above a roof, and
        within {cm(result["afterwards_m"])} cm over the floor afterwards."""
    yield failures(result["failures"])


def _gnss(result: Json) -> Iterator[str]:
    yield table(
        "Case | RMS, cm | At worst | RMS of the last fix to arrive",
        (
            (f"`{name}`", *(cm(it.get(key)) for key in ("rms_m", "across_m", "fixes_rms_m")))
            for name, it in result["worst"].items()
        ),
    )
    yield failures(result["failures"])


def _obstacle_course(result: Json) -> Iterator[str]:
    clearances_m = [run["least_clearance_m"] for run in result["runs"]]  # `worst` is unsigned
    yield f"""{succeeded(result)} succeeded. The airframe's least clearance was
        {cm(min(clearances_m), 0)} cm. The landing error's median, and its worst, were
        {median_and_worst(result, "landing_error_m")} cm."""
    yield failures(result["failures"])


def _nmpc(result: Json) -> Iterator[str]:
    yield f"""{cm(result["ours"])} cm RMS with `nmpc`, {cm(result["predictive"])} with `predictive`
        and {cm(result["baseline"])} with `pid`. A solve takes {fixed(result["solve_median_ms"], 1)}
        ms, and {fixed(result["solve_p99_ms"], 1)} ms at p99. The PIDs stood in
        {result["fallbacks"]} times."""
    yield failures(result["failures"])


SECTIONS = (
    Section(
        "navigation",
        "## Fence, survey and flight away from tags (simulated)",
        "Nothing was tuned on these seeds.",
    ),
    Section(
        "fence",
        "### Fence",
        "It steers at the [fence](geofence.md) at full speed, in outdoor air.",
        ["bench fence --seed 4000"],
        _fence,
        cpu_minutes=4,
    ),
    Section(
        "survey",
        "### Survey",
        """A [simulated room](survey.md#measuring) with 20 tags, from a 48 s video; and Stephen
        Dade's 100 frames of a real room, which are not held out. Where our detector joins groups
        that the reference leaves apart, a joint may rest on a single frame, and be far out.""",
        ["bench survey --seed 1000 --seeds 3"],
        _survey,
        "Simulated and real data",
        cpu_minutes=2,
    ),
    Section(
        "drift",
        "### Drift",
        """The worst error along a straight 100 m with no tag, as a share of the distance. Roggi's
        best stereo odometry had 1.21 %, flown.""",
        ["bench drift --seed 4000 --seeds 10"],
        _drift,
        cpu_minutes=6,
    ),
    Section(
        "rooftop",
        "### Rooftop",
        "The worst error of height, where the rangefinder sees a roof in place of the floor.",
        ["bench rooftop --seed 4000 --seeds 4"],
        _rooftop,
        cpu_minutes=2,
    ),
    Section(
        "gnss",
        "### GNSS",
        """The horizontal error in the worst flight, from an unknown heading. `rtk-alone` has
        no odometry. `rtk-to-plain` has a plain fix for 12 s, and `lost` has none for as long.""",
        ["bench gnss --seed 4000 --seeds 2"],
        _gnss,
        cpu_minutes=2.5,
    ),
    Section(
        "obstacle-course",
        "### Obstacle course",
        "Across [a town](navigation.md#obstacle-course), past columns that its floor plan lacks.",
        ["bench flights obstacle-course --seed 4000 --seeds 20"],
        _obstacle_course,
        cpu_minutes=4,
    ),
    Section(
        "nmpc",
        "### NMPC",
        "A [figure-eight](nmpc.md#bench) at 4 m/s in wind, under each control law.",
        ["bench nmpc --seed 4000 --seeds 4"],
        _nmpc,
        SIMULATED_AND_TIMED,
        cpu_minutes=2,
        quiet=True,
    ),
)
