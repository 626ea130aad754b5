import time

import cv2
import pytest

from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.camera import timing
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_camera
from cyberpilot.errors import InputError
from tests.drivers.standins.webcam import Webcam

PATIENCE_S = 10


@pytest.fixture
def webcam(tmp_path):
    webcam = Webcam()
    webcam.node = tmp_path / "video0"
    webcam.node.touch()
    yield webcam
    webcam.unplugged = True


def opened(webcam, **settings):
    settings = CameraDevice(**{"kind": "usb", "device": str(webcam.node)} | settings)
    return open_camera(settings, 0.02, make_capture=webcam.open)


def number(frame):
    return int(frame.image[0, 0])


def test_frames_are_grey_centre_cuts_stamped_from_the_drivers_clock(webcam):
    camera = opened(webcam, time_offset_s=0.001)
    frames = [camera.capture(PATIENCE_S) for _ in range(3)]
    assert number(frames[0]) < number(frames[1]) < number(frames[2])
    for frame in frames:
        assert frame.image.shape == (660, 660)
        assert frame.image.max() == number(frame)  # none of the white border
        start_s = webcam.readout_starts_s[number(frame)]
        assert frame.t_s == pytest.approx(start_s - 0.002 + 0.01 + 0.001, abs=1e-6)
    assert webcam.asked[cv2.CAP_PROP_AUTO_EXPOSURE] == 1
    assert webcam.asked[cv2.CAP_PROP_EXPOSURE] == 40


def test_without_sane_stamps_the_time_of_arrival_is_used(webcam):
    webcam.stamps = False
    frame = opened(webcam).capture(PATIENCE_S)
    arrived_s = webcam.readout_starts_s[number(frame)] + webcam.transfer_s
    assert arrived_s - 1 / 30 <= frame.t_s < time.monotonic()


@pytest.mark.parametrize("timed_out", [False, True])
def test_a_slow_caller_gets_no_buffered_frame(webcam, timed_out):
    camera = opened(webcam)
    if timed_out:
        camera.capture(0)
    grabs, end_s = webcam.grabs, time.monotonic() + PATIENCE_S
    while webcam.grabs < grabs + 8 and time.monotonic() < end_s:
        time.sleep(0.01)
    assert number(camera.capture(PATIENCE_S)) >= grabs + 7


@pytest.mark.parametrize("fault", ["hung", "damaged"])
def test_a_hang_or_damaged_frames_time_out_and_then_fail(webcam, fault, monkeypatch):
    camera = opened(webcam)
    setattr(webcam, fault, True)
    while camera.capture(0.1):
        pass
    monkeypatch.setattr(timing, "SILENT_S", 0.2)
    monkeypatch.setattr(timing, "CLOSE_S", 0.05)
    with pytest.raises(DeviceError, match="stopped sending"):
        camera.capture(0.3)
    camera.close()
    setattr(webcam, fault, False)
    assert webcam.released.wait(PATIENCE_S)


def test_an_unplugged_camera_is_a_device_error_and_reopens(webcam):
    camera, webcam.unplugged = opened(webcam), True
    assert webcam.released.wait(PATIENCE_S)
    with pytest.raises(DeviceError, match="unplugged"):
        camera.capture(PATIENCE_S)
    camera.close()
    webcam.unplugged = False
    assert opened(webcam).capture(PATIENCE_S)


@pytest.mark.parametrize(
    ("state", "settings", "words"),
    [
        ({"busy": True}, {}, "busy"),
        ({"unplugged": True}, {}, "gives no picture"),
        ({"modes": [(640, 480)]}, {}, 'sensor_mode to its nearest, "640x480"'),
        ({}, {"sensor_mode": "640x480"}, "660x660 cannot be cut from 640x480"),
    ],
)
def test_opening_is_refused_with_the_fix_and_the_camera_left_free(webcam, state, settings, words):
    vars(webcam).update(state)
    with pytest.raises(InputError, match=words):
        opened(webcam, **settings)
    assert webcam.released.wait(PATIENCE_S)


@pytest.mark.parametrize(
    ("name", "words"), [("video0", "not a camera"), ("gone", "no such device")]
)
def test_the_real_opencv_on_a_path_that_is_no_camera_gives_one_message(webcam, name, words, capfd):
    with pytest.raises(InputError, match=words):
        open_camera(CameraDevice(kind="usb", device=str(webcam.node.with_name(name))))
    assert capfd.readouterr().err == ""
