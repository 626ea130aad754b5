"""Scenarios that each seed lays out anew. Each is the `GAME` of the module that has its name."""

from typing import TYPE_CHECKING

from cyberpilot.config.discovery import GAMES
from cyberpilot.errors import choose

if TYPE_CHECKING:
    from cyberpilot.sim.game import Game


def game_called(name: str) -> "type[Game]":
    game: type[Game] = GAMES.load(choose("game.name", name, GAMES.names)).GAME
    return game
