"""The files that a new aircraft starts with."""

import os
from pathlib import Path

from cyberpilot.config.aircraft import FileSettings
from cyberpilot.config.template import settings_template
from cyberpilot.errors import InputError
from cyberpilot.files.writing import write_text
from cyberpilot.formats.marker_map_file import KIND, VERSION

_EXAMPLE_MAP = f"""\
# Where the tags are, in metres, with z up. This is an example: measure your own before you fly.
kind = "{KIND}"
version = {VERSION}
family = "tag36h11"

[[tags]]
id = 0
size_m = 0.16                 # the edge of the black square, as printed
position_m = [0.0, 0.0, 1.5]  # its centre
on = "wall"                   # or "floor" or "ceiling", without facing_deg
facing_deg = 180              # where the printed side looks, from the x axis towards y
"""


def write_first_files(settings: Path) -> list[Path]:
    """The settings, and an example marker map if there is none. Returns what was written."""
    if os.path.isdir(settings):  # noqa: PTH112 (Path's own raises if it may not look)
        raise InputError(f"{settings}: this is a folder. Name a file, such as settings.toml in it.")
    if os.path.lexists(settings):
        raise InputError(f"{settings}: it exists, and is never overwritten. Name another file.")
    write_text(settings, settings_template())
    markers = settings.parent / FileSettings().markers
    if os.path.lexists(markers):
        return [settings]
    write_text(markers, _EXAMPLE_MAP)
    return [settings, markers]
