"""Benches of trajectories."""

from cyberpilot.cli.bench.common import Seeds, app, run
from cyberpilot.cli.options import Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def trajectories(seed: Seed = 1000, seeds: Seeds = 50, as_json: JsonFlag = False) -> None:
    """Path timing's duration, limits and speed, beside toppra's."""
    from cyberpilot.bench.trajectories import measure

    run(lambda report: measure(range(seed, seed + seeds), report), as_json)
