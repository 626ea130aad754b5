"""Benches of the tag survey."""

from cyberpilot.cli.bench.common import DATA, Data, Seeds, app, run
from cyberpilot.cli.options import Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def survey(
    data: Data = DATA, seed: Seed = 1000, seeds: Seeds = 1, as_json: JsonFlag = False
) -> None:
    """Surveys a simulated room and flies `square` on that map; then surveys a real room."""
    from cyberpilot.bench.survey import measure

    run(lambda report: measure(data, range(seed, seed + seeds), report), as_json)
