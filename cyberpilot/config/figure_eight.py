"""A track of two loops, joined by two straights that cross at a right angle."""

import math
from typing import Annotated

from pydantic import Field

from cyberpilot.config.fence import Coordinate
from cyberpilot.config.section import Number, Section

_LOOP_RAD = 1.5 * math.pi


class FigureEight(Section):
    crossing_m: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    heading_deg: Number = 0.0
    """Of the line through both loops' centres, anticlockwise from the map's x axis."""
    loop_m: Annotated[Number, Field(ge=5, le=200)] = 35.0
    """The diameter of each loop's centre line. Each straight is as long."""
    width_m: Annotated[Number, Field(ge=0.5, le=10)] = 3.0
    """Of the road."""

    @property
    def length_m(self) -> float:
        return self.loop_m * (2 + _LOOP_RAD)

    def at(self, along_m: float) -> tuple[float, float, float, float]:
        """x, y, heading and leftward curvature, this far along the line from the crossing."""
        radius_m = self.loop_m / 2
        laps, into_m = divmod(along_m + radius_m, self.length_m / 2)
        # Each half is a straight and then a loop. The second is the first's mirror image.
        turned_rad = max(into_m - self.loop_m, 0.0) / radius_m
        heading_rad, curvature = math.pi / 4 - turned_rad, -1 / radius_m if turned_rad else 0.0
        if turned_rad:
            x = radius_m * (math.sqrt(2) - math.sin(heading_rad))
            y = radius_m * math.cos(heading_rad)
        else:
            x = y = (into_m - radius_m) / math.sqrt(2)
        if laps % 2:
            x, heading_rad, curvature = -x, math.pi - heading_rad, -curvature
        cos, sin = math.cos(turn_rad := math.radians(self.heading_deg)), math.sin(turn_rad)
        east_m, north_m = self.crossing_m
        place_m = (east_m + cos * x - sin * y, north_m + sin * x + cos * y)
        return (*place_m, heading_rad + turn_rad, curvature)

    def centre_line_m(self, points: int = 500) -> list[tuple[float, float]]:
        return [self.at(self.length_m * i / points)[:2] for i in range(points)]
