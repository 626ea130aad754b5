"""The bench of the geofence."""

from cyberpilot.cli.bench.common import Seeds, app, run
from cyberpilot.cli.options import Assignments, ScenarioName, Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def fence(
    scenario: ScenarioName = "fence",
    seed: Seed = 1000,
    seeds: Seeds = 20,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Steers at the fence at full speed, in wind: the least clearance, beside the setpoint's."""
    from cyberpilot.bench.fence import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(scenario, chosen, assignments or [], report), as_json)
