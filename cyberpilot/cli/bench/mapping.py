"""Benches of mapping."""

from typing import Annotated

import typer

from cyberpilot.cli.bench.common import DATA, Data, app, run
from cyberpilot.cli.options import Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def mapping(seed: Seed = 1000, as_json: JsonFlag = False) -> None:
    """The voxel map's accuracy, and its time and memory at one and ten times the arena's size."""
    from cyberpilot.bench.mapping import measure

    run(lambda report: measure(seed, report), as_json)


@app.command()
def stereo(
    data: Data = DATA,
    width: Annotated[
        int | None, typer.Option(min=64, max=4096, help="Match at this width, not the default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Stereo depth on a real pair, against its true depth."""
    from cyberpilot.bench.stereo import measure
    from cyberpilot.config.depth import DepthDevice

    run(lambda report: measure(data, width or DepthDevice().match_width), as_json)
