"""The mixer in a simulation: a Python model, or the real firmware on a simulated chip."""

from cyberpilot.errors import InputError, suggest
from cyberpilot.sim.mixer.interface import Mixer, OutputFrame
from cyberpilot.sim.mixer.model.board import ModelBoard
from cyberpilot.sim.mixer.wiring import WiredMixer

__all__ = ["MIXER_KINDS", "Mixer", "OutputFrame", "open_mixer"]

_BOARDS = {"model": ModelBoard}
MIXER_KINDS = tuple(_BOARDS)


def open_mixer(kind: str) -> Mixer:
    """A mixer that powers up at time zero, with a silent receiver."""
    if kind not in _BOARDS:
        raise InputError(f"--mixer: there is no mixer called '{kind}'. {suggest(kind, _BOARDS)}")
    return WiredMixer(_BOARDS[kind]())
