"""Simulated samples behind the drivers' interfaces."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cyberpilot.drivers.interfaces import DeviceError, MixerPort
from cyberpilot.messages import Frame
from cyberpilot.runtime.devices import Devices, Slot

Source = Callable[[], list[Any]]  # whatever has been delivered since the last call
Wait = Callable[[float], None]  # for a frame, at most this long


class Feed:
    """Any sensor. A delivered DeviceError is raised."""

    lost_samples = clipped_samples = 0

    def __init__(self, source: Source, wait: Wait = lambda _: None) -> None:
        self._source, self._wait = source, wait
        source()  # a device that has just been opened has nothing from before

    def read(self) -> list[Any]:
        samples = self._source()
        for sample in samples:
            if isinstance(sample, DeviceError):
                raise sample
        return samples

    def capture(self, timeout_s: float) -> Frame | None:
        """Like a real camera, it keeps only its newest frame."""
        self._wait(timeout_s)
        frames = self.read()
        return frames[-1] if frames else None

    def close(self) -> None:
        pass


def simulated_devices(
    sources: Mapping[str, Source], port: Callable[[], MixerPort], wait: Wait = lambda _: None
) -> Devices:
    """Each opens when it is first used."""
    return Devices(
        Slot(lambda: Feed(sources["imu"])),
        Slot(lambda: Feed(sources["camera"], wait)),
        Slot(port),
        {
            name: Slot(partial(Feed, sources[name]))
            for name in sources
            if name not in ("imu", "camera")
        },
    )
