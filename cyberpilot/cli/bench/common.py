"""What every bench shares: its options, and how its result is shown."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import print_json, progress

app = typer.Typer(help="Measure the product, beside a baseline.", no_args_is_help=True)

Data = Annotated[Path, typer.Option(help="The folder of real photos and recordings.")]
Seeds = Annotated[
    int, typer.Option(min=1, max=10_000, help="How many seeds, counting from --seed.")
]
Hold = Annotated[int, typer.Option(min=2, max=240, help="How long each hover holds.")]
DATA = Path("../shared/data")


def run(measure: Callable[[Callable[[float], None]], dict[str, object]], as_json: bool) -> None:
    with progress("Measuring") as report:
        result = measure(report)
    if as_json:
        print_json(result)
    else:
        _print_tree(result)
    raise typer.Exit(0 if result.get("passed", True) else 1)


def _print_tree(table: Mapping[str, object], indent: str = "") -> None:
    for name, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {str(number): row for number, row in enumerate(value, 1)}
        if isinstance(value, Mapping) and value:
            print(f"{indent}{name}:")
            _print_tree(value, indent + "  ")
        else:
            print(f"{indent}{name}: {f'{value:.4g}' if isinstance(value, float) else value}")
