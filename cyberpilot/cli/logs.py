"""`replay`, `export` and `report`."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark

Log = Annotated[Path, typer.Argument(metavar="LOG", help="A flight log, such as flight.mcap.")]


def replay(
    log_path: Log,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 unless every command is reproduced.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Feed a log's inputs to the pilot again, and compare the commands."""
    from cyberpilot import __version__
    from cyberpilot.flightlog import replay as replaying
    from cyberpilot.flightlog.reader import LogReader

    log = LogReader(log_path)
    with progress("Replaying") as report:
        result = replaying.replay(log, report)
    _warn(log.caveat)
    if ignored := log.provenance.ignored_settings:
        _warn(f"This release ignores these logged settings: {', '.join(ignored)!a:.300}.")
    if not result.matches and log.provenance.release != __version__:
        _warn(f"Release {log.provenance.release!a:.40} wrote the log; this is {__version__}.")
    first = result.first_difference
    if as_json:
        found = dataclasses.asdict(result)
        if first and not math.isfinite(first.t_s):
            found["first_difference"]["t_s"] = None
        print_json({"matches": result.matches, "ending": log.ending, **found})
    elif not result.commands:
        print(f"Nothing to compare: the log has {result.inputs} inputs and no commands.")
    elif first:
        print(f"Replay differs in {result.differing} commands; the log has {result.commands}.")
        print(f"The first is step {first.step}, at {first.t_s:.3f} s: {first.text}.")
    else:
        print(f"{result.inputs} inputs reproduce all {result.commands} commands.")
    if check and not result.matches:
        raise typer.Exit(1)


def export(
    log_path: Log,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a log as CSV files, one for each topic."""
    from cyberpilot.flightlog import export as exporting
    from cyberpilot.flightlog.reader import LogReader

    log = LogReader(log_path)
    with progress("Exporting") as report:
        rows = exporting.export(log, out, report)
    _warn(log.caveat or ("" if rows else "The log has no messages, so no file was written."))
    if as_json:
        print_json({"out": str(out), "rows": rows, "ending": log.ending})
    else:
        for name, count in rows.items():
            print(f"{count:8} rows  {out / name}")


def report(
    log_path: Log,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write; by default, LOG's name with .html."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw a log as one self-contained HTML page."""
    from cyberpilot.flightlog.report import write_report

    out = out or log_path.parent / f"{log_path.stem}.html"
    with progress("Drawing") as show:
        log = write_report(log_path, out, show)
    _warn(log.caveat)
    if as_json:
        print_json({"report": str(out), "ending": log.ending})
    else:
        print(out)


def _warn(text: str) -> None:
    if text:
        remark(f"warning: {text}")
