import itertools

import pytest

from cyberpilot.config.devices import DeviceSettings
from cyberpilot.config.section import check
from cyberpilot.errors import InputError


def read(**tables):
    return check(DeviceSettings, tables, "pilot.toml")


def test_exactly_the_24_rotations_of_a_cube_are_mountings():
    accepted = set()
    for axes in itertools.product(["x", "y", "z", "-x", "-y", "-z"], repeat=3):
        try:
            accepted.add(read(imu={"axes": axes}).imu.axes)
        except InputError as error:
            assert "imu.axes" in str(error)
    assert len(accepted) == 24
    assert {("x", "y", "z"), ("x", "-y", "-z"), ("-y", "x", "z"), ("y", "z", "x")} <= accepted


def test_values_are_read_as_people_write_them():
    settings = read(
        imu={"chip": "LSM6DSO", "axes": "+X, −Y, -z"}, camera={"sensor_mode": "1640 × 1232"}
    )
    assert (settings.imu.chip, settings.imu.axes) == ("lsm6dso", ("x", "-y", "-z"))
    assert settings.camera.sensor_mode == (1640, 1232)
    assert read(**settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"imu": {"axes": ["x", "y", "-z"]}}, "mirror image"),
        ({"imu": {"axes": 3}}, "forward, left and up"),
        ({"imu": {"chip": "mpu-6050"}}, "Did you mean 'mpu6050'"),
        ({"imu": {"address": 0xD6}}, "imu.address"),
        ({"imu": {"accel_scale": [1, 1, 9.81]}}, r"accel_scale\[3\]"),
        ({"camera": {"sensor_mode": "full"}}, "width by height"),
        ({"camera": {"exposure_s": 0.05}}, "longer than a frame"),
        ({"camera": {"width": 661}}, "multiple of 2"),
        ({"camera": {"device": "/dev/video0"}}, 'kind = "usb"'),
        ({"mixer": {"port": ""}}, "path of a device"),
        ({"rangefinder": {"chip": "tfmini-s", "port": "/dev/serial0"}}, "its own"),
        (
            {"rangefinder": {"chip": "tfmini-s"}, "gnss": {"kind": "nmea", "port": "/dev/ttyUSB0"}},
            "rangefinder.port and gnss.port",
        ),
        ({"battery": {"address": 40}}, "battery.address"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_fix(tables, words):
    with pytest.raises(InputError, match=words):
        read(**tables)
