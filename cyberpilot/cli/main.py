"""The `cyberpilot` command."""

import sys
from typing import Annotated

import typer

from cyberpilot import __version__
from cyberpilot.cli import (
    aircraft,
    attitude,
    bench,
    calibrate,
    convert,
    detect,
    fleet,
    gripper,
    init,
    inspect,
    logs,
    mavlink,
    mixer,
    odometry,
    plan,
    printing,
    sim,
    station,
    survey,
    tune,
)
from cyberpilot.cli.output import remark
from cyberpilot.errors import InputError

app = typer.Typer(
    help="Makes an RC multirotor autonomous with a Raspberry Pi, a camera, an IMU and an Arduino.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cyberpilot {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


# Commands
app.command()(sim.sim)
app.command()(init.init)
app.command()(aircraft.run)
app.command()(aircraft.doctor)
app.command()(attitude.attitude)
app.command()(detect.detect)
app.add_typer(calibrate.app, name="calibrate")
app.add_typer(printing.app, name="print")
app.command()(tune.tune)
app.command()(survey.survey)
app.command()(station.station)
app.command()(mavlink.mavlink)
app.command()(plan.plan)
app.command()(odometry.odometry)
app.command()(convert.convert)
app.command()(inspect.inspect)
app.command()(logs.replay)
app.command()(logs.export)
app.command()(logs.report)
app.add_typer(fleet.app, name="fleet")
app.add_typer(mixer.app, name="mixer")
app.command()(gripper.gripper)
app.add_typer(bench.app, name="bench")


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 for success, 1 for a failed flight or check, and 2 for bad input."""
    try:
        app(args=arguments, prog_name="cyberpilot")
    except InputError as error:
        remark(f"error: {error}")
        sys.exit(2)
