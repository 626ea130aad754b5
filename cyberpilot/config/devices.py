"""Which devices the aircraft carries, and how they are wired and mounted."""

import itertools
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cyberpilot.config.depth import DepthDevice
from cyberpilot.config.discovery import BATTERY_MONITORS, FLOW_SENSORS, IMUS, RANGEFINDERS
from cyberpilot.config.gripper import GripperDevice
from cyberpilot.config.section import NonNegative, Number, Positive, Section, Whole

if TYPE_CHECKING:
    _ImuChip = str
    _RangefinderChip = str
    _FlowChip = str
    _BatteryChip = str
else:  # the choices are the drivers that there are
    _ImuChip = Literal["auto", *IMUS.names]
    _RangefinderChip = Literal["none", *RANGEFINDERS.names]
    _FlowChip = Literal["none", *FLOW_SENSORS.names]
    _BatteryChip = Literal["none", *BATTERY_MONITORS.names]

Axes = tuple[str, str, str]


def body_from_chip(axes: Axes) -> NDArray[np.float64]:
    """The matrix that takes a vector in the chip's axes to forward, left and up."""
    matrix = np.zeros((3, 3))
    for row, axis in enumerate(axes):
        matrix[row, "xyz".index(axis[-1])] = -1.0 if axis[0] == "-" else 1.0
    return matrix


def _tidy_axes(value: object) -> object:
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    if isinstance(words, list | tuple):
        names = [str(word).strip().lower().replace("−", "-").removeprefix("+") for word in words]
        if sorted(name.removeprefix("-") for name in names) == ["x", "y", "z"]:
            return names
    raise ValueError(
        "name the chip's axes that point forward, left and up, each once, "
        'such as ["x", "-y", "-z"]'
    )


def _proper_rotation(axes: Axes) -> Axes:
    if np.linalg.det(body_from_chip(axes)) < 0:
        raise ValueError(
            "that is a mirror image, which no mounting gives. "
            "Check each sign against the arrows on the board"
        )
    return axes


def _tidy_mode(value: object) -> object:
    if isinstance(value, str):
        sides = [side.strip() for side in value.lower().replace("×", "x").split("x")]
        if len(sides) == 2 and all(side.isdecimal() for side in sides):
            return tuple(map(int, sides))
    elif isinstance(value, list | tuple):
        return value
    raise ValueError('write it as width by height, such as "1640x1232"')


def _device_path(path: str) -> str:
    if not path.strip() or "\0" in path:
        raise ValueError("the path of a device is needed, such as one under /dev")
    return path.strip()


_Index = Annotated[Whole, Field(ge=0, le=255)]
_Address = Annotated[Whole, Field(ge=0x08, le=0x77)]
_Path = Annotated[str, AfterValidator(_device_path)]
_Side = Annotated[Whole, Field(ge=64, le=8192)]
# Well past the chips' tolerances: more than this is a failed calibration or the wrong unit.
_Bias = Annotated[Number, Field(ge=-3, le=3)]
_Scale = Annotated[Number, Field(ge=0.8, le=1.2)]


class ImuDevice(Section):
    chip: _ImuChip = "auto"
    """`auto` asks each address that a supported chip can have."""
    bus: _Index = 1
    """N of /dev/i2c-N. The Pi's pins 3 and 5 are bus 1."""
    address: _Address | None = None
    """Such as 0x6B. Unset, the chip's usual addresses are tried."""
    axes: Annotated[Axes, BeforeValidator(_tidy_axes), AfterValidator(_proper_rotation)] = (
        "x",
        "y",
        "z",
    )
    """The chip's axes that point forward, left and up. Upside down is ["x", "-y", "-z"]."""
    accel_bias_m_s2: tuple[_Bias, _Bias, _Bias] = (0.0, 0.0, 0.0)
    """In the chip's axes. The acceleration used is (reading − bias) × scale."""
    accel_scale: tuple[_Scale, _Scale, _Scale] = (1.0, 1.0, 1.0)
    """In the chip's axes."""


class CameraDevice(Section):
    kind: Literal["picamera2", "usb"] = "picamera2"
    """A camera on the Pi's ribbon, or a USB one."""
    index: _Index = 0
    """The number that `rpicam-hello --list-cameras` shows, or for USB the N of /dev/videoN."""
    device: _Path | None = None
    """USB only, in place of `index`. A path under /dev/v4l/by-id survives replugging."""
    width: Annotated[_Side, Field(multiple_of=2)] = 660
    """Of the picture that the pilot gets, in pixels."""
    height: Annotated[_Side, Field(multiple_of=2)] = 660
    """Of the picture that the pilot gets, in pixels."""
    sensor_mode: Annotated[tuple[_Side, _Side], BeforeValidator(_tidy_mode)] | None = None
    """Such as "1640x1232". Unset, a Pi camera's full-field mode. A calibration fits one mode."""
    fps: Annotated[Number, Field(ge=5, le=120)] = 30.0
    """Frames per second."""
    exposure_s: Annotated[Positive, Field(le=0.1)] = 0.004
    """Fixed, and shorter than a frame. Longer blurs the tags."""
    gain: Annotated[Number, Field(ge=1, le=256)] = 8.0
    """Fixed analogue gain of a Pi camera. Raise it in dim light, and lower it outdoors."""
    colour: bool = False
    """Only missions that tell colours apart need it. It costs time and memory."""
    lens_position: Annotated[NonNegative, Field(le=32)] = 0.5
    """Focus of a Pi camera with a motor, in dioptres: 0 is infinity, and 0.5 is 2 m."""
    time_offset_s: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    """Added to each frame's time, to bring it into step with the IMU's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.exposure_s * self.fps > 1:
            raise ValueError("exposure_s is longer than a frame. Shorten it, or lower fps")
        if self.device and self.kind != "usb":
            raise ValueError('device names a USB camera. Add kind = "usb", or take it out')
        return self


class MixerDevice(Section):
    port: _Path = "/dev/serial0"
    """The serial port that leads to the Arduino."""


class RangefinderDevice(Section):
    chip: _RangefinderChip = "none"
    """The rangefinder that looks down, if there is one."""
    port: _Path = "/dev/ttyUSB0"
    """Of one on a serial port, as the TFmini-S is."""
    bus: _Index = 1
    """Of one on I2C, as the LIDAR-Lite is."""


class FlowDevice(Section):
    chip: _FlowChip = "none"
    """The optical flow sensor that looks down, if there is one."""
    device: _Path = "/dev/spidev0.0"
    """With its CS on the Pi's pin 24. For pin 26, it is /dev/spidev0.1."""
    yaw_deg: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    """How far it is turned to the left, from where flying forwards makes its y count down."""
    count_rad: Annotated[Number, Field(ge=0.0005, le=0.01)] = 0.00205
    """How far the picture moves for one count."""


class GnssDevice(Section):
    kind: Literal["none", "nmea"] = "none"
    """The satellite receiver, if there is one. It must send GGA, and should send RMC and GST."""
    port: _Path = "/dev/ttyACM0"
    """A path under /dev/serial/by-id survives replugging."""
    baud: Annotated[Whole, Field(ge=4800, le=921_600)] = 38_400
    """As set in the receiver."""
    latency_s: Annotated[NonNegative, Field(le=1)] = 0.1
    """From the moment that a fix describes to the arrival of its first sentence."""


class BatteryDevice(Section):
    chip: _BatteryChip = "none"
    """The monitor that reads the battery's voltage, if there is one."""
    bus: _Index = 1
    """N of /dev/i2c-N, which it can share with the IMU."""
    address: Annotated[Whole, Field(ge=0x40, le=0x4F)] = 0x40
    """0x40, which is 64, unless the board's address pads are bridged."""


class DeviceSettings(Section):
    imu: ImuDevice = ImuDevice()
    camera: CameraDevice = CameraDevice()
    mixer: MixerDevice = MixerDevice()
    rangefinder: RangefinderDevice = RangefinderDevice()
    flow: FlowDevice = FlowDevice()
    gnss: GnssDevice = GnssDevice()
    battery: BatteryDevice = BatteryDevice()
    depth: DepthDevice = DepthDevice()
    gripper: GripperDevice = GripperDevice()

    @model_validator(mode="after")
    def _separate_ports(self) -> Self:
        ports = {"mixer": self.mixer.port}
        if self.rangefinder.chip == "tfmini-s":
            ports["rangefinder"] = self.rangefinder.port
        if self.gnss.kind != "none":
            ports["gnss"] = self.gnss.port
        for one, other in itertools.combinations(ports, 2):
            if ports[one] == ports[other]:
                raise ValueError(f"{one}.port and {other}.port are the same. Give each its own")
        return self
