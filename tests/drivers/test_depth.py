import errno

import numpy as np
import pytest

from cyberpilot.config.depth import DepthDevice
from cyberpilot.drivers.depth.side_by_side import SideBySideCamera
from cyberpilot.drivers.depth.z16 import Z16Camera
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.errors import InputError
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.depth_node import DepthNode
from tests.drivers.standins.webcam import Webcam


@pytest.fixture
def node(tmp_path):
    return DepthNode(tmp_path / "video2", FakeClock())


def opened(node, **settings):
    device = DepthDevice(kind="z16", device=str(node.path), **settings)
    return Z16Camera(device, node.clock, node.ioctl)


def test_the_newest_sound_picture_comes_in_metres_with_the_drivers_stamp(node):
    camera = opened(node, fps=15, time_offset_s=0.01)
    counts = np.tile(np.arange(640) * 10, (480, 1))
    node.send(500)
    node.send(counts)
    node.send(700, flags=0x40)
    frame = camera.capture(0.0)
    np.testing.assert_allclose(frame.depth_m, np.where(counts, counts / 1000, np.nan), rtol=1e-6)
    assert (node.fps, frame.t_s) == (15, pytest.approx(node.clock.now_s - 0.02))
    assert camera.capture(0.0) is None


def test_a_picture_that_waited_keeps_its_own_time(node):
    camera = opened(node)
    node.send(500)
    node.clock.sleep(5.0)
    assert camera.capture(0.0).t_s == pytest.approx(node.clock.now_s - 5.03)


def test_silence_unplugging_and_closing_are_device_errors(node):
    camera = opened(node)
    node.clock.sleep(3.0)
    with pytest.raises(DeviceError, match="stopped sending"):
        camera.capture(0.0)
    node.failure = errno.ENODEV
    with pytest.raises(DeviceError, match="unplugged"):
        camera.capture(0.0)
    camera.close()
    camera.close()
    with pytest.raises(DeviceError, match="closed"):
        camera.capture(0.0)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("fourcc", b"YUYV", "gives no depth"),
        ("size", (480, 270), "480 and 270"),
        ("failure", errno.EBUSY, "busy"),
        ("failure", errno.EINVAL, "not the right kind"),
    ],
)
def test_the_wrong_device_is_refused_with_the_fix(node, name, value, words):
    setattr(node, name, value)
    with pytest.raises(InputError, match=words):
        opened(node)


def test_a_stereo_picture_is_split_and_a_wrong_size_names_one_eyes(node):
    webcam = Webcam(modes=((1280, 480),))
    device = DepthDevice(kind="stereo", device=str(node.path))
    with pytest.raises(InputError, match=r"devices\.depth\.width and height .* 640 and 480"):
        SideBySideCamera(device.model_copy(update={"width": 320}), make_capture=webcam.open)
    camera = SideBySideCamera(device, make_capture=webcam.open)
    left, right = (frame.image for frame in camera.capture(10.0))
    camera.close()
    assert left.shape == right.shape == (480, 640)
    assert left[240, 0] == right[240, -1] == 255 > left[240, -1]
