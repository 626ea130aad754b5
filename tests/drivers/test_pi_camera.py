import sys

import numpy as np
import pytest

from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.camera import timing
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_camera
from cyberpilot.errors import InputError
from tests.drivers.standins.picamera import Picamera, ramp


@pytest.fixture
def pi(clock, monkeypatch):
    monkeypatch.setitem(sys.modules, "picamera2", library := Picamera(clock, readout_s=0.019))
    return library


def opened(pi, **settings):
    return open_camera(CameraDevice(**settings), pi.readout_s, clock=pi.clock)


def test_frames_are_unpadded_copies_stamped_at_mid_exposure(pi):
    camera = opened(pi, time_offset_s=-0.003)
    frames = [(camera.capture(0.1), pi.exposed_s) for _ in range(12)]  # more than its buffers
    for frame, exposed_s in frames:
        assert frame.t_s == pytest.approx(exposed_s - 0.003, abs=1e-6)
        assert np.array_equal(frame.image, ramp(exposed_s, 660, 660))
        assert frame.image.flags.c_contiguous
    assert np.diff([frame.t_s for frame, _ in frames]) == pytest.approx(1 / 30, abs=1e-5)


def test_in_colour_blue_comes_first(pi):
    image = opened(pi, colour=True).capture(0.1).image
    assert (image.shape, image[0, 0].tolist()) == ((660, 660, 3), [255, 0, 0])


@pytest.mark.parametrize(
    ("model", "mode", "focus"),
    [("imx219", (1640, 1232), {}), ("imx708_wide", (2304, 1296), {"AfMode": 0, "LensPosition": 2})],
)
def test_mode_rate_exposure_and_focus_are_fixed(pi, model, mode, focus):
    pi.model = model
    opened(pi, width=640, height=480, fps=25, exposure_s=0.002, gain=3, lens_position=2)
    assert pi.camera.config["sensor"]["output_size"] == mode
    assert not pi.camera.config["queue"]
    fixed = {"FrameDurationLimits": (40_000, 40_000), "ExposureTime": 2000, "AnalogueGain": 3}
    assert pi.camera.controls == fixed | focus


def test_short_time_outs_neither_starve_the_camera_nor_lose_frames(pi, clock):
    camera, start_s = opened(pi), clock.now_s
    frames = [frame for _ in range(500) if (frame := camera.capture(0.002))]
    assert len(frames) == pytest.approx((clock.now_s - start_s) * 30, abs=1)


def test_a_frame_that_came_after_a_time_out_is_not_given_stale(pi, clock):
    camera = opened(pi)
    assert camera.capture(0.001) is None
    clock.sleep(5)
    assert camera.capture(0.1).t_s > clock.now_s - 0.04


def test_a_hang_times_out_then_fails_and_the_camera_reopens(pi, clock):
    camera, pi.hung, start_s = opened(pi), True, clock.now_s
    assert camera.capture(0.5) is None
    assert clock.now_s - start_s == pytest.approx(0.5)
    pi.hung = False
    assert camera.capture(0.1)
    pi.hung = True
    with pytest.raises(DeviceError, match="stopped sending"):
        for _ in range(25):
            assert camera.capture(0.1) is None
    camera.close()
    camera.close()
    with pytest.raises(DeviceError, match="closed"):
        camera.capture(0.1)
    pi.hung = False
    assert opened(pi).capture(0.1)


def test_closing_returns_though_the_library_does_not(pi, monkeypatch):
    monkeypatch.setattr(timing, "CLOSE_S", 0.05)
    camera = opened(pi)
    pi.may_close.clear()
    camera.close()
    assert pi.camera is not None
    pi.may_close.set()


@pytest.mark.parametrize(
    ("name", "value"), [("error", KeyError("x")), ("stamp_error_s", -0.5), ("stamp_error_s", 60)]
)
def test_a_library_error_or_an_impossible_stamp_is_a_device_error(pi, name, value):
    camera = opened(pi)
    setattr(pi, name, value)
    with pytest.raises(DeviceError):
        camera.capture(0.1)


@pytest.mark.parametrize(
    ("world", "settings", "words"),
    [
        ({"attached": []}, {}, "no such camera; 0 found.*ribbon"),
        ({}, {"index": 1}, "camera.index"),
        ({"attached": [{"Id": "/base/usb@7e980000"}]}, {}, 'kind = "usb"'),
        ({"hung": True}, {}, "does not start.*ribbon"),
        ({}, {"sensor_mode": "1296x972"}, 'no 1296x972 mode.*"640x480", "1640x1232"'),
        ({"model": "imx477"}, {}, 'sensor_mode to one of "1332x990"'),
        ({}, {"sensor_mode": "640x480"}, "cannot give 660x660"),
        ({}, {"fps": 60}, "reaches 42 frames"),
        ({}, {"gain": 16}, "reaches 10.7"),
    ],
)
def test_opening_is_refused_with_the_fix_and_the_camera_left_free(pi, world, settings, words):
    vars(pi).update(world)
    with pytest.raises(InputError, match=words):
        opened(pi, **settings)
    assert pi.camera is None


def test_a_busy_camera_is_refused(pi):
    first = opened(pi)
    with pytest.raises(InputError, match=r"busy.*systemctl stop"):
        opened(pi)
    assert first.capture(0.1)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ("ImportError('libcamera')", "install.sh --pi"),
        ("ValueError('numpy.dtype size')", "numpy<2"),
    ],
)
def test_a_picamera2_that_will_not_load_is_refused(tmp_path, monkeypatch, error, words):
    (tmp_path / "picamera2.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "picamera2", raising=False)
    with pytest.raises(InputError, match=words):
        open_camera(CameraDevice())
