"""A range of colours, and the file in which a calibration keeps it."""

from pathlib import Path
from typing import Annotated, Self

import tomlkit
from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Section, Share, check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.files.writing import write_text

KIND = "colour"
VERSION = 1


class ColourRange(Section):
    hue_deg: Annotated[Number, Field(ge=0, le=360)]
    """The middle of the range: 0 is red, 120 green and 240 blue."""
    hue_within_deg: Annotated[Number, Field(ge=1, le=180)]
    """To either side."""
    saturation: tuple[Share, Share]
    """The least and the most."""
    value: tuple[Share, Share]
    """The least and the most of the brightest channel."""

    @model_validator(mode="after")
    def _picks_something_out(self) -> Self:
        share = self.hue_within_deg / 180
        for name, (least, most) in (("saturation", self.saturation), ("value", self.value)):
            if least >= most:
                raise ValueError(f"{name} is empty. Put the least first")
            share *= most - least
        if share > 0.5:
            raise ValueError(
                f"it holds {share:.0%} of all colours, so it would match most of any picture. "
                "Lower hue_within_deg, or delete the file and pick the colour in the station"
            )
        return self


def read_colour(path: Path) -> ColourRange:
    table = read_table(path)
    pop_format(table, KIND, VERSION, str(path))
    return check(ColourRange, table, str(path))


def write_colour(path: Path, colour: ColourRange) -> None:
    table = {"kind": KIND, "version": VERSION} | colour.model_dump(mode="json")
    write_text(path, tomlkit.dumps(table))
