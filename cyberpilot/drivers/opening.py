"""Opens the devices that the settings name. Each may be opened again after `close`.

Opening waits for the device to start, so it does not belong in a loop with a deadline.
The keyword arguments are for tests.
"""

import time

import cv2
from smbus2 import SMBus

from cyberpilot.config.devices import (
    BatteryDevice,
    CameraDevice,
    FlowDevice,
    GnssDevice,
    ImuDevice,
    MixerDevice,
    RangefinderDevice,
)
from cyberpilot.config.discovery import BATTERY_MONITORS, FLOW_SENSORS, RANGEFINDERS
from cyberpilot.config.gripper import GripperDevice
from cyberpilot.config.settings import CameraSettings
from cyberpilot.drivers.camera.pi import PiCamera
from cyberpilot.drivers.camera.usb import CaptureMaker, UsbCamera
from cyberpilot.drivers.gnss import NmeaReceiver, Origin
from cyberpilot.drivers.gpio import FactoryMaker, lgpio_factory, opening_pins
from cyberpilot.drivers.gripper import Gripper, MagnetMemory
from cyberpilot.drivers.i2c import BusMaker, opening_bus
from cyberpilot.drivers.imu.probe import find_chip
from cyberpilot.drivers.imu.reader import FifoImu
from cyberpilot.drivers.interfaces import Camera, Clock, Imu, MixerPort, Rangefinder, Sensor
from cyberpilot.drivers.serial_port import SerialPort
from cyberpilot.drivers.spi import SpiMaker, spidev
from cyberpilot.link.limits import BAUD

_USUAL_READOUT_S = CameraSettings().readout_s


def open_imu(settings: ImuDevice, *, clock: Clock = time, make_bus: BusMaker = SMBus) -> Imu:
    with opening_bus(settings.bus, "devices.imu.bus", make_bus) as bus:
        return FifoImu(find_chip(bus, settings), settings, clock)


def open_camera(
    settings: CameraDevice,
    readout_s: float = _USUAL_READOUT_S,
    *,
    clock: Clock = time,
    make_capture: CaptureMaker = cv2.VideoCapture,
) -> Camera:
    """`readout_s` is the rolling shutter's time from the top row to the bottom row."""
    if settings.kind == "usb":
        return UsbCamera(settings, readout_s, clock, make_capture)
    return PiCamera(settings, readout_s, clock)


def open_mixer_port(settings: MixerDevice) -> MixerPort:
    return SerialPort(settings.port, BAUD, "devices.mixer.port")


def open_rangefinder(
    settings: RangefinderDevice, *, clock: Clock = time, make_bus: BusMaker = SMBus
) -> Rangefinder | None:
    if settings.chip == "none":
        return None
    opened: Rangefinder = RANGEFINDERS.load(settings.chip).open_chip(settings, clock, make_bus)
    return opened


def open_flow(settings: FlowDevice, *, clock: Clock = time, make_spi: SpiMaker = spidev) -> Sensor:
    opened: Sensor = FLOW_SENSORS.load(settings.chip).open_chip(settings, clock, make_spi)
    return opened


def open_gnss(settings: GnssDevice, origin: Origin, *, clock: Clock = time) -> Sensor:
    port = SerialPort(settings.port, settings.baud, "devices.gnss.port")
    return NmeaReceiver(port, settings, origin, clock)


def open_battery(
    settings: BatteryDevice, *, clock: Clock = time, make_bus: BusMaker = SMBus
) -> Sensor:
    opened: Sensor = BATTERY_MONITORS.load(settings.chip).open_chip(settings, clock, make_bus)
    return opened


def open_gripper(
    settings: GripperDevice,
    memory: MagnetMemory,
    *,
    clock: Clock = time,
    make_factory: FactoryMaker = lgpio_factory,
) -> Gripper:
    with opening_pins("devices.gripper", make_factory) as pins:
        return Gripper(pins, settings, memory, clock)
