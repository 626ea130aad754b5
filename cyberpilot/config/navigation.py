"""How a mission maps, plans and avoids."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Section, Triple

Length = Annotated[Number, Field(ge=0.001, le=1000)]


class BoxSettings(Section):
    size_m: tuple[Length, Length, Length]
    position_m: Triple
    """Of its centre."""
    heading_deg: Number = 0.0


class NavigationSettings(Section):
    size_m: tuple[Length, Length, Length] | None = None
    """Of the space to map, from the floor at z = 0. Its sides and top count as walls.

    Unset, it is the map file's, or 20 by 20 by 3 m. It is centred on `centre_m`.
    """
    centre_m: tuple[Number, Number] = (0.0, 0.0)
    """Of that space, in the map."""
    boxes: Annotated[tuple[BoxSettings, ...], Field(max_length=1000)] = ()
    """Obstacles that are known beforehand."""
    cell_m: Annotated[Number, Field(ge=0.05, le=1)] = 0.1
    """The side of a voxel."""
    planner: Literal["astar", "dijkstra", "roadmap"] = "astar"
    """A* on the voxels, Dijkstra on a coarse map, or Dijkstra on a grown roadmap."""
    avoidance: Literal["replan", "potential-field", "vfh"] = "replan"
    """What is tried first when something unmapped is on the path. All fall back on replanning."""
    clearance_m: Annotated[Number, Field(ge=0.1, le=5)] = 0.55
    """From the vehicle's centre to any obstacle, where there is room."""
    least_clearance_m: Annotated[Number, Field(ge=0.1, le=5)] = 0.36
    """The same where there is not: the airframe's radius, propellers included, and 8 cm more."""

    @model_validator(mode="after")
    def _least_is_least(self) -> Self:
        if self.least_clearance_m > self.clearance_m:
            raise ValueError("least_clearance_m is more than clearance_m. Raise clearance_m too")
        return self
