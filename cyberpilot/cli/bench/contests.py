"""Benches of contests."""

from typing import Annotated

import typer

from cyberpilot.cli.bench.common import Seeds, app, run
from cyberpilot.cli.options import Assignments, ScenarioName, Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def contest(
    scenario: ScenarioName,
    seed: Seed = 1000,
    seeds: Seeds = 10,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """A contest over many seeds: every run, the landings, and CPU beside a tag detector's."""
    from cyberpilot.bench.contest import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(scenario, chosen, assignments or [], report), as_json)


@app.command()
def lost_holder(
    seed: Seed = 1000,
    seconds: Annotated[int, typer.Option(min=1, max=1000, help="Flown after the kill.")] = 180,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Pick-and-place in three processes on Zenoh, with one killed while it holds the lease."""
    from cyberpilot.bench.lost_holder import measure

    run(lambda report: measure(seed, seconds, assignments or [], report), as_json)
