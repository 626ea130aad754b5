"""Only one process may own the aircraft's devices."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cyberpilot.errors import InputError

AIRCRAFT = "cyberpilot"
_FOLDER = Path("/dev/shm")  # the same for a service and a login, and empty after a boot


@contextmanager
def only_instance(name: str = AIRCRAFT) -> Iterator[None]:
    """The kernel drops the lock when its holder dies, however it dies."""
    path = _FOLDER / f"{name}.lock"
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    except FileNotFoundError:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
        os.fchmod(descriptor, 0o644)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                "cyberpilot is already running, and has the devices. "
                "Stop it first: sudo systemctl stop cyberpilot"
            ) from None
        yield
    finally:
        os.close(descriptor)
