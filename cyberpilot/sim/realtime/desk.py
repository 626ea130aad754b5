"""A real mixer on a desk, with its own receiver and a person at the transmitter."""

from collections.abc import Sequence

from cyberpilot.config.devices import MixerDevice
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_mixer_port
from cyberpilot.errors import InputError
from cyberpilot.link.protocol import StatusReader
from cyberpilot.messages import MixerState
from cyberpilot.sim.mixer import OutputFrame

_SILENT_S = 4.0  # opening a USB port resets a Nano, and its bootloader waits first


class DeskMixer:
    """A `Mixer` whose output is read from its status reports, as its PPM pin leads nowhere.

    Nobody can fly a simulation blind, so the simulated human does until the real one engages.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._port = open_mixer_port(MixerDevice(port=path))
        self._reader = StatusReader()
        self._simulated_us: tuple[int, ...] = ()
        self._received = b""
        self._heard_s = 0.0

    def set_receiver(self, channels_us: Sequence[int] | None) -> None:
        self._simulated_us = tuple(channels_us or ())

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except DeviceError as error:
            raise InputError(f"--mixer {self._path}: {error}") from None

    def advance(self, t_s: float) -> list[OutputFrame]:
        try:
            data = self._port.read()
        except DeviceError as error:
            raise InputError(f"--mixer {self._path}: {error}") from None
        self._received += data
        frames = []
        for status in self._reader.feed(t_s, data):
            self._heard_s = t_s
            sticks_us = self._simulated_us
            if sticks_us and status.state in (MixerState.ENGAGED, MixerState.FALLBACK):
                frames.append(OutputFrame(t_s, (*status.output_us, *sticks_us[4:])))
            elif sticks_us:
                frames.append(OutputFrame(t_s, sticks_us))
        if t_s - self._heard_s > _SILENT_S:
            raise InputError(
                f"--mixer {self._path}: no mixer answers. Check the port, "
                f"and flash it with: cyberpilot mixer flash {self._path}"
            )
        return frames

    def read(self) -> bytes:
        data, self._received = self._received, b""
        return data

    def reset(self) -> None:
        raise InputError(f"--mixer {self._path}: press the Nano's own button to reset it.")

    def close(self) -> None:
        self._port.close()
