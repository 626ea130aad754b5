"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
SettingsFile = Annotated[Path, typer.Option("--settings", help="The aircraft's settings file.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same flight.")]
ScenarioName = Annotated[
    str, typer.Argument(help="hover, hover-wall, approach, square, tune, or a TOML file.")
]
