"""Benches of planning."""

from cyberpilot.cli.bench.common import DATA, Data, app, run
from cyberpilot.cli.options import Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def planning(data: Data = DATA, seed: Seed = 1000, as_json: JsonFlag = False) -> None:
    """A* on every Moving AI problem, beside SciPy's Dijkstra; and whole plans across an arena."""
    from cyberpilot.bench.planning import measure

    run(lambda report: measure(data, seed, report), as_json)
