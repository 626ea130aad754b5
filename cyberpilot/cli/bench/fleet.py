"""The bench of a fleet's size."""

from typing import Annotated

import typer

from cyberpilot.cli.bench.common import app, run
from cyberpilot.cli.options import Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def fleet(
    vehicles: Annotated[
        list[int] | None,
        typer.Option(min=2, max=33, help="A fleet's size. May be repeated. Unset: 3, 10 and 30."),
    ] = None,
    seconds: Annotated[
        int,
        typer.Option(
            min=1, max=600, help="Of each run on Zenoh; simulated ones last 12 times that."
        ),
    ] = 6,
    seed: Seed = 1000,
    as_json: JsonFlag = False,
) -> None:
    """Traffic, CPU, the wait for the lease and the NMPC's solve, for each vehicle of a fleet."""
    from cyberpilot.bench.fleet import SIZES, measure

    run(lambda report: measure(sorted(set(vehicles or SIZES)), seed, seconds, report), as_json)
