"""The contests. Each is the `mission` of the module that has its name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from cyberpilot.config.arena import ArenaTable
from cyberpilot.config.discovery import MISSIONS
from cyberpilot.missions.engine import Mission
from cyberpilot.missions.helm import Helm


def maker(arena: ArenaTable, folder: Path) -> Callable[[Helm], Mission]:
    """It is loaded now, and made anew for each flight. `folder` is the arena file's."""
    return partial(MISSIONS.load(arena.contest).mission, arena, folder)
