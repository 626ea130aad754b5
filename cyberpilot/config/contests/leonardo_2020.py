"""The arena file of the 2020 Leonardo contest."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import colour_sense
from cyberpilot.config.leonardo import LeonardoArena, Place
from cyberpilot.config.navigation import BoxSettings
from cyberpilot.config.section import Number, Section, Whole
from cyberpilot.config.settings import Settings

Text = Annotated[str, Field(min_length=1, max_length=200)]


class Pole(Section):
    colour: Literal["red", "yellow", "green", "cyan", "blue", "magenta"]
    position_m: Place
    diameter_m: Annotated[Number, Field(ge=0.02, le=1)] = 0.25


class Arena(LeonardoArena):
    height_m: Annotated[Number, Field(ge=0.8)] = 2.2
    """Of the flight between places. Higher sees more floor at once, and codes smaller."""
    poles: Annotated[tuple[Pole, ...], Field(max_length=20)] = ()
    """Upright, from the floor to the top of the arena."""
    pad_count: Annotated[Whole, Field(ge=1, le=100)] = 10
    """How many there are to find."""
    saved_map: Annotated[str, Field(min_length=1, max_length=200)] = "explored.cpmap"
    """Where the map and the pads are kept, named from this file's folder."""
    explore_s: Annotated[Number, Field(ge=10, le=3600)] = 780.0
    """After this long it stops exploring, and returns with what it has."""
    land_on: Annotated[tuple[Text, ...], Field(max_length=100)] = ()
    """The texts of the pads to land on, in order. With none, the flight explores."""

    @model_validator(mode="after")
    def _poles_stand(self) -> Self:
        if self.pads:
            raise ValueError("this contest finds its own pads. Remove pads, and set pad_count")
        for number, pole in enumerate(self.poles, 1):
            # A pole may be part of the net's frame, just outside the space that is flown in.
            if any(abs(pole.position_m[i]) > self.size_m[i] / 2 + 1 for i in (0, 1)):
                raise ValueError(f"pole {number} is outside the arena. Count from its middle")
            if pole.position_m in (other.position_m for other in self.poles[: number - 1]):
                raise ValueError(f"pole {number} stands where an earlier one does. Move it")
        return self

    @property
    def identity(self) -> str:
        """What a saved map must share with this file. The start may move between flights."""
        size = " x ".join(f"{side_m:g}" for side_m in self.size_m)
        poles = sorted(
            f"{it.colour} {it.position_m[0]:g} {it.position_m[1]:g}" for it in self.poles
        )
        return "; ".join((self.name, f"{size} m", *poles))

    def applied_to(self, settings: Settings) -> Settings:
        high_m = self.size_m[2]
        poles = (
            BoxSettings(
                size_m=(pole.diameter_m, pole.diameter_m, high_m),
                position_m=(*pole.position_m, high_m / 2),
            )
            for pole in self.poles
        )
        return super().applied_to(settings).changed(navigation={"boxes": (*self.buildings, *poles)})

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if self.poles and not {"forward", colour_sense("forward")} <= set(senses):
            return "the poles need a second_camera that faces forward, with device.colour = true"
        path = folder / self.saved_map
        if self.land_on and not path.is_file():
            return f"there is no saved map at {path}. Explore first, by flying with no land_on"
        return super().problem(settings, senses, folder)
