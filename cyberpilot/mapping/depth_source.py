"""Depth frames of the map's size, from whichever device the settings name."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.config.depth import DepthDevice
from cyberpilot.drivers.depth.side_by_side import SideBySideCamera
from cyberpilot.drivers.depth.z16 import Z16Camera
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import read_camera, read_stereo_pair
from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.depth_camera import MAP_WIDTH_PX, DepthCamera, ideal_lens, remap_tables
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import DepthFrame
from cyberpilot.vision.stereo import StereoMatcher


class DepthSource:
    """Like any device, it raises only DeviceError once it is open."""

    def __init__(
        self,
        native: DepthCamera,
        capture: Callable[[float], DepthFrame | None],
        close: Callable[[], None],
    ) -> None:
        self.camera = replace(native, lens=ideal_lens(native.lens, MAP_WIDTH_PX))
        self._tables = remap_tables(native.lens, self.camera.lens, np.eye(3))
        self._capture, self.close = capture, close

    def capture(self, timeout_s: float) -> DepthFrame | None:
        frame = self._capture(timeout_s)
        if frame is None:
            return None
        # Picked, not averaged: a mean across an edge is a surface that is not there. Outside the
        # lens's view the depth is zero, which is never taken for open air.
        small_m = cv2.remap(frame.depth_m, *self._tables, cv2.INTER_NEAREST)
        return DepthFrame(frame.t_s, np.asarray(small_m, np.float32))


def open_depth(
    device: DepthDevice,
    folder: Path,
    *,
    open_pair: Callable[[DepthDevice], SideBySideCamera] = SideBySideCamera,
    open_z16: Callable[[DepthDevice], Z16Camera] = Z16Camera,
) -> DepthSource | None:
    """None if there is no such device. `folder` holds the calibration. Keywords are for tests."""
    if device.kind == "none":
        return None
    path, size_px = folder / device.calibration, (device.width, device.height)
    body_from_camera = Pose(device.position_m, mount.body_from_camera("forward", device.trim_deg))
    if device.kind == "z16":
        lens = _fitting(read_camera(path, size_px), device, path)
        native = DepthCamera(
            lens,
            device.nearest_m,
            device.farthest_m,
            device.noise_per_m,
            body_from_camera,
            device.blank_is_far,
        )
        sensor = open_z16(device)
        return DepthSource(native, sensor.capture, sensor.close)

    rig = read_stereo_pair(path, size_px)
    left, right = _fitting(rig.left, device, path), _fitting(rig.right, device, path)
    try:
        matcher = StereoMatcher(
            left, right, rig.right_from_left, device.nearest_m, device.match_width
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    native = DepthCamera(
        matcher.lens,
        matcher.nearest_m,
        device.farthest_m,
        matcher.noise_per_m,
        body_from_camera @ matcher.left_from_lens,
    )
    pair = open_pair(device)

    def capture(timeout_s: float) -> DepthFrame | None:
        eyes = pair.capture(timeout_s)
        return matcher.depth(eyes[0].t_s, eyes[0].image, eyes[1].image) if eyes else None

    return DepthSource(native, capture, pair.close)


def _fitting(lens: Camera, device: DepthDevice, path: Path) -> Camera:
    if (lens.width, lens.height) != (device.width, device.height):
        raise InputError(
            f"{path} is a calibration for {lens.width}x{lens.height}, but devices.depth asks for "
            f"{device.width}x{device.height}. Change its width and height, or calibrate again."
        )
    return lens
