"""Opens a failed sensor again, without holding up the others on its thread."""

import threading
from collections.abc import Callable
from concurrent import futures

from cyberpilot.drivers.interfaces import DeviceError, Sensor
from cyberpilot.errors import InputError

_PATIENCE_S = 0.005  # enough for a sensor that needs no time to start


class Reopener:
    """The first call waits, as that is before the flight.

    A later one begins an attempt on a thread of its own, and fails until a call finds it done.
    """

    def __init__(self, opener: Callable[[], Sensor]) -> None:
        self._opener = opener
        self._called = False
        self._attempt: futures.Future[Sensor] | None = None
        self._problem = ""

    def __call__(self) -> Sensor:
        called, self._called = self._called, True
        try:
            sensor = self._in_the_background() if called else self._opener()
        except (InputError, DeviceError) as error:
            self._problem = str(error)
            raise
        self._problem = ""
        return sensor

    def _in_the_background(self) -> Sensor:
        if self._attempt is None:
            self._attempt = futures.Future()
            threading.Thread(target=self._try, args=(self._attempt,), daemon=True).start()
            futures.wait([self._attempt], _PATIENCE_S)
        if not self._attempt.done():
            raise DeviceError(self._problem or "it has failed, and is being opened again")
        attempt, self._attempt = self._attempt, None
        return attempt.result()

    def _try(self, attempt: futures.Future[Sensor]) -> None:
        try:
            attempt.set_result(self._opener())
        except Exception as error:  # raised again on the caller's thread
            attempt.set_exception(error)
