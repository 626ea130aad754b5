"""The logger process: writes and rotates logs. Whatever the disk does, the flight goes on."""

import contextlib
import math
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.files.reading import MEGABYTE
from cyberpilot.flightlog.records import Header
from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.messages import Event, Phase, PilotState, Readiness, Stamped
from cyberpilot.runtime.child import Parent

_NAME = re.compile(r"flight-(\d{6,})\.mcap")  # numbered, as a Pi often does not know the date
_RETRY_S = 5.0
_TIDY_S = 1.0
_PERIOD_S = 0.2  # with the writer's half-second pieces, a power cut loses under a second


def logs_in(folder: Path) -> dict[int, Path]:
    """Our own logs, oldest first. No other file is ever deleted."""
    named = ((_NAME.fullmatch(path.name), path) for path in folder.glob("flight-*.mcap"))
    return dict(sorted((int(match[1]), path) for match, path in named if match))


class RotatingLog:
    def __init__(self, header: Header, settings: LogSettings) -> None:
        self.problem: str | None = None
        self._header, self._settings, self._folder = header, settings, Path(settings.folder)
        self._writer: LogWriter | None = None
        self._path = self._folder
        self._engaged = False
        self._retry_s = self._tidy_s = -math.inf

    def write(self, now_s: float, messages: list[Stamped]) -> None:
        """Messages are dropped while the disk refuses them."""
        try:
            if self._writer is None and now_s >= self._retry_s:
                self._open()
            if self._writer is not None:
                for message in messages:
                    self._writer.write(message)
                    if isinstance(message, PilotState):
                        self._engaged = message.phase is not Phase.MANUAL
                if now_s >= self._tidy_s:
                    self._tidy_s = now_s + _TIDY_S
                    self._tidy(self._writer)
        except OSError as error:
            self.problem = (
                f"the log cannot be written in {self._folder} ({error.strerror}); "
                "make room, or set log.folder"
            )
            self._retry_s = now_s + _RETRY_S
            self.close()
        if messages and not self._header.continued:
            self._header = replace(self._header, continued=True)

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            with contextlib.suppress(OSError):
                writer.close()

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path = self._folder / f"flight-{max(logs_in(self._folder), default=0) + 1:06}.mcap"
        self._delete_oldest()
        try:
            self._writer = LogWriter(self._path, self._header, durable=True)
        except OSError:
            self._path.unlink(missing_ok=True)
            raise
        self.problem = None

    def _tidy(self, writer: LogWriter) -> None:
        writer.flush()
        self._delete_oldest()
        # A flight is kept in one file, unless it outgrows two.
        limit_mb = self._settings.file_mb * (2 if self._engaged else 1)
        if not self._path.exists() or self._path.stat().st_size > limit_mb * MEGABYTE:
            self.close()

    def _delete_oldest(self) -> None:
        sizes = {path: path.stat().st_size for path in logs_in(self._folder).values()}
        excess = sum(sizes.values()) - self._settings.keep_mb * MEGABYTE
        for path, size in sizes.items():
            if excess > 0 and path != self._path:
                path.unlink()
                excess -= size


def keep_log(parent: Parent, header: Header, settings: LogSettings, echo: bool) -> None:
    """Reports `[problem]` to the core whenever that changes. With `echo`, prints the events."""
    log = RotatingLog(header, settings)
    reported: list[str | None] = []
    for batches in parent.batches(_PERIOD_S):
        messages = [message for batch in batches for message in batch]
        log.write(time.monotonic(), messages)
        if reported != [log.problem]:
            reported = [log.problem]
            parent.send(reported)
        for line in filter(None, map(_line, messages)) if echo else ():
            with contextlib.suppress(OSError):
                print(line, file=sys.stderr, flush=True)
    log.close()


def _line(message: Stamped) -> str | None:
    if isinstance(message, Readiness):
        return f"Not ready: {message.problem}" if message.problem else "The pre-flight checks pass"
    return message.text if isinstance(message, Event) else None
