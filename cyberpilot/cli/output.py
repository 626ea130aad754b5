"""Results go to standard output; progress and remarks go to standard error."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress, TextColumn

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON only.")]


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False))


def remark(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Shows a bar on a terminal. Yields a function to call with the share done, 0 to 1."""
    columns = (TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:])
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    with bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
