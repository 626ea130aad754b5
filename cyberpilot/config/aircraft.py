"""The settings file of a real aircraft: the pilot's settings, its devices, files and mission."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.devices import CameraDevice, DeviceSettings
from cyberpilot.config.mission import Mission, Start
from cyberpilot.config.section import Number, Positive, Section
from cyberpilot.config.settings import CameraSettings, Settings
from cyberpilot.config.tables import load_settings
from cyberpilot.errors import InputError

KIND = "settings"
VERSION = 1
DEFAULT_PATH = Path("/etc/cyberpilot/settings.toml")

_Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]


class FileSettings(Section):
    camera: _Name = "camera.toml"
    """The camera's calibration, named from this file's folder."""
    markers: _Name = "markers.toml"
    """The marker map, named from this file's folder."""
    tag_size_m: Positive | None = None
    """For another tool's marker map that does not say."""
    tag_family: _Name | None = None
    """For another tool's marker map that does not say."""
    mission: _Name | None = None
    """A QGroundControl .plan or .waypoints file, in place of [[mission]] tables."""
    map: _Name | None = None
    """A map of the obstacles: one that cyberpilot saved, a ROS map's YAML file or an OctoMap."""
    arena: _Name | None = None
    """An arena file, in place of a mission. A contest's takes the marker map's place too."""


class LogSettings(Section):
    folder: _Name = "/var/lib/cyberpilot/logs"
    """Where flight logs go."""
    file_mb: Annotated[Number, Field(ge=0.01, le=1000)] = 200.0
    """A new file is begun at this size, once the pilot is not engaged."""
    keep_mb: Annotated[Number, Field(ge=0.01)] = 2000.0
    """The oldest logs are deleted to keep the folder under this."""


class MissionCamera(CameraSettings):
    device: CameraDevice = CameraDevice(kind="usb", index=1)
    calibration: _Name = "second-camera.toml"
    """Named from this file's folder."""
    rate_hz: Annotated[Number, Field(ge=0.5, le=30)] = 5.0
    """Pictures a second that the mission gets."""


class Aircraft(Settings):
    devices: DeviceSettings = DeviceSettings()
    second_camera: MissionCamera | None = None
    """For contests that look ahead as well as down: a table with the keys of [camera], and a
    `device` like [devices.camera], its `calibration` file and its `rate_hz`."""
    files: FileSettings = FileSettings()
    log: LogSettings = LogSettings()
    mission: Mission = ()
    """Flown at each engagement. With none, the pilot holds where it was engaged."""
    mission_start: Start = "switch"
    """With `station`, the mission waits for the Start button, and not only for the switch."""

    @model_validator(mode="after")
    def _one_mission(self) -> Self:
        if sum(map(bool, (self.mission, self.files.mission, self.files.arena))) > 1:
            raise ValueError("give only one of [[mission]], files.mission and files.arena")
        return self

    def pilot_settings(self) -> Settings:
        """An aircraft that has not been tuned gets the soft loops, unless its file says not."""
        settings = self.pilot_part()
        axes = (self.vehicle.roll, self.vehicle.pitch, self.vehicle.yaw, self.vehicle.throttle)
        if (
            not all(axis.model_fields_set for axis in axes)
            and "law" not in self.control.model_fields_set
        ):
            soft = self.control.model_copy(update={"law": "pid"})
            return settings.model_copy(update={"control": soft})
        return settings


def load_aircraft(path: Path, assignments: Sequence[str] = ()) -> Aircraft:
    if not path.exists():
        raise InputError(f"{path}: no such file. Write one with: cyberpilot init {path}")
    return load_settings(Aircraft, path, KIND, VERSION, assignments)
