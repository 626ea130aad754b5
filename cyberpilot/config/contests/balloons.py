"""The arena of MBZIRC 2020's balloon challenge: a netted field, with balloons on poles."""

import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import COLOUR_AHEAD, ArenaTable
from cyberpilot.config.colour import read_colour
from cyberpilot.config.fence import MOST_CORNERS, Coordinate
from cyberpilot.config.section import Number, Whole
from cyberpilot.config.settings import Settings

OVER_POLE_M = 0.3  # the least height above a pole's top: the airframe's radius, and a little

_OVER_BALLOON_M = 0.6
_WIDEST_M = 1000.0
_DRAG_PER_S, _WIND_M_S = 0.3, 4.0  # of a typical quadcopter, and a breeze with its gusts
_WIDEST_LIMIT_US = 400


class Arena(ArenaTable):
    field_m: Annotated[
        tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3, max_length=MOST_CORNERS)
    ]
    """The corners of the net, in their order. It must be convex, and becomes the fence."""
    keep_off_m: Annotated[Number, Field(ge=1, le=50)] = 5.0
    """From the net, for the vehicle and for any balloon that it goes for."""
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
    speed_m_s: Annotated[Number, Field(ge=0.5, le=8)] = 4.0
    """Of the search."""
    colour_file: Annotated[str, Field(min_length=1, max_length=500)] = "balloon-colour.toml"
    """Where the station's calibration is kept, named from this file's folder."""

    @property
    def centre_m(self) -> float:
        """The height of a balloon's centre in still air."""
        return self.pole_m + self.tether_m + self.balloon_m / 2

    @property
    def inner_m(self) -> list[tuple[float, float]]:
        """The corners of the part of the field that is flown in."""
        import shapely  # only a fenced aircraft pays for its memory

        inner = shapely.Polygon(self.field_m).buffer(-self.keep_off_m, join_style="mitre")
        return [(x, y) for x, y in inner.exterior.coords[:-1]]

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        import shapely

        field = shapely.Polygon(self.field_m)
        if not (field.is_valid and field.area >= 0.999 * field.convex_hull.area > 0):
            raise ValueError("field_m is not convex. List the corners in their order round the net")
        if max(math.dist(self.field_m[0], corner) for corner in self.field_m) > _WIDEST_M:
            raise ValueError(f"field_m is over {_WIDEST_M:g} m across. Give it in metres")
        if field.buffer(-self.keep_off_m - 1).is_empty:
            raise ValueError("keep_off_m leaves no room in field_m. Lower it, or use more field")
        if self.height_m < (least_m := self.centre_m + self.balloon_m / 2 + _OVER_BALLOON_M):
            raise ValueError(f"height_m does not clear the balloons. Raise it to {least_m:.2f}")
        if self.tether_m + self.balloon_m / 2 < OVER_POLE_M - 0.05:
            raise ValueError("the balloons sit too low on their poles to reach. Lengthen tether_m")
        return self

    def applied_to(self, settings: Settings) -> Settings:
        fence = settings.fence
        return settings.changed(fence={"polygon_m": fence.polygon_m or self.field_m})

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if (path := folder / self.colour_file).exists():  # if not, the station will make it
            read_colour(path)
        if COLOUR_AHEAD not in senses:
            return (
                "this contest needs a colour camera that looks ahead. "
                'Set camera.facing = "forward" and devices.camera.colour = true'
            )
        for sense in ("rangefinder", "gnss"):
            if sense not in senses:
                return f"this contest needs the {sense}. Set devices.{sense}"
        return self._room_problem(settings, senses)

    def tilt_problem(self, settings: Settings, mixer_deg: float) -> str | None:
        control, limit_us = settings.control, settings.sticks.tilt_limit_us
        speed_m_s = min(self.speed_m_s, control.max_speed_m_s)
        needed_m_s2 = control.acceleration_m_s2 + _DRAG_PER_S * (speed_m_s + _WIND_M_S)
        needed_deg = math.ceil(math.degrees(math.atan(needed_m_s2 / 9.81)))
        need = f"{speed_m_s:g} m/s into a breeze needs {needed_deg}° of tilt"
        slower = "lower speed_m_s and control.acceleration_m_s2"
        if mixer_deg < needed_deg:
            wider_us = math.ceil(limit_us * needed_deg / mixer_deg / 10) * 10
            fix = f"Raise sticks.tilt_limit_us to {wider_us}, or {slower}"
            fix = fix if wider_us <= _WIDEST_LIMIT_US else slower.capitalize()
            return f"the mixer's limits are too narrow: {need}, and get {mixer_deg:.0f}°. {fix}"
        if control.max_tilt_deg < needed_deg:
            return f"{need}. Raise control.max_tilt_deg to that, or {slower}"
        return None

    def _room_problem(self, settings: Settings, senses: tuple[str, ...]) -> str | None:
        fence, inner_m = settings.fence, self.inner_m
        if fence.polygon_m != self.field_m:
            return "field_m is the fence, and fence.polygon_m is another. Remove fence.polygon_m"
        if fence.margin_m >= self.keep_off_m:
            return "keep_off_m is within the fence's margin. Raise it above fence.margin_m"
        if fence.ceiling_m is not None and fence.ceiling_m - fence.margin_m < self.height_m:
            return "height_m is above the fence's ceiling, less its margin. Raise fence.ceiling_m"
        if fence.floor_m is not None and fence.floor_m + fence.margin_m > self.pole_m:
            return "the balloons are under the fence's floor, with its margin. Lower fence.floor_m"
        across_m = math.ceil(max(math.dist(a, b) for a in self.field_m for b in self.field_m))
        if settings.safety.max_range_m < across_m:
            return f"the field is {across_m} m across. Raise safety.max_range_m to that"
        if "depth" in senses and settings.navigation.size_m is None:
            xs, ys = zip(*inner_m, strict=True)
            size = f"[{max(xs) - min(xs):g}, {max(ys) - min(ys):g}, {self.height_m + 4:g}]"
            centre = f"[{(max(xs) + min(xs)) / 2:g}, {(max(ys) + min(ys)) / 2:g}]"
            return (
                "the map of obstacles must span the field. Under [navigation], set "
                f"size_m = {size}, centre_m = {centre} and cell_m = 0.4"
            )
        return None
