"""The arena of MBZIRC 2020's balloon challenge: a netted field, with balloons on poles."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import colour_sense
from cyberpilot.config.colour import read_colour
from cyberpilot.config.netted import NettedField
from cyberpilot.config.section import Number, Whole
from cyberpilot.config.settings import Settings

OVER_POLE_M = 0.3  # the least height above a pole's top: the airframe's radius, and a little

_OVER_BALLOON_M = 0.6


class Arena(NettedField):
    balloons: Annotated[Whole, Field(ge=1, le=100)] = 5
    """It goes home after this many."""
    balloon_m: Annotated[Number, Field(ge=0.2, le=1)] = 0.45
    """Across."""
    pole_m: Annotated[Number, Field(ge=1, le=8)] = 2.5
    """The height of a pole's top."""
    tether_m: Annotated[Number, Field(ge=0, le=1)] = 0.15
    """From there to the balloon."""
    tip_m: Annotated[Number, Field(ge=0.4, le=1.5)] = 0.6
    """From the vehicle's centre, straight ahead, to the tip's end."""
    height_m: Annotated[Number, Field(le=11)] = 4.0
    """Of the search, by the rangefinder."""
    colour_file: Annotated[str, Field(min_length=1, max_length=500)] = "balloon-colour.toml"
    """Where the station's calibration is kept, named from this file's folder."""

    @property
    def centre_m(self) -> float:
        """The height of a balloon's centre in still air."""
        return self.pole_m + self.tether_m + self.balloon_m / 2

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if self.height_m < (least_m := self.centre_m + self.balloon_m / 2 + _OVER_BALLOON_M):
            raise ValueError(f"height_m does not clear the balloons. Raise it to {least_m:.2f}")
        if self.tether_m + self.balloon_m / 2 < OVER_POLE_M - 0.05:
            raise ValueError("the balloons sit too low on their poles to reach. Lengthen tether_m")
        return self

    def colour_path(self, folder: Path) -> Path:
        return folder / self.colour_file

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if (path := self.colour_path(folder)).exists():  # if not, the station will make it
            read_colour(path)
        if colour_sense("forward") not in senses:
            return (
                "this contest needs a colour camera that looks ahead. "
                'Set camera.facing = "forward" and devices.camera.colour = true'
            )
        for sense in ("rangefinder", "gnss"):
            if sense not in senses:
                return f"this contest needs the {sense}. Set devices.{sense}"
        return self.fence_problem(settings, self.height_m) or self._room_problem(settings, senses)

    def _room_problem(self, settings: Settings, senses: tuple[str, ...]) -> str | None:
        fence, inner_m = settings.fence, self.inner_m
        if fence.floor_m is not None and fence.floor_m + fence.margin_m > self.pole_m:
            return "the balloons are under the fence's floor, with its margin. Lower fence.floor_m"
        if "depth" in senses and settings.navigation.size_m is None:
            xs, ys = zip(*inner_m, strict=True)
            size = f"[{max(xs) - min(xs):g}, {max(ys) - min(ys):g}, {self.height_m + 4:g}]"
            centre = f"[{(max(xs) + min(xs)) / 2:g}, {(max(ys) + min(ys)) / 2:g}]"
            return (
                "the map of obstacles must span the field. Under [navigation], set "
                f"size_m = {size}, centre_m = {centre} and cell_m = 0.4"
            )
        return None
