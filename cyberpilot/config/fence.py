"""Where the vehicle may fly."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Section

MOST_CORNERS = 100  # each control step looks at every edge

Coordinate = Annotated[Number, Field(ge=-1e5, le=1e5)]


class FenceSettings(Section):
    polygon_m: tuple[tuple[Coordinate, Coordinate], ...] = ()
    """The corners, as x and y in the map. With none, there is no fence to the sides."""
    floor_m: Coordinate | None = None
    """The least z, but for taking off and landing."""
    ceiling_m: Coordinate | None = None
    """The greatest z."""
    margin_m: Annotated[Number, Field(ge=0.1, le=100)] = 0.5
    """The setpoint stays this far inside: half for tracking error, half for the estimate's."""

    @property
    def is_set(self) -> bool:
        return bool(self.polygon_m) or self.floor_m is not None or self.ceiling_m is not None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.floor_m is not None and self.ceiling_m is not None:
            heights = f"floor_m ({self.floor_m:g}) and ceiling_m ({self.ceiling_m:g})"
            if self.floor_m >= self.ceiling_m:
                raise ValueError(f"{heights} are the wrong way round. Put the floor lower")
            if self.ceiling_m - self.floor_m <= 2 * self.margin_m:
                raise ValueError(
                    f"margin_m ({self.margin_m:g}) leaves no room between {heights}. "
                    "Move them apart, or make the margin smaller"
                )
        if self.polygon_m:
            _check_polygon(self.polygon_m, self.margin_m)
        return self


def _check_polygon(corners_m: tuple[tuple[float, float], ...], margin_m: float) -> None:
    count = len(corners_m) - (corners_m[0] == corners_m[-1])  # a ring may be closed
    if count > MOST_CORNERS:
        raise ValueError(f"polygon_m has {count} corners. Simplify it to {MOST_CORNERS} or fewer")
    if len(set(corners_m)) < 3:
        raise ValueError("polygon_m needs at least three different corners")
    import shapely  # only a fenced aircraft pays for its memory

    polygon = shapely.Polygon(corners_m)
    if math.isclose(polygon.convex_hull.area, 0.0, abs_tol=1e-9):
        raise ValueError("the corners of polygon_m lie on one line. They must enclose an area")
    if not polygon.is_valid:
        place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise ValueError(
            f"polygon_m crosses or touches itself at [{place}]. "
            "List the corners in their order round the edge"
        )
    if polygon.buffer(-margin_m).is_empty:
        raise ValueError(
            f"margin_m ({margin_m:g}) leaves no room inside polygon_m. "
            "Make the fence larger, or the margin smaller"
        )
