"""The arena file of the 2021 Leonardo Drone Contest."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.leonardo import LeonardoArena, Place
from cyberpilot.config.pan_tilt import PanTiltSettings
from cyberpilot.config.section import NonNegative, Number, Section, Whole
from cyberpilot.config.settings import Settings
from cyberpilot.config.tag_families import canonical_family, check_id
from cyberpilot.errors import InputError

DIGITS = 10  # the first is the reward of pad 1

Ids = Annotated[tuple[Annotated[Whole, Field(ge=0)], ...], Field(max_length=50)]
Side = Annotated[Number, Field(ge=0.02, le=1)]
Seconds = Annotated[Number, Field(ge=0, le=120)]


class RoverSettings(Section):
    known_ids: Ids
    """Of the rovers that do not carry the rewards."""
    ids: Ids = (21, 22, 23, 24, 25, 26)
    """That any rover may have."""
    marker_m: Side = 0.19
    height_m: Annotated[Number, Field(ge=0, le=0.3)] = 0.09
    """Of the marker, above the floor."""
    apart_m: NonNegative = 1.0
    """The ground this near a known rover is not searched."""
    label_centre_m: Place = (0.0, -0.165)
    """From the marker's centre, towards its right and its top."""
    label_size_m: tuple[Side, Side] = (0.32, 0.065)
    """Of the blank paper that has the row of digits, and nothing else."""

    @model_validator(mode="after")
    def _leaves_one_to_find(self) -> Self:
        if strangers := sorted(set(self.known_ids) - set(self.ids)):
            raise ValueError(f"known rover {strangers[0]} is not among ids. Correct one of them")
        if not set(self.ids) - set(self.known_ids):
            raise ValueError("every rover is known, so none has the rewards. Add its id to ids")
        if max(map(abs, self.label_centre_m)) > 1:
            raise ValueError("label_centre_m is over 1 m from the marker. Give it in metres")
        return self


class Arena(LeonardoArena):
    rovers: RoverSettings
    flight_time_s: Annotated[Number, Field(ge=20, le=3600)]
    """From the first take-off to the last landing."""
    take_off_s: Seconds = 8.0
    """Allowed for each rest on a pad, take-off and turn towards the next."""
    landing_s: Seconds = 9.0
    """Allowed for each stop over a pad, and landing."""
    pan_tilt: PanTiltSettings | None = None
    """The fixed camera, if there is one."""

    @model_validator(mode="after")
    def _pads_have_digits(self) -> Self:
        if not self.pads:
            raise ValueError("there is no pad to land on. Add [[pads]]")
        for pad in self.pads:
            if not 1 <= pad.id <= DIGITS:
                raise ValueError(f"pad {pad.id} has no reward digit. Number the pads from 1 to 10")
            if pad.id in self.rovers.ids:
                raise ValueError(f"pad {pad.id} has a rover's id. Take it out of rovers.ids")
        if camera := self.pan_tilt:
            x, y, z = camera.position_m
            if z < 0.5 or max(abs(x) - self.size_m[0] / 2, abs(y) - self.size_m[1] / 2) > 0.1:
                raise ValueError("pan_tilt.position_m is outside the arena, or too low. Move it")
        return self

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        try:
            check_id(canonical_family(self.family), max(self.rovers.ids))
        except InputError as error:
            return f"in 'rovers.ids', {str(error).rstrip('.')}"
        return super().problem(settings, senses, folder)
