"""`cyberpilot init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.options import SettingsFile
from cyberpilot.cli.output import JsonFlag, print_json
from cyberpilot.config.aircraft import DEFAULT_PATH
from cyberpilot.errors import InputError

_NEXT = (
    "calibrate camera --live",
    "calibrate imu",
    "calibrate sticks",
    "calibrate mount",
    "doctor",
)


def init(
    file: Annotated[Path | None, typer.Argument(help="The same as --settings.")] = None,
    settings: SettingsFile = DEFAULT_PATH,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented settings file, and an example marker map. Nothing is overwritten."""
    from cyberpilot.calibration.first_files import write_first_files

    if file and settings not in (file, DEFAULT_PATH):
        raise InputError(f"{file} and --settings {settings} are two files. Name one.")
    path = file or settings
    written = write_first_files(path)
    option = "" if path == DEFAULT_PATH else f" --settings {shlex.quote(str(path))}"
    commands = [f"cyberpilot {command}{option}" for command in _NEXT]
    if as_json:
        print_json({"written": list(map(str, written)), "next": commands})
        return
    for one in written:
        print(f"Wrote {one}")
    print("Next, set estimator, camera, sticks and devices in the settings, and put your own tags")
    print("in the marker map. Then, with the propellers off:", *commands, sep="\n  ")
