"""What the arenas of the netted outdoor fields share."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import ArenaTable, FloorTag
from cyberpilot.config.fence import MOST_CORNERS, Coordinate
from cyberpilot.config.section import Number
from cyberpilot.config.settings import Settings

_WIDEST_M = 1000.0
_DRAG_PER_S, _WIND_M_S = 0.3, 4.0  # of a typical quadcopter, and a breeze with its gusts
_WIDEST_LIMIT_US = 400


class NettedField(ArenaTable):
    field_m: Annotated[
        tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3, max_length=MOST_CORNERS)
    ]
    """The corners of the net, in their order. It must be convex, and becomes the fence."""
    keep_off_m: Annotated[Number, Field(ge=1, le=50)] = 5.0
    """From the net, for the vehicle and for anything that it goes for."""
    speed_m_s: Annotated[Number, Field(ge=0.5, le=8)] = 4.0
    """Of the search."""

    @property
    def inner_m(self) -> list[tuple[float, float]]:
        """The corners of the part of the field that is flown in."""
        import shapely  # only a fenced aircraft pays for its memory

        inner = shapely.Polygon(self.field_m).buffer(-self.keep_off_m, join_style="mitre")
        return [(x, y) for x, y in inner.exterior.coords[:-1]]

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        import shapely

        field = shapely.Polygon(self.field_m)
        if not (field.is_valid and field.area >= 0.999 * field.convex_hull.area > 0):
            raise ValueError("field_m is not convex. List the corners in their order round the net")
        if max(math.dist(self.field_m[0], corner) for corner in self.field_m) > _WIDEST_M:
            raise ValueError(f"field_m is over {_WIDEST_M:g} m across. Give it in metres")
        if field.buffer(-self.keep_off_m - 1).is_empty:
            raise ValueError("keep_off_m leaves no room in field_m. Lower it, or use more field")
        return self

    def floor_tags(self) -> list[FloorTag]:
        return []

    def applied_to(self, settings: Settings) -> Settings:
        fence = settings.fence
        return settings.changed(fence={"polygon_m": fence.polygon_m or self.field_m})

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

    def fence_problem(self, settings: Settings, height_m: float) -> str | None:
        fence = settings.fence
        if fence.polygon_m != self.field_m:
            return "field_m is the fence, and fence.polygon_m is another. Remove fence.polygon_m"
        if fence.margin_m >= self.keep_off_m:
            return "keep_off_m is within the fence's margin. Raise it above fence.margin_m"
        if fence.ceiling_m is not None and fence.ceiling_m - fence.margin_m < height_m:
            return "height_m is above the fence's ceiling, less its margin. Raise fence.ceiling_m"
        across_m = math.ceil(max(math.dist(a, b) for a in self.field_m for b in self.field_m))
        if settings.safety.max_range_m < across_m:
            return f"the field is {across_m} m across. Raise safety.max_range_m to that"
        return None
