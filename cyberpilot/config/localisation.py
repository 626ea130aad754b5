"""How the vehicle finds its place away from tags."""

from typing import Annotated

from pydantic import Field

from cyberpilot.config.section import Number, Section

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]


class LocalisationSettings(Section):
    origin: tuple[Latitude, Longitude, Number] | None = None
    """The map's origin: degrees north, degrees east and metres above sea level. x points east."""
