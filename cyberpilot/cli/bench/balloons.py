"""The bench of the balloon detector."""

from cyberpilot.cli.bench.common import DATA, Data, app, run
from cyberpilot.cli.output import JsonFlag


@app.command()
def balloons(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Balloons in real photos: precision and recall for each colour, beside Hough circles."""
    from cyberpilot.bench.balloons import measure

    run(lambda report: measure(data, report), as_json)
