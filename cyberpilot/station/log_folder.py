"""The logs in a folder, and nothing else on the disk."""

import contextlib
import errno
import os
import stat
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

MOST_LISTED = 500
_DEPTH = 3  # of folders within it: each simulated flight has its own
_MOST_ENTRIES = 20_000


@dataclass(frozen=True, slots=True)
class LogFile:
    name: str  # its path from the folder
    size_bytes: int
    modified_s: float


def list_logs(folder: Path) -> list[LogFile]:
    """Newest first. Links are not followed."""
    found, waiting, left = [], deque([""]), _MOST_ENTRIES
    while waiting and left > 0:
        prefix = waiting.popleft()
        with contextlib.suppress(OSError), os.scandir(folder / prefix) as entries:
            for entry, _ in zip(entries, range(left), strict=False):
                left -= 1
                if not _plain(entry.name):
                    continue
                if entry.is_dir(follow_symlinks=False) and prefix.count("/") < _DEPTH:
                    waiting.append(f"{prefix}{entry.name}/")
                elif entry.is_file(follow_symlinks=False) and _is_log(entry.name):
                    with contextlib.suppress(OSError):  # the logger may have just deleted it
                        facts = entry.stat(follow_symlinks=False)
                        found.append(LogFile(prefix + entry.name, facts.st_size, facts.st_mtime))
    return sorted(found, key=lambda log: (log.modified_s, log.name), reverse=True)


def open_log(folder: Path, name: str) -> BinaryIO:
    """Opened a step at a time, so that a link swapped in meanwhile leads nowhere. Or OSError."""
    parts = name.split("/")
    missing = OSError(errno.ENOENT, "no such log")
    if len(parts) > _DEPTH + 1 or not all(map(_plain, parts)) or not _is_log(name):
        raise missing
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    for part in parts:
        try:
            inner = os.open(part, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=descriptor)
        finally:
            os.close(descriptor)
        descriptor = inner
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise missing
    return os.fdopen(descriptor, "rb")


def _plain(part: str) -> bool:
    return part.isprintable() and part[:1] not in ("", ".")


def _is_log(name: str) -> bool:
    return name.lower().endswith(".mcap")
