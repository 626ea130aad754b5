"""Missions, games and chips are found by their modules' names, so there is no list to edit."""

import importlib
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_ROOT = Path(__file__).parents[1]


class Shelf(NamedTuple):
    """A package in which `two_words.py` is called "two-words", and `_shared.py` is passed over."""

    package: str

    @property
    def names(self) -> tuple[str, ...]:
        """Nothing is imported, so settings can be checked without loading what they name."""
        modules = pkgutil.iter_modules([str(_ROOT.joinpath(*self.package.split(".")))])
        return tuple(each.name.replace("_", "-") for each in modules if each.name[0] != "_")

    def load(self, name: str) -> ModuleType:
        return importlib.import_module(f"cyberpilot.{self.package}.{name.replace('-', '_')}")


MISSIONS = Shelf("missions.contests")
ARENAS = Shelf("config.contests")
GAMES = Shelf("sim.games")
IMUS = Shelf("drivers.imu.chips")
RANGEFINDERS = Shelf("drivers.ranging")
FLOW_SENSORS = Shelf("drivers.flow")
BATTERY_MONITORS = Shelf("drivers.battery")
