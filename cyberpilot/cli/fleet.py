"""`cyberpilot fleet`: set up several vehicles."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json

app = typer.Typer(help="Set up several vehicles.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def key(
    file: Annotated[Path, typer.Argument(help="A new file, such as fleet.key.")],
    as_json: JsonFlag = False,
) -> None:
    """Make the secret with which the vehicles sign their messages."""
    from cyberpilot.fleet.key import VERSION, write_new_key

    write_new_key(file)
    if as_json:
        print_json({"file": str(file), "version": VERSION})
    else:
        print(f"Wrote {file}. Copy it to every vehicle, and keep it secret.")
