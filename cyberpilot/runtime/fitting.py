"""The real devices that an aircraft's settings name."""

from collections.abc import Callable

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.drivers import opening
from cyberpilot.drivers.gnss import Origin
from cyberpilot.drivers.interfaces import Sensor
from cyberpilot.drivers.reopening import Reopener
from cyberpilot.runtime.devices import Devices, Slot


def fitted_devices(aircraft: Aircraft) -> Devices:
    devices, readout_s = aircraft.devices, aircraft.camera.readout_s
    origin = Origin(aircraft.localisation.origin)

    def rangefinder() -> Sensor:
        opened = opening.open_rangefinder(devices.rangefinder)
        assert opened is not None
        return opened

    sensors: dict[str, tuple[str, Callable[[], Sensor]]] = {
        "rangefinder": (devices.rangefinder.chip, rangefinder),
        "flow": (devices.flow.chip, lambda: opening.open_flow(devices.flow)),
        "gnss": (devices.gnss.kind, lambda: opening.open_gnss(devices.gnss, origin)),
        "battery": (devices.battery.chip, lambda: opening.open_battery(devices.battery)),
    }
    return Devices(
        Slot(lambda: opening.open_imu(devices.imu)),
        Slot(lambda: opening.open_camera(devices.camera, readout_s)),
        Slot(lambda: opening.open_mixer_port(devices.mixer)),
        {
            name: Slot(Reopener(opener))
            for name, (model, opener) in sensors.items()
            if model != "none"
        },
    )
