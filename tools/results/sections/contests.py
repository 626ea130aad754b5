"""The contests, each with a row for every run."""

import re
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence

from tools.results.markdown import cm, failures, fixed, listed, percent, table
from tools.results.section import SIMULATED_AND_TIMED, Json, Section
from tools.results.sections.flights import succeeded

_SCALES = {"%": 100, "cm": 100}
_PLACES = {"%": 1, "cm": 0, "m": 2, "m/s": 2, "s": 0}
_TROUBLES = ("stop", "swerve", "rtk")
_PLATFORM = "bench contest moving-platform --seed 4000"
_PICKING = "bench contest pick-and-place --seed 6000"


def contest(
    columns: Mapping[str, str], *remarks: Callable[[Json], str], cases: Sequence[str] = ("",)
) -> Callable[..., Iterator[str]]:
    """`columns` gives each metric's heading, which may end in ", UNIT". A case names a command."""

    def cells(metrics: Json) -> Iterator[str]:
        for metric, heading in columns.items():
            value, unit = metrics.get(metric), heading.rpartition(", ")[2]
            places = _PLACES.get(unit, 1 if value and value % 1 else 0)
            yield fixed(value, places, _SCALES.get(unit, 1))

    def rows(case: str, result: Json) -> Iterator[Sequence[object]]:
        runs = result["runs"]
        for run in runs:
            yield f"{case} {run['seed']}", "Yes" if run["success"] else "**No**", *cells(run)
        if len(runs) > 2:
            had = {key: [run[key] for run in runs if run.get(key) is not None] for key in columns}
            medians = {key: statistics.median(values) for key, values in had.items() if values}
            yield f"{case} Median", succeeded(result), *cells(medians)

    def show(*results: Json) -> Iterator[str]:
        named = list(zip(cases, results, strict=True))
        header = " | ".join(("Seed", "Succeeded", *columns.values()))
        yield table(header, (row for case, result in named for row in rows(case, result)))
        for case, result in named:
            yield failures(result["failures"], case)
            yield " ".join(remark(result) for remark in remarks)

    return show


def _contacts(result: Json) -> str:
    return f"{result['runs_ending_in_contact']} of {result['flights']} runs ended in contact."


def _landings(result: Json) -> str:
    errors_m = [
        value
        for run in result["runs"]
        for name, value in run.items()
        if re.fullmatch(r"pad_landing_\d+_m", name)
    ]
    return f"""Over {result["pad_landings"]} pad landings, the median error was
        {cm(result["median_pad_landing_m"])} cm and the worst {cm(max(errors_m, default=None))}
        cm."""


def _cpu(result: Json) -> str:
    cpu, (least, most) = result["cpu_ms_per_s"], result["estimated_pi_4_cores"]
    mission = cpu["tasks"].get("mission", 0.0)
    return f"""CPU: {cpu["ours"] - mission:.0f} ms for the core and {mission:.0f} for the mission,
        beside {cpu["full_frame_detector"]:.0f} for the full-frame detector; an estimated
        {least:.1f} to {most:.1f} cores of a Pi 4."""


def _touches(result: Json) -> str:
    touches, attempts = (
        sum(run.get(metric) or 0 for run in result["runs"]) for metric in ("touches", "attempts")
    )
    return f"""{touches:.0f} of {attempts:.0f} attempts touched their disc:
        {percent(touches / attempts if attempts else None)}, beside the target of 95 %."""


def _lost_holder(result: Json) -> Iterator[str]:
    row = (
        fixed(result["killed_at_s"]),
        fixed(result["lease_taken_after_s"], 1),
        listed(result["delivered_after"].values()),
        result["most_holders"],
        fixed(result["least_separation_m"], 2),
    )
    yield table(
        "Killed at, s | Lease taken after, s | Then delivered by each | "
        "Most holders at once | Least separation, m",
        [row],
    )


_BALLOONS = {"score": "Burst, of 5", "last_balloon_s": "To the last, s", "duration_s": "In all, s"}
_ABORTS = {
    "aborts": "Aborts",
    "lowest_after_trouble_m": "Lowest above the deck, m",
    "time_to_land_s": "On the deck after, s",
}
_picking = contest(
    {
        "score": "Delivered, of 16",
        "moving_delivered": "Moving ones",
        "in_box": "In the box",
        "attempts": "Attempts",
        "touches": "Touches",
        "grips": "Grips",
        "least_separation_m": "Least separation, m",
        "last_delivery_s": "Last delivery, s",
    },
    _touches,
    _contacts,
)

SECTIONS = (
    Section(
        "contests",
        "## Contests (simulated)",
        """Nothing was tuned on these seeds. A median is of the runs that have that figure.

        CPU is the flight code's, in ms for each simulated second of those runs. It leaves out the
        drivers, the logger and stereo matching. The detector is `dt-apriltags` at 30 fps on the
        same pictures, which are smaller than the reference camera's. The Pi's figure is
        [an estimate](#on-a-raspberry-pi-an-estimate), of its four cores; Roggi's stack took 90 % of
        a Jetson.""",
    ),
    Section(
        "leonardo-2020",
        "### Leonardo 2020",
        "Roggi et al. (2023) saw 60 % of the floor, found 7 of 10 pads, and made 4 of 5 landings.",
        ["bench contest leonardo-2020 --seed 4100"],
        contest(
            {
                "floor_seen_share": "Floor seen, %",
                "pads_found": "Pads, of 10",
                "valid_landings": "Landings, of 5",
                "exploration_s": "Exploring, s",
            },
            _contacts,
            _landings,
            _cpu,
        ),
        SIMULATED_AND_TIMED,
        cpu_minutes=15,
    ),
    Section(
        "leonardo-2021",
        "### Leonardo 2021",
        """Roggi et al. (2023) had 30 minutes, and some of their landings were invalid. Even with
        the right digits and landings, a run fails if the mission's travel times do not fit the true
        distances, as its order is then not proven best.""",
        ["bench contest leonardo-2021 --seed 4000"],
        contest(
            {
                "digits_s": "To the digits, s",
                "right_digits": "Right digits",
                "valid_landings": "Valid landings",
                "score": "Reward",
                "best_score": "Best by its timetable",
            },
            _contacts,
            _landings,
            _cpu,
        ),
        SIMULATED_AND_TIMED,
        cpu_minutes=8,
    ),
    Section(
        "leonardo-2022",
        "### Leonardo 2022",
        "The rover must be followed for 10 s. Mugnai et al. (2023) give no score.",
        ["bench contest leonardo-2022 --seed 4000"],
        contest(
            {
                "followed_s": "Followed, s",
                "actions_done": "Actions, of 6",
                "mission_s": "In all, s",
            },
            _contacts,
            _landings,
            _cpu,
        ),
        SIMULATED_AND_TIMED,
        cpu_minutes=8,
    ),
    Section(
        "moving-platform",
        "### Moving platform",
        "At 15 km/h. Bähnemann et al. (2019) landed in 2 of 4 trials, in 54 s at best.",
        [f"{_PLATFORM} --seeds 20"],
        contest(
            {
                "time_to_land_s": "From lift-off, s",
                "touchdown_m_s": "Touchdown, m/s",
                "deck_error_m": "From the deck's centre, cm",
            },
            _contacts,
            _cpu,
        ),
        SIMULATED_AND_TIMED,
        cpu_minutes=2.5,
    ),
    Section(
        "platform-trouble",
        "#### Trouble in the descent",
        """With the feet 0.8 m above the deck, the cart stops or swerves, or RTK is lost. The
        vehicle must abort and climb, and then land on the deck or at its start.""",
        [f"{_PLATFORM} --seeds 2 --set game.trouble={trouble}" for trouble in _TROUBLES],
        contest(_ABORTS, cases=[f"`{trouble}`" for trouble in _TROUBLES]),
        cpu_minutes=6,
        has_target=False,
    ),
    Section(
        "platform-late-stop",
        "#### Braking at the last moment",
        """The cart brakes with the feet 0.4 m above the deck. Braking takes nearly as long
        [to show](moving-platform.md#states) as the rest of the descent takes, so an abort can come
        too late.""",
        [f"{_PLATFORM} --seeds 4 --set game.trouble=stop --set game.trouble_height_m=0.4"],
        contest(_ABORTS),
        cpu_minutes=4,
        has_target=False,
    ),
    Section(
        "balloons",
        "### Balloons",
        "Five balloons, and home. Cascarano et al. (2021) burst 5 of 5 in 365 s.",
        ["bench contest balloons --seed 4000"],
        contest(_BALLOONS, _contacts, _cpu),
        SIMULATED_AND_TIMED,
        cpu_minutes=4,
    ),
    Section(
        "balloons-evening",
        "#### Evening light",
        "After 40 s the light turns low and red.",
        ["bench contest balloons --seed 4000 --seeds 2 --set game.evening_at_s=40"],
        contest(_BALLOONS),
        cpu_minutes=3,
    ),
    Section(
        "pick-and-place",
        "### Pick and place",
        """Three vehicles search for 16 discs, and carry them to a box. Bähnemann et al. (2019)
        touched the disc in 93 % of their attempts, and delivered 4 discs in their best trial.""",
        [f"{_PICKING} --seeds 5"],
        _picking,
        cpu_minutes=16,
    ),
    Section(
        "pick-and-place-lossy",
        "#### On a lossy network",
        "30 % of the vehicles' messages to each other are lost.",
        [f"{_PICKING} --seeds 2 --set game.lost_share=0.3"],
        _picking,
        cpu_minutes=7,
    ),
    Section(
        "pick-and-place-partition",
        "#### With no network",
        """No vehicle hears another for the whole 20 minutes, so none uses the box, and none knows
        when the field is clear.""",
        [f"{_PICKING} --seeds 2 --set game.partition_s=[0,1200]"],
        _picking,
        cpu_minutes=20,
    ),
    Section(
        "lost-holder",
        "#### When the lease's holder dies",
        """Three processes on Zenoh over loopback each simulate one vehicle, over 16 still discs.
        One is killed with SIGKILL as it drops a disc, and the others fly for three minutes more.
        It is taken to stay over the box, so they drop in their own parts of the zone.""",
        ["bench lost-holder --seed 5000"],
        _lost_holder,
        cpu_minutes=2,
    ),
)
