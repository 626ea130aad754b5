"""A camera on the Pi's ribbon, through picamera2.

picamera2 and libcamera raise many kinds of exception, so every kind is caught at this edge.
"""

import contextlib
import threading
from typing import Any

from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.camera import pi_setup, timing
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.errors import InputError
from cyberpilot.messages import Frame


class PiCamera:
    def __init__(self, settings: CameraDevice, readout_s: float, clock: Clock) -> None:
        self._settings, self._readout_s, self._clock = settings, readout_s, clock
        self._label = f"camera {settings.index}"
        self._library = pi_setup.import_picamera2()
        self._camera = pi_setup.acquire(self._library, settings.index)
        self._job: Any = None
        self._asked_s = self._gave_up_s = self._stamp_s = 0.0
        try:
            self.sensor_mode = pi_setup.configure(self._camera, settings)
            self._camera.start()
            if self._next_frame(timing.FIRST_FRAME_S) is None:
                raise DeviceError("no picture came")
        except Exception as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{self._label}: does not start ({error}). With the power off, reseat both ends "
                "of the ribbon; then try `rpicam-hello`."
            ) from None

    def capture(self, timeout_s: float) -> Frame | None:
        if self._camera is None:
            raise DeviceError(f"{self._label} is closed.")
        try:
            self._drop_stale_frame()
            frame = self._next_frame(max(timeout_s, 0.0))
        except Exception as error:
            raise DeviceError(f"{self._label} failed: {error}.") from error
        if frame is None and self._clock.monotonic() - self._asked_s > timing.SILENT_S:
            raise DeviceError(f"{self._label} has stopped sending frames.")
        return frame

    def close(self) -> None:
        camera, self._camera = self._camera, None
        if camera is not None:
            closer = threading.Thread(target=_shut, args=(camera,), name="camera", daemon=True)
            closer.start()
            closer.join(timing.CLOSE_S)

    def _drop_stale_frame(self) -> None:
        """A job left by a time-out may have been answered long before this call."""
        if self._job and self._clock.monotonic() - self._gave_up_s > 1 / self._settings.fps:
            with contextlib.suppress(TimeoutError):
                self._camera.wait(self._job, timeout=0).release()
                self._job = None

    def _next_frame(self, timeout_s: float) -> Frame | None:
        # A job outlives its time-out. A new one each time would leave the old ones to take
        # buffers that nobody gives back, and starve the camera.
        if self._job is None:
            self._job = self._camera.capture_request(wait=False)
            self._asked_s = self._clock.monotonic()
        try:
            request = self._camera.wait(self._job, timeout=timeout_s)
        except TimeoutError:
            self._gave_up_s = self._clock.monotonic()
            return None
        self._job = None
        try:
            return self._frame(request)
        finally:
            request.release()

    def _frame(self, request: Any) -> Frame:
        settings, metadata = self._settings, request.get_metadata()
        stamp_s = metadata["SensorTimestamp"] / 1e9
        if stamp_s <= self._stamp_s or not timing.is_sane(stamp_s, self._clock.monotonic()):
            raise DeviceError("its frames are frozen or over a second old")
        self._stamp_s = stamp_s
        with self._library.MappedArray(request, "main", write=False) as mapped:
            # In grey, the luminance plane comes first, and its rows are padded.
            image = mapped.array[: settings.height, : settings.width].copy()
        t_s = timing.mid_exposure_s(stamp_s, metadata["ExposureTime"] / 1e6, self._readout_s)
        return Frame(t_s + settings.time_offset_s, image)


def _shut(camera: Any) -> None:
    # Stopping is itself a job, and would wait for ever behind an unanswered one.
    with contextlib.suppress(Exception):
        camera.cancel_all_and_flush()
    with contextlib.suppress(Exception):
        camera.close()
