"""A depth camera that streams V4L2's Z16, such as a RealSense D400."""

import contextlib
import errno
import fcntl
import time

import numpy as np

from cyberpilot.config.depth import DepthDevice
from cyberpilot.drivers.camera import timing
from cyberpilot.drivers.depth.v4l2 import DepthStream, Ioctl
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.drivers.refusals import cannot_open
from cyberpilot.errors import InputError
from cyberpilot.messages import DepthFrame

_FIND_IT = (
    "Check the cable, and set devices.depth.device to the one for which "
    "`v4l2-ctl -d DEVICE --list-formats` shows Z16."
)
_STALE_FRAMES = 3  # full buffers keep the oldest pictures, so one this old is worth replacing
_NO_READING = (0, 0xFFFF)


class Z16Camera:
    def __init__(
        self, device: DepthDevice, clock: Clock = time, ioctl: Ioctl = fcntl.ioctl
    ) -> None:
        self._device, self._clock = device, clock
        self._closed = self._stamps_sane = False
        self._heard_s = clock.monotonic()
        with contextlib.ExitStack() as undo:
            try:
                self._stream = DepthStream(device.device, ioctl)
                undo.callback(self.close)
                self._start()
            except OSError as error:
                code = None if error.errno == errno.EINVAL else error.errno
                raise cannot_open(device.device, code, "video", _FIND_IT) from None
            undo.pop_all()

    def capture(self, timeout_s: float) -> DepthFrame | None:
        """At the camera's own size. None if none comes in time."""
        device, clock = self._device, self._clock
        if self._closed:
            raise DeviceError(f"{device.device}: the depth camera is closed.")
        try:
            found = self._stream.newest(timeout_s)
            if found and clock.monotonic() - found[0] > _STALE_FRAMES / device.fps:
                found = self._stream.newest(timeout_s) or found
        except OSError as error:
            raise DeviceError(
                f"{device.device}: the depth camera was unplugged, or has stopped "
                f"({error.strerror})."
            ) from None
        now_s = clock.monotonic()
        if found is None:
            if now_s - self._heard_s > timing.SILENT_S:
                raise DeviceError(f"{device.device}: the depth camera has stopped sending frames.")
            return None
        self._heard_s, (t_s, counts) = now_s, found
        if not self._stamps_sane:
            t_s = now_s - 1 / device.fps  # a frame takes about its period to arrive
        depth_m = counts.astype(np.float32) * np.float32(device.unit_m)
        depth_m[(counts == _NO_READING[0]) | (counts == _NO_READING[1])] = np.nan
        return DepthFrame(t_s + device.time_offset_s, depth_m)

    def close(self) -> None:
        self._closed = True
        with contextlib.suppress(OSError):
            self._stream.close()

    def _start(self) -> None:
        device = self._device
        granted = self._stream.ask_for(device.width, device.height)
        if granted is None:
            raise InputError(f"{device.device}: gives no depth. {_FIND_IT}")
        if granted != (device.width, device.height):
            raise InputError(
                f"{device.device}: has no {device.width}x{device.height} mode. Set "
                f"devices.depth.width and height to its nearest, {granted[0]} and {granted[1]}."
            )
        self._stream.start(device.fps)
        deadline_s = self._clock.monotonic() + timing.FIRST_FRAME_S
        while (left_s := deadline_s - self._clock.monotonic()) > 0:
            if first := self._stream.newest(left_s):
                self._heard_s = self._clock.monotonic()
                # Judged on a fresh frame: later, an old stamp may just be an old picture.
                self._stamps_sane = timing.is_sane(first[0], self._heard_s)
                return
        raise InputError(
            f"{device.device}: gives no picture. Check the cable, or try another port."
        )
