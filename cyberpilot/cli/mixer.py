"""`cyberpilot mixer`: flash the Nano, and test it with the props off."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.options import Assignments
from cyberpilot.cli.output import JsonFlag, print_json, remark

app = typer.Typer(
    help="Flash the Arduino, and test it with the props off.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_KEYBOARD = 0  # standard input


@app.command()
def flash(
    port: Annotated[str, typer.Argument(help="The Nano's USB port, such as /dev/ttyUSB0.")],
    bootloader: Annotated[str, typer.Option(help="auto, new or old.")] = "auto",
    as_json: JsonFlag = False,
) -> None:
    """Build the firmware, write it to the Nano, and check that it runs."""
    from cyberpilot.link.framing import VERSION
    from cyberpilot.rig import flashing

    found = flashing.flash(port, bootloader, remark)
    if found == "old":
        remark("The old bootloader hangs after a watchdog reset. Prefer a Nano with Optiboot.")
    if as_json:
        print_json({"port": port, "bootloader": found, "protocol": VERSION})
    else:
        print(f"Flashed {port} through the {found} bootloader. It speaks protocol {VERSION}.")


@app.command()
def test(
    port: Annotated[
        str | None,
        typer.Argument(
            help="The mixer's port, or `firmware` to run unattended on a simulated chip. "
            "[default: devices.mixer.port]"
        ),
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: the installed settings]")
    ] = None,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """With the props off, check pass-through, directions, limits, take-over and link loss."""
    from cyberpilot.rig.checks import run_checks
    from cyberpilot.rig.desks import bench_aircraft, open_session
    from cyberpilot.rig.terminal import TerminalOperator

    aircraft = bench_aircraft(settings, assignments or [], remark)
    mixer = aircraft.devices.mixer.port if port is None else port
    results = []
    with open_session(
        mixer, aircraft.sticks.profile, TerminalOperator(_KEYBOARD, remark)
    ) as session:
        for result in run_checks(session, aircraft.sticks):
            results.append(result)
            line = f"{'pass' if result.passed else 'FAIL'}  {result.name:<18}  {result.detail}"
            remark(line) if as_json else print(line, flush=True)
    failed = [result.name for result in results if not result.passed]
    if as_json:
        checks = [result._asdict() for result in results]
        print_json({"mixer": mixer, "success": not failed, "checks": checks})
    else:
        print(f"Do not fly: {', '.join(failed)} failed." if failed else "All checks passed.")
    raise typer.Exit(1 if failed else 0)
