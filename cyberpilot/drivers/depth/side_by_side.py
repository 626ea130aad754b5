"""A USB stereo camera that sends both eyes in one picture, the left eye on the left."""

import re
import time

import cv2

from cyberpilot.config.depth import DepthDevice
from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.camera.usb import CaptureMaker, UsbCamera
from cyberpilot.drivers.interfaces import Clock
from cyberpilot.errors import InputError
from cyberpilot.messages import Frame


class SideBySideCamera:
    def __init__(
        self,
        device: DepthDevice,
        clock: Clock = time,
        make_capture: CaptureMaker = cv2.VideoCapture,
    ) -> None:
        self._width = device.width
        both = CameraDevice(
            kind="usb",
            device=device.device,
            width=2 * device.width,
            height=device.height,
            sensor_mode=(2 * device.width, device.height),
            fps=device.fps,
            exposure_s=device.exposure_s,
            time_offset_s=device.time_offset_s,
        )
        try:
            self._camera = UsbCamera(both, 0.0, clock, make_capture)
        except InputError as error:
            raise InputError(_in_our_settings(str(error))) from None

    def capture(self, timeout_s: float) -> tuple[Frame, Frame] | None:
        """The left and right pictures, or None if none come in time."""
        frame = self._camera.capture(timeout_s)
        if frame is None:
            return None
        left, right = frame.image[:, : self._width], frame.image[:, self._width :]
        return Frame(frame.t_s, left), Frame(frame.t_s, right)

    def close(self) -> None:
        self._camera.close()


def _in_our_settings(message: str) -> str:
    return re.sub(
        r'sensor_mode to its nearest, "(\d+)x(\d+)"',
        lambda mode: f"width and height to one eye's nearest, {int(mode[1]) // 2} and {mode[2]}",
        message.replace("devices.camera", "devices.depth"),
    )
