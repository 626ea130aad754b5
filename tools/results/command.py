"""The arguments of tools/bench.sh, and its run through the sections."""

import argparse
import sys
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

from cyberpilot.errors import InputError, choose
from cyberpilot.files.reading import MEGABYTE, read_text
from cyberpilot.files.writing import write_text
from tools.results.measuring import CHECKOUT, BenchError, measure
from tools.results.page import laid_out, with_text
from tools.results.section import Section

PAGE = CHECKOUT / "docs" / "results.md"

_WRITTEN = "written"


def main(sections: Sequence[Section], arguments: Sequence[str]) -> int:
    """1 if a bench missed its target or crashed, and 2 for bad input."""
    options = _parser().parse_args(arguments)
    by_name = {section.name: section for section in sections if section.commands}
    outcomes = {}
    try:
        names = dict.fromkeys(choose("SECTION", name, by_name) for name in options.names or by_name)
        if options.list:
            _print_list([by_name[name] for name in names])
            return 0
        write_text(options.page, _read(options.page, sections))
        for name in names:
            began_s = time.monotonic()
            print(f"{name}: measuring", file=sys.stderr)
            outcomes[name] = _renew(by_name[name], sections, options.page, options.keep)
            print(f"{name}: took {(time.monotonic() - began_s) / 60:.1f} min", file=sys.stderr)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        for name, outcome in outcomes.items():
            print(f"{name}: {outcome}")
    return int(any(outcome != _WRITTEN for outcome in outcomes.values()))


def _renew(section: Section, sections: Sequence[Section], page: Path, keep: Path | None) -> str:
    try:
        measurements = [measure(command, keep) for command in section.commands]
    except BenchError as error:
        return f"LEFT AS IT WAS: {error}"
    try:
        text = section.measured(measurements)
    except Exception as error:  # hours of other sections may be still to come
        traceback.print_exc()
        return f"LEFT AS IT WAS: its JSON could not be shown: {error!r}"
    write_text(page, with_text(_read(page, sections), section, text))
    return f"{_WRITTEN}, but MISSED ITS TARGET" if section.missed(measurements) else _WRITTEN


def _read(page: Path, sections: Sequence[Section]) -> str:
    source = next((path for path in (page, PAGE) if path.exists()), None)
    return laid_out(read_text(source, 10 * MEGABYTE) if source else "", sections)


def _print_list(sections: Sequence[Section]) -> None:
    print(f"{'section':<26}CPU-minutes  measures time")
    for section in sections:
        print(f"{section.name:<26}{section.cpu_minutes:>11.1f}{'  yes' * section.quiet}")
    print(f"{'in all':<26}{sum(section.cpu_minutes for section in sections):>11.1f}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/bench.sh",
        description="Runs the benches, and writes docs/results.md after each section. All of them "
        "take hours. Leave the computer alone during those that measure time.",
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="SECTION", help="only these, in this order; the rest stay")
    add("--list", action="store_true", help="show the sections, with their estimated cost")
    add("--page", type=Path, default=PAGE, metavar="PATH", help="write here; if new, from a copy")
    add("--keep", type=Path, metavar="FOLDER", help="keep the JSON here, and reuse what is here")
    return parser
