"""A USB camera, through OpenCV and V4L2.

OpenCV's `grab` gives the oldest buffered frame and can block for ten seconds. So a thread grabs
every frame as it comes, and decodes only those that somebody is waiting for.
"""

import contextlib
import os
import threading
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.camera import timing
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.drivers.refusals import STOP_THE_OTHER, cannot_open
from cyberpilot.errors import InputError
from cyberpilot.formats import opencv_log
from cyberpilot.messages import Frame

CaptureMaker = Callable[[str, int], Any]

_USUAL_MODE = (1280, 720)
_MANUAL_EXPOSURE = 1  # V4L2's code
_EXPOSURE_UNIT_S = 1e-4
_FIND_IT = "Check the cable, and devices.camera.device against `v4l2-ctl --list-devices`."


class UsbCamera:
    def __init__(
        self, settings: CameraDevice, readout_s: float, clock: Clock, make_capture: CaptureMaker
    ) -> None:
        self.sensor_mode = settings.sensor_mode or _USUAL_MODE
        self._settings, self._readout_s, self._clock = settings, readout_s, clock
        self._path = settings.device or f"/dev/video{settings.index}"
        self._changed = threading.Condition()
        self._frame: Frame | None = None
        self._failure: str | None = None
        self._wanted = False
        self._grabbed_s = self._t_s = -np.inf
        self._video = self._open(make_capture)
        self._grabber = threading.Thread(target=self._run, name="camera", daemon=True)
        self._grabber.start()
        with contextlib.suppress(DeviceError):
            if self.capture(timing.FIRST_FRAME_S):
                return
        self.close()
        raise InputError(
            f"{self._path}: gives no picture. Check the cable, and whether another program has "
            f"it. {STOP_THE_OTHER}"
        )

    def capture(self, timeout_s: float) -> Frame | None:
        with self._changed:
            self._wanted = True
            self._changed.wait_for(lambda: self._frame or self._failure, timeout_s)
            if self._failure:
                raise DeviceError(f"{self._path}: the camera {self._failure}.")
            frame, self._frame = self._frame, None
            self._wanted = frame is None
        if frame is None and self._clock.monotonic() - self._grabbed_s > timing.SILENT_S:
            raise DeviceError(f"{self._path}: the camera has stopped sending frames.")
        return frame

    def close(self) -> None:
        self._fail("is closed")
        self._grabber.join(timing.CLOSE_S)

    def _open(self, make_capture: CaptureMaker) -> Any:
        try:  # OpenCV does not say why it fails
            os.close(os.open(self._path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY))
        except OSError as error:
            raise cannot_open(self._path, error.errno, "video", _FIND_IT) from None
        with opencv_log.silenced():
            video = make_capture(self._path, cv2.CAP_V4L2)
        try:
            self._configure(video)
        except (InputError, cv2.error) as error:
            video.release()
            raise InputError(f"{self._path}: {error}") from None
        return video

    def _configure(self, video: Any) -> None:
        settings, (width, height) = self._settings, self.sensor_mode
        if not video.isOpened():
            raise InputError(f"not a camera, or busy with another program. {_FIND_IT}")
        for key, value in (
            (cv2.CAP_PROP_FOURCC, int.from_bytes(b"MJPG", "little")),  # raw is too slow for USB 2
            (cv2.CAP_PROP_FRAME_WIDTH, width),
            (cv2.CAP_PROP_FRAME_HEIGHT, height),
            (cv2.CAP_PROP_FPS, settings.fps),
            (cv2.CAP_PROP_AUTOFOCUS, 0),
            (cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL_EXPOSURE),
            (cv2.CAP_PROP_EXPOSURE, max(1, round(settings.exposure_s / _EXPOSURE_UNIT_S))),
        ):
            video.set(key, value)
        granted = [
            int(video.get(cv2.CAP_PROP_FRAME_WIDTH)),
            int(video.get(cv2.CAP_PROP_FRAME_HEIGHT)),
        ]
        if granted != [width, height]:
            raise InputError(
                f"has no {width}x{height} mode. Set devices.camera.sensor_mode to its nearest, "
                f'"{granted[0]}x{granted[1]}", or another from `v4l2-ctl --list-formats-ext`.'
            )
        if settings.width > width or settings.height > height:
            raise InputError(
                f"{settings.width}x{settings.height} cannot be cut from {width}x{height}. "
                "Under devices.camera, lower width and height, or change sensor_mode."
            )

    def _run(self) -> None:
        try:
            while not self._failure and self._video.grab():
                arrived_s = self._clock.monotonic()
                with self._changed:
                    self._frame = None  # one left over from a time-out is now stale
                    wanted = self._wanted
                frame = self._decode(arrived_s) if wanted else None
                if frame or not wanted:
                    self._grabbed_s = arrived_s
                with self._changed:
                    self._frame = frame
                    self._changed.notify_all()
        except cv2.error as error:
            self._fail(f"failed in OpenCV ({str(error).strip()})")
        finally:
            self._fail("was unplugged, or has stopped")
            self._video.release()

    def _decode(self, arrived_s: float) -> Frame | None:
        """None for a damaged or repeated frame."""
        settings, (width, height) = self._settings, self.sensor_mode
        start_s = self._video.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if not timing.is_sane(start_s, arrived_s):
            start_s = arrived_s - 1 / settings.fps  # a frame takes about its period to arrive
        t_s = timing.mid_exposure_s(start_s, settings.exposure_s, self._readout_s)
        try:
            decoded, picture = self._video.retrieve()
        except cv2.error:
            return None
        if not decoded or picture is None or picture.shape[:2] != (height, width):
            return None
        if t_s <= self._t_s:
            return None
        self._t_s = t_s
        top, left = (height - settings.height) // 2, (width - settings.width) // 2
        middle = picture[top : top + settings.height, left : left + settings.width]
        as_it_is = settings.colour or middle.ndim == 2
        image = middle.copy() if as_it_is else cv2.cvtColor(middle, cv2.COLOR_BGR2GRAY)
        return Frame(t_s + settings.time_offset_s, np.asarray(image, np.uint8))

    def _fail(self, reason: str) -> None:
        with self._changed:
            self._failure = self._failure or reason
            self._changed.notify_all()
