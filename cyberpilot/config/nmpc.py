"""The NMPC's budget, and what it keeps clear of."""

from typing import Annotated

from pydantic import Field

from cyberpilot.config.fence import Coordinate
from cyberpilot.config.section import Number, Section, Whole


class Obstacle(Section):
    position_m: tuple[Coordinate, Coordinate]
    """Of an upright line, such as a pole or a tree's trunk, as x and y in the map."""
    radius_m: Annotated[Number, Field(ge=0.3, le=100)]
    """The vehicle's centre stays this far from that line, so count the airframe in."""
    top_m: Coordinate | None = None
    """The z at which the line ends. Unset, it cannot be flown over."""


class NmpcSettings(Section):
    """For `control.law = "nmpc"`."""

    iterations: Annotated[Whole, Field(ge=1, le=100)] = 40
    """The budget of one solve. It is a count and not a time, so that a log replays."""
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=100)] = ()
    """To keep clear of. Each is like {position_m = [4, 2], radius_m = 1.5, top_m = 3}."""
    stale_s: Annotated[Number, Field(ge=0.1, le=10)] = 2.0
    """Other vehicles are taken to fly straight on for this long after a report, then forgotten."""
