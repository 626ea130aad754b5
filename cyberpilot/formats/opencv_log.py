"""OpenCV's own warnings, which blame the wrong thing when a file or device does not open."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cv2


@contextmanager
def silenced() -> Iterator[None]:
    log: Any = getattr(cv2.utils, "logging", cv2)  # where OpenCV 5 and 4 keep the log level
    level = log.getLogLevel()
    log.setLogLevel(0)
    try:
        yield
    finally:
        log.setLogLevel(level)
