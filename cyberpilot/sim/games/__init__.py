"""Scenarios that each seed lays out anew. Each is the `GAME` of the module that has its name."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from cyberpilot.errors import choose

if TYPE_CHECKING:
    from cyberpilot.sim.game import Game

NAMES = tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def game_called(name: str) -> "type[Game]":
    module = choose("game.name", name, NAMES).replace("-", "_")
    game: type[Game] = importlib.import_module(f"{__name__}.{module}").GAME
    return game
