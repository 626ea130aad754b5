"""The real devices that an aircraft's settings name."""

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.drivers import opening
from cyberpilot.drivers.interfaces import Sensor
from cyberpilot.runtime.devices import Devices, Slot


def fitted_devices(aircraft: Aircraft) -> Devices:
    devices, readout_s = aircraft.devices, aircraft.camera.readout_s

    def rangefinder() -> Sensor:
        opened = opening.open_rangefinder(devices.rangefinder)
        assert opened is not None
        return opened

    return Devices(
        Slot(lambda: opening.open_imu(devices.imu)),
        Slot(lambda: opening.open_camera(devices.camera, readout_s)),
        Slot(lambda: opening.open_mixer_port(devices.mixer)),
        {} if devices.rangefinder.chip == "none" else {"rangefinder": Slot(rangefinder)},
    )
