"""`inspect`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            help="Settings, a camera file, marker map, mission, scenario, image, IMU CSV or log."
        ),
    ],
    as_json: JsonFlag = False,
) -> None:
    """Say what a file is, and what cyberpilot reads from it."""
    from cyberpilot.inspection.recognisers import inspect_file

    with progress("Reading") as report:
        found = inspect_file(file, report)
    if as_json:
        print_json(found)
    else:
        _print_outline(found, indent="")


def _print_outline(table: dict[str, object], indent: str) -> None:
    for key, value in table.items():
        label = f"{indent}{_brief(key)}:"
        if isinstance(value, dict) and value:
            print(label)
            _print_outline(value, indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict | str):
            print(label, *(f"{indent}  {_brief(item)}" for item in value), sep="\n")
        else:
            print(label, _brief(value))


def _brief(value: object) -> str:
    """One line, with a file's control characters kept from the terminal."""
    if isinstance(value, dict):
        return ", ".join(f"{_brief(key)} {_brief(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float):
        return f"{round(value, 6):z.12g}"
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value)
