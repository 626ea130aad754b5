"""The devices of a flight, each opened again after it fails."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from cyberpilot.drivers.interfaces import Camera, DeviceError, Imu, MixerPort, Sensor
from cyberpilot.errors import InputError

_RETRY_S = 1.0


class _Closable(Protocol):
    def close(self) -> None: ...


Device = TypeVar("Device", bound=_Closable)
Result = TypeVar("Result")


class Slot(Generic[Device]):
    """Used by one thread. `problem` says what is wrong while the device is out."""

    def __init__(self, opener: Callable[[], Device]) -> None:
        self.problem: str | None = None
        self._opener = opener
        self._device: Device | None = None
        self._retry_s = -math.inf

    def open(self) -> None:
        try:
            self._device, self.problem = self._opener(), None
        except (InputError, DeviceError) as error:
            self.problem = str(error)

    def use(
        self, now_s: float, action: Callable[[Device], Result], may_reopen: bool = True
    ) -> Result | None:
        if (self._device is None or self.problem) and may_reopen and now_s >= self._retry_s:
            self._retry_s = now_s + _RETRY_S
            self.close()
            self.open()
        if self._device is None or self.problem:
            return None
        try:
            return action(self._device)
        except DeviceError as error:
            self.problem, self._retry_s = str(error), now_s + _RETRY_S
            return None

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            device.close()


@dataclass(frozen=True)
class Devices:
    imu: Slot[Imu]
    camera: Slot[Camera]
    mixer: Slot[MixerPort]
    sensors: Mapping[str, Slot[Sensor]] = field(default_factory=dict)  # the optional, slow ones

    @property
    def _slots(self) -> dict[str, Slot[Any]]:
        return {"imu": self.imu, "camera": self.camera, "mixer": self.mixer, **self.sensors}

    def problems(self) -> dict[str, str]:
        return {name: slot.problem for name, slot in self._slots.items() if slot.problem}

    def open(self) -> None:
        for slot in self._slots.values():
            slot.open()

    def close(self) -> None:
        for slot in self._slots.values():
            slot.close()
