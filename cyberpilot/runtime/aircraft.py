"""The real aircraft: its files and devices, flown or examined."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.config.mission import Programme
from cyberpilot.errors import InputError
from cyberpilot.feed.hub import own_address
from cyberpilot.flightlog.records import Header
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.runtime.devices import Devices
from cyberpilot.runtime.fitting import fitted_devices
from cyberpilot.runtime.instance import AIRCRAFT, only_instance
from cyberpilot.runtime.service import Job, Service


@dataclass(frozen=True)
class Installation:
    """Settings, and the folder from which they name their files."""

    aircraft: Aircraft
    folder: Path

    def camera(self) -> Camera:
        path, device = self.folder / self.aircraft.files.camera, self.aircraft.devices.camera
        if not path.exists():
            raise InputError(f"{path}: no such file. Make it: cyberpilot calibrate camera --live")
        camera = read_camera(path)
        if (camera.width, camera.height) != (device.width, device.height):
            raise InputError(
                f"{path}: made for {camera.width}x{camera.height}, but devices.camera is "
                f"{device.width}x{device.height}. Run: cyberpilot calibrate camera --live"
            )
        return camera

    def markers(self) -> MarkerMap:
        return read_marker_map(self.folder / self.aircraft.files.markers)

    @property
    def log_folder(self) -> Path:
        return self.folder / self.aircraft.log.folder

    def devices(self) -> Devices:
        return fitted_devices(self.aircraft)


def run(installation: Installation, instance: str = AIRCRAFT) -> bool:
    """Flies until SIGTERM or Ctrl-C. False if it stopped because a task had failed."""
    aircraft = installation.aircraft
    header = Header(aircraft.pilot_settings(), installation.camera(), installation.markers())
    programme = Programme(aircraft.mission, aircraft.mission_start)
    log = aircraft.log.model_copy(update={"folder": str(installation.log_folder)})
    with only_instance(instance):
        devices = installation.devices()
        # Its shared memory is named for the user, who could not clear what another had left.
        job = Job(f"{instance}-{os.getuid()}", header, log, programme, own_address(instance))
        service = Service(job, devices)
        devices.open()
        if problems := devices.problems():
            devices.close()
            raise InputError(next(iter(problems.values())))
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda *_: service.ask_to_stop())
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # losing Wi-Fi must not end a flight
        return service.run()
