"""The loops that `control.law` names."""

from cyberpilot.config.settings import Settings
from cyberpilot.control.loops import Loops


def loops_for(settings: Settings) -> Loops:
    return Loops(settings, predictive=settings.control.law != "pid")
