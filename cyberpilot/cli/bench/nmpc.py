"""The bench of the NMPC."""

from cyberpilot.cli.bench.common import Seeds, app, run
from cyberpilot.cli.options import Assignments, Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def nmpc(
    seed: Seed = 1000, seeds: Seeds = 5, assignments: Assignments = None, as_json: JsonFlag = False
) -> None:
    """A figure-eight at 4 m/s in wind: the NMPC's RMS error beside the PIDs', and its CPU time."""
    from cyberpilot.bench.nmpc import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(chosen, assignments or [], report), as_json)
