"""The process that draws one report, and gives way to everything else."""

import contextlib
import os
import sys
from pathlib import Path

from cyberpilot.errors import InputError


def _main(log: str, out: str, niceness: str) -> None:
    os.nice(int(niceness))
    with contextlib.suppress(OSError):  # if memory runs out, this goes before the pilot does
        Path("/proc/self/oom_score_adj").write_text("1000")
    from cyberpilot.flightlog.report import write_report

    try:
        write_report(Path(log), Path(out))
    except InputError as error:
        print(str(error).removeprefix(f"{log}: "))
        sys.exit(2)


if __name__ == "__main__":
    _main(*sys.argv[1:])
