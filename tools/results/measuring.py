"""Runs a bench, and notes on which code and computer."""

import json
import os
import platform
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from cyberpilot.files.writing import write_text
from tools.results.section import Measurement

CHECKOUT = Path(__file__).parents[2]
PROGRAM = (sys.executable, "-m", "cyberpilot")

_MEASURED_CODE = ("cyberpilot", "mixer_firmware")


class BenchError(Exception):
    """It gave no result."""


def measure(command: str, keep: Path | None) -> Measurement:
    """One that is in `keep` is not run again."""
    if keep is None:
        return _run(command)
    path = keep / (re.sub(r"[^\w.=]+", "-", command).strip("-") + ".json")
    if not path.exists():
        write_text(path, json.dumps(asdict(_run(command)), indent=1))
    try:
        return Measurement(**json.loads(path.read_text()))
    except (ValueError, TypeError):
        raise BenchError(f"{path} is not a kept measurement. Delete it.") from None


def _run(command: str) -> Measurement:
    commit = _commit()
    words = (*PROGRAM, *command.split(), "--json")
    done = subprocess.run(words, cwd=CHECKOUT, stdout=subprocess.PIPE, text=True)
    try:
        result = json.loads(done.stdout)
    except ValueError:
        result = None
    # A missed target and an uncaught exception both exit with 1.
    if done.returncode not in (0, 1) or not isinstance(result, dict):
        raise BenchError(f"`{command}` gave no result, and exited with {done.returncode}.")
    return Measurement(command, commit, _computer(), result)


def _commit() -> str:
    changed = _git("status", "--porcelain", "--", *_MEASURED_CODE)
    return (_git("rev-parse", "--short", "HEAD") or "unknown") + " with changes" * bool(changed)


def _git(*words: str) -> str:
    command = ("git", "--no-optional-locks", *words)
    return subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True).stdout.strip()


def _computer() -> str:
    named = re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M)
    processor = re.sub(r" \d+-Core| Processor", "", named[1]) if named else platform.machine()
    python = ".".join(platform.python_version_tuple()[:2])
    return f"{len(os.sched_getaffinity(0))} cores of {processor}, Python {python}"
