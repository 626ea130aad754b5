"""`cyberpilot convert`."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, remark


def convert(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="A calibration, FILE#cam1, or a marker map.")
    ],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.")],
    to: Annotated[
        str | None,
        typer.Option(metavar="ros|cyberpilot", help="By default, ros for a camera named .yaml."),
    ] = None,
    size: Annotated[
        float | None, typer.Option(metavar="M", help="The tags' edge, if the map does not say.")
    ] = None,
    family: Annotated[
        str | None, typer.Option(metavar="F", help="The tags' family, if the map does not say.")
    ] = None,
    resolution: Annotated[
        str | None,
        typer.Option(metavar="WxH", help="The picture's size, if the calibration does not say."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write another tool's calibration or marker map as ours, or a calibration as ROS's."""
    from cyberpilot.inspection.conversion import convert_file

    done = convert_file(source, out, to, size, family, resolution)
    for note in done.notes:
        remark(f"note: {note}")
    if as_json:
        print_json({"kind": done.kind, "format": done.format, "out": str(out)})
    else:
        print(f"Wrote {out}, a {done.format} {done.kind} file")
