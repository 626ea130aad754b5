"""Simulated samples behind the drivers' interfaces."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from cyberpilot.drivers.interfaces import DeviceError, MixerPort
from cyberpilot.messages import Frame
from cyberpilot.runtime.devices import Devices, Slot

Source = Callable[[], list[Any]]  # whatever has been delivered since the last call

_POLL_S = 0.002


class Feed:
    """An IMU, a rangefinder or a camera. A delivered DeviceError is raised."""

    lost_samples = clipped_samples = 0

    def __init__(self, source: Source) -> None:
        self._source = source
        source()  # a device that has just been opened has nothing from before

    def read(self) -> list[Any]:
        samples = self._source()
        for sample in samples:
            if isinstance(sample, DeviceError):
                raise sample
        return samples

    def capture(self, timeout_s: float) -> Frame | None:
        """Like a real camera, it keeps only its newest frame."""
        until_s = time.monotonic() + timeout_s
        while not (frames := self.read()) and time.monotonic() < until_s:
            time.sleep(_POLL_S)
        return frames[-1] if frames else None

    def close(self) -> None:
        pass


def simulated_devices(sources: Mapping[str, Source], port: Callable[[], MixerPort]) -> Devices:
    devices = Devices(
        Slot(lambda: Feed(sources["imu"])),
        Slot(lambda: Feed(sources["camera"])),
        Slot(port),
        Slot(lambda: Feed(sources["rangefinder"])) if "rangefinder" in sources else None,
    )
    devices.open()
    return devices
