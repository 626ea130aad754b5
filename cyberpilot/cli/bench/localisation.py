"""Benches of flying away from tags."""

from typing import Annotated

import typer

from cyberpilot.cli.bench.common import DATA, Data, Seeds, app, run
from cyberpilot.cli.options import Assignments, Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def drift(
    seed: Seed = 1000, seeds: Seeds = 10, assignments: Assignments = None, as_json: JsonFlag = False
) -> None:
    """Odometry's worst error along a straight 100 m with no tag, as a share of the distance."""
    from cyberpilot.bench.localisation import measure_drift

    run(lambda report: measure_drift(range(seed, seed + seeds), assignments or [], report), as_json)


@app.command()
def rooftop(
    seed: Seed = 1000, seeds: Seeds = 10, assignments: Assignments = None, as_json: JsonFlag = False
) -> None:
    """The error of height in 60 s above a rooftop, beside the rangefinder's alone."""
    from cyberpilot.bench.localisation import measure_rooftop

    chosen = range(seed, seed + seeds)
    run(lambda report: measure_rooftop(chosen, assignments or [], report), as_json)


@app.command()
def gnss(
    cases: Annotated[
        list[str] | None, typer.Option("--case", help="Only this one. May be repeated.")
    ] = None,
    seed: Seed = 1000,
    seeds: Seeds = 5,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Outdoors from an unknown heading, with each kind of fix, beside the fixes alone."""
    from cyberpilot.bench.gnss import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(cases or [], chosen, assignments or [], report), as_json)


@app.command()
def tracks(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Odometry's tracks on a real flight against the true geometry, beside OpenCV's."""
    from cyberpilot.bench.tracks import measure

    run(lambda report: measure(data, report), as_json)
