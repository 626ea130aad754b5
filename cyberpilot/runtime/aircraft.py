"""The real aircraft: its files and devices, flown or examined."""

import os
import signal
import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.config.arena import colour_sense
from cyberpilot.config.contests import read_arena
from cyberpilot.config.mission import Programme
from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.estimation.choice import check_estimator
from cyberpilot.extras import require_extra
from cyberpilot.feed.hub import own_address
from cyberpilot.fleet.key import read_key
from cyberpilot.flightlog.records import Header
from cyberpilot.formats.camera_file import read_camera, split_choice
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.runtime.devices import Devices
from cyberpilot.runtime.fitting import fitted_devices
from cyberpilot.runtime.instance import AIRCRAFT, only_instance
from cyberpilot.runtime.programme import (
    NO_MARKERS,
    arena_markers,
    with_arena,
    with_chart,
    with_mission_file,
)
from cyberpilot.runtime.senses import GRIPPER, CameraSense, DepthSense, Sense, gripper_sense
from cyberpilot.runtime.service import Job, Service


@dataclass(frozen=True)
class Installation:
    """Settings, and the folder from which they name their files."""

    aircraft: Aircraft
    folder: Path

    def camera(self) -> Camera:
        path, device = self.folder / self.aircraft.files.camera, self.aircraft.devices.camera
        if not split_choice(path)[0].exists():
            raise InputError(f"{path}: no such file. Make it: cyberpilot calibrate camera --live")
        camera = read_camera(path, (device.width, device.height))
        if (camera.width, camera.height) != (device.width, device.height):
            raise InputError(
                f"{path}: made for {camera.width}x{camera.height}, but devices.camera is "
                f"{device.width}x{device.height}. Run: cyberpilot calibrate camera --live"
            )
        return camera

    def markers(self) -> MarkerMap:
        files, localisation = self.aircraft.files, self.aircraft.localisation
        own = arena_markers(read_arena(self.folder / files.arena)) if files.arena else None
        if own is not None:
            return own
        path = self.folder / files.markers
        tagless = localisation.roams or "gnss" in self.devices().sensors
        if tagless and "markers" not in files.model_fields_set and not path.exists():
            return NO_MARKERS
        return read_marker_map(path, size_m=files.tag_size_m, family=files.tag_family)

    def senses(self) -> list[Sense]:
        depth, camera = self.aircraft.devices.depth, self.aircraft.second_camera
        senses = []
        if depth.kind != "none":
            senses.append(Sense("depth", partial(DepthSense, depth, self.folder)))
        if camera:
            opener = partial(CameraSense, camera, self.folder)
            senses.append(Sense(camera.facing, opener, camera.rate_hz))
        if self.aircraft.devices.gripper.kind != "none":
            senses.append(gripper_sense(self.aircraft.devices.gripper))
        if self.aircraft.files.arena:
            from cyberpilot.runtime.pan_tilt import pan_tilt_senses  # with Pillow and urllib

            path = self.folder / self.aircraft.files.arena
            senses += pan_tilt_senses(read_arena(path), path.parent)
        return senses

    def programme(self) -> tuple[Settings, Programme]:
        """Reads every file of the mission's, so that a bad one is refused before any flight."""
        aircraft, files, settings = (
            self.aircraft,
            self.aircraft.files,
            self.aircraft.pilot_settings(),
        )
        senses = tuple(sense.name for sense in self.senses())
        map_file = self.folder / files.map if files.map else None
        programme = Programme(aircraft.mission, aircraft.mission_start, senses, map_file)
        if files.mission:
            settings, steps, warnings = with_mission_file(settings, self.folder / files.mission)
            programme = replace(programme, steps=steps)
            sys.stderr.writelines(f"warning: {warning}\n" for warning in warnings)
        if files.arena:
            arena = read_arena(path := self.folder / files.arena)
            cameras = [(aircraft.camera, aircraft.devices.camera)]
            cameras += [(each, each.device) for each in (aircraft.second_camera,) if each]
            colours = [colour_sense(mount.facing) for mount, device in cameras if device.colour]
            fitted = (*self.devices().sensors, *senses, *colours)
            settings = with_arena(settings, arena, fitted, path)
            programme = replace(programme, arena=arena, folder=path.parent)
        if GRIPPER in senses:
            require_extra("gpiozero", "gripper")
        if settings.fleet.name:
            require_extra("zenoh", "fleet")  # only the mission's process loads it
            programme = replace(
                programme, fleet_key=read_key(self.folder / settings.fleet.key_file)
            )
        check_estimator(settings)
        return with_chart(settings, programme), programme

    @property
    def log_folder(self) -> Path:
        return self.folder / self.aircraft.log.folder

    def devices(self) -> Devices:
        return fitted_devices(self.aircraft)


def run(installation: Installation, instance: str = AIRCRAFT) -> bool:
    """Flies until SIGTERM or Ctrl-C. False if it stopped because a task had failed."""
    aircraft = installation.aircraft
    settings, programme = installation.programme()
    header = Header(settings, installation.camera(), installation.markers())
    log = aircraft.log.model_copy(update={"folder": str(installation.log_folder)})
    with only_instance(instance):
        devices = installation.devices()
        # Its shared memory is named for the user, who could not clear what another had left.
        name, address = f"{instance}-{os.getuid()}", own_address(instance)
        job = Job(name, header, log, programme, address, installation.senses())
        service = Service(job, devices)
        devices.open()
        if problems := devices.problems():
            devices.close()
            raise InputError(next(iter(problems.values())))
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda *_: service.ask_to_stop())
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # losing Wi-Fi must not end a flight
        return service.run()
