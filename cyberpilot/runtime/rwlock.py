"""A readers-writers lock that prefers writers."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager


class _Section(AbstractContextManager[None]):
    def __init__(self, enter: Callable[[], None], leave: Callable[[], None]) -> None:
        self._enter, self._leave = enter, leave

    def __enter__(self) -> None:
        self._enter()

    def __exit__(self, *_: object) -> None:
        self._leave()


class ReadersWriterLock:
    """Readers share it. A waiting writer goes before any new reader, so none can starve it."""

    def __init__(self) -> None:
        self.reading = _Section(self._begin_reading, self._end_reading)
        self.writing = _Section(self._begin_writing, self._end_writing)
        self._mutex = threading.Lock()
        self._changed = threading.Condition(self._mutex)
        self._readers = 0
        self._writers = 0  # waiting or writing
        self._writing = False
        self._sleepers = 0

    def _begin_reading(self) -> None:
        with self._mutex:
            while self._writers:
                self._sleep()
            self._readers += 1

    def _end_reading(self) -> None:
        with self._mutex:
            self._readers -= 1
            if self._sleepers:
                self._changed.notify_all()

    def _begin_writing(self) -> None:
        with self._mutex:
            self._writers += 1
            while self._readers or self._writing:
                self._sleep()
            self._writing = True

    def _end_writing(self) -> None:
        with self._mutex:
            self._writers -= 1
            self._writing = False
            if self._sleepers:
                self._changed.notify_all()

    def _sleep(self) -> None:
        self._sleepers += 1
        self._changed.wait()
        self._sleepers -= 1
