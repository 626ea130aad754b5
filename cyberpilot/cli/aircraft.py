"""`cyberpilot run` and `cyberpilot doctor`."""

from typing import Annotated

import typer

from cyberpilot.cli.options import Assignments, SettingsFile
from cyberpilot.cli.output import JsonFlag, print_json, progress
from cyberpilot.config.aircraft import DEFAULT_PATH, load_aircraft


def run(
    settings: SettingsFile = DEFAULT_PATH,
    assignments: Assignments = None,
    only_warm_up: Annotated[
        bool, typer.Option("--warm-up", help="Compile the flight code for this computer, and exit.")
    ] = False,
) -> None:
    """Fly the aircraft. This is what the boot service runs."""
    from cyberpilot.runtime import aircraft, warm_up

    if only_warm_up:
        warm_up.warm_up_everything()
        return
    installation = aircraft.Installation(
        load_aircraft(settings, assignments or ()), settings.parent
    )
    raise typer.Exit(0 if aircraft.run(installation) else 1)


def doctor(
    settings: SettingsFile = DEFAULT_PATH,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Check the aircraft before a flight. Stand it level, transmitter on, with a tag in view."""
    from cyberpilot.runtime.aircraft import Installation
    from cyberpilot.runtime.doctor import examine

    installation = Installation(load_aircraft(settings, assignments or ()), settings.parent)
    with progress("Listening to the devices") as report:
        problems = examine(installation, report)
    passed = not any(problems.values())
    if as_json:
        checks = [
            {"name": name, "passed": not why, "problem": why} for name, why in problems.items()
        ]
        print_json({"passed": passed, "checks": checks})
    else:
        for name, why in problems.items():
            print(f"FAIL  {name}: {why}" if why else f"pass  {name}")
    raise typer.Exit(0 if passed else 1)
