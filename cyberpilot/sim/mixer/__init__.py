"""The mixer in a simulation: a Python model, or the real firmware on a simulated chip."""

from collections.abc import Callable

from cyberpilot.errors import InputError, suggest
from cyberpilot.sim.mixer.firmware.board import FirmwareBoard
from cyberpilot.sim.mixer.interface import Board, Mixer, OutputFrame
from cyberpilot.sim.mixer.model.board import ModelBoard
from cyberpilot.sim.mixer.wiring import WiredMixer

__all__ = ["MIXER_KINDS", "Mixer", "OutputFrame", "open_mixer"]

_BOARDS: dict[str, Callable[[], Board]] = {"model": ModelBoard, "firmware": FirmwareBoard}
MIXER_KINDS = tuple(_BOARDS)


def open_mixer(kind: str) -> Mixer:
    """A mixer that powers up at time zero, with a silent receiver."""
    if kind not in _BOARDS:
        raise InputError(f"--mixer: there is no mixer called '{kind}'. {suggest(kind, _BOARDS)}")
    return WiredMixer(_BOARDS[kind]())
