"""The arena file of the 2022 Leonardo Drone Contest."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.leonardo import LeonardoArena, Pad
from cyberpilot.config.section import Number, Positive, Whole
from cyberpilot.config.settings import Settings
from cyberpilot.config.squares import ROWS, Squares
from cyberpilot.config.tag_families import canonical_family, check_id
from cyberpilot.errors import InputError

Span = Annotated[Number, Field(ge=0, le=120)]


class Arena(LeonardoArena):
    rover_id: Annotated[Whole, Field(ge=0)]
    """Of the marker on the rover."""
    rover_marker_m: Positive = 0.19
    search_height_m: Annotated[Number, Field(ge=0.8)] = 2.1
    """Of the search and the pursuit: as high as the rover's marker can still be read from."""
    wall_marker_m: Positive = 0.25
    wall_reach_m: Annotated[Number, Field(ge=0.5, le=3)] = 1.2
    """How far from the middle of its cell, across, a marker to photograph may be."""
    follow_s: Span = 10.0
    """For how long the rover is to be followed."""
    wait_s: Span = 10.0
    """On the ground, at each landing of the list."""

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.size_m[1] > len(ROWS):
            raise ValueError(
                f"size_m has more rows than the {len(ROWS)} letters. Lay x along the longer side"
            )
        if self.search_height_m > self.size_m[2] - 0.6:
            raise ValueError("search_height_m is within 0.6 m of the top of size_m. Lower it")
        try:
            check_id(canonical_family(self.family), self.rover_id)
        except InputError as error:
            raise ValueError(f"rover_id: {str(error).rstrip('.')}") from None
        for pad in self.pads:
            if pad.id == self.rover_id:
                raise ValueError(f"rover_id is also pad {pad.id}'s. Give each its own id")
            cell = self.squares.name_at(pad.position_m)
            if (first := self.pad_in(cell)) and first is not pad:
                raise ValueError(f"pads {first.id} and {pad.id} are both in cell {cell}. Move one")
        return self

    @property
    def squares(self) -> Squares:
        return Squares(*self.size_m[:2])

    def pad_in(self, cell: str) -> Pad | None:
        """The one whose middle is."""
        return next((it for it in self.pads if self.squares.name_at(it.position_m) == cell), None)

    def applied_to(self, settings: Settings) -> Settings:
        """The paper's planner and avoidance, unless the settings name others."""
        paper = {"planner": "roadmap", "avoidance": "potential-field"}
        named = settings.navigation.model_fields_set
        unnamed = {key: value for key, value in paper.items() if key not in named}
        return super().applied_to(settings).changed(navigation=unnamed)

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if problem := super().problem(settings, senses, folder):
            return problem
        if "forward" not in senses:
            return 'this contest photographs walls. Add a [second_camera] with facing = "forward"'
        return None
