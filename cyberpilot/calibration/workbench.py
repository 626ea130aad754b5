"""What a live calibration works with: the settings, the devices and the person."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from cyberpilot.config.devices import CameraDevice, ImuDevice, MixerDevice
from cyberpilot.drivers import opening
from cyberpilot.drivers.interfaces import Camera, Clock, DeviceError, Imu, MixerPort
from cyberpilot.errors import InputError
from cyberpilot.runtime.instance import only_instance


class Prompter(Protocol):
    def say(self, text: str) -> None:
        """An instruction, or news that stays on the screen."""

    def status(self, text: str) -> None:
        """How it is going. Each replaces the last, and they may come many times a second."""

    def confirm(self, text: str) -> None:
        """Returns when the person has done `text`."""


@dataclass(frozen=True)
class Workbench:
    settings_path: Path
    prompter: Prompter
    clock: Clock = time
    open_imu: Callable[[ImuDevice], Imu] = opening.open_imu
    open_camera: Callable[[CameraDevice, float], Camera] = opening.open_camera
    open_mixer: Callable[[MixerDevice], MixerPort] = opening.open_mixer_port

    @contextmanager
    def owning_devices(self) -> Iterator[None]:
        with only_instance():
            try:
                yield
            except DeviceError as error:
                raise InputError(f"{error} Check its wires, and run this again.") from None
