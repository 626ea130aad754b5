"""Logs' reports: drawn one at a time in another process, and kept."""

import asyncio
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from cyberpilot.runtime.child import ONE_THREAD
from cyberpilot.station import drawing

_KEPT = 8  # about half a megabyte each
_MOST_WAITING = 4
_NICENESS = 19
_LONGEST_S = 1200.0
_FRESH_S = 20.0  # a log that is still being written has changed by the time it is drawn


@dataclass
class Report:
    version: tuple[int, int]  # the log's size and time
    page: bytes = b""
    problem: str = ""
    drawn_s: float = math.inf
    done: asyncio.Event = field(default_factory=asyncio.Event)

    def serves(self, version: tuple[int, int]) -> bool:
        fresh = time.monotonic() - self.drawn_s < _FRESH_S
        return fresh or (version == self.version and not self.problem)


class Reports:
    def __init__(self, flying: Callable[[], bool]) -> None:
        self._flying = flying
        self._reports: dict[tuple[int, int], Report] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._turn = asyncio.Lock()

    def ask(self, log: BinaryIO) -> Report | None:
        """It may not be done yet. None if too many are waiting."""
        facts = os.fstat(log.fileno())
        key, version = (facts.st_dev, facts.st_ino), (facts.st_size, facts.st_mtime_ns)
        if key in self._reports and self._reports[key].serves(version):
            return self._reports[key]
        if len(self._tasks) >= _MOST_WAITING:
            return None
        self._reports.pop(key, None)
        report = self._reports[key] = Report(version)
        if len(self._reports) > _KEPT:
            del self._reports[next(iter(self._reports))]
        task = asyncio.create_task(self._make(report, os.dup(log.fileno())))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return report

    async def _make(self, report: Report, descriptor: int) -> None:
        try:
            async with self._turn:
                while self._flying():  # priority does not share out memory, or the card
                    await asyncio.sleep(0.5)
                with tempfile.TemporaryDirectory(prefix="cyberpilot-report-") as folder:
                    out = Path(folder) / "report.html"
                    report.problem = await _draw(descriptor, out)
                    report.page = b"" if report.problem else out.read_bytes()
        except OSError as error:
            report.problem = f"it could not be drawn ({error.strerror})"
        finally:
            os.close(descriptor)
            report.drawn_s = time.monotonic()
            report.done.set()


async def _draw(descriptor: int, out: Path) -> str:
    """What went wrong, if anything."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", drawing.__name__, f"/dev/fd/{descriptor}", out),
        str(_NICENESS),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        pass_fds=[descriptor],
        env=os.environ | ONE_THREAD,
    )
    advice = "Download the log, and run `cyberpilot report` on it."
    try:
        said, _ = await asyncio.wait_for(process.communicate(), _LONGEST_S)
    except TimeoutError:
        return f"it takes too long here. {advice}"
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode == 0:
        return ""
    return said.decode(errors="replace").strip() or f"it could not be drawn here. {advice}"
