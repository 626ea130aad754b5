"""The loops that `control.law` names."""

from cyberpilot.config.settings import Settings
from cyberpilot.control.loops import Loops
from cyberpilot.control.nmpc.loops import NmpcLoops


def loops_for(settings: Settings) -> Loops:
    if settings.control.law == "nmpc":
        return NmpcLoops(settings)
    return Loops(settings, predictive=settings.control.law == "predictive")
