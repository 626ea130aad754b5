"""A pan-tilt network camera that stands in the arena."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator

from cyberpilot.config.section import Number, Section, Triple


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    plain = address.isascii() and address.isprintable() and " " not in address
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not plain:
        raise ValueError("it should be an http:// or https:// address with no spaces or accents")
    if "@" in parts.netloc:
        raise ValueError("give the login as user and password, not in the address")
    return address


Address = Annotated[str, Field(max_length=2000), AfterValidator(_web_address)]
Preset = tuple[Annotated[Number, Field(ge=-360, le=360)], Annotated[Number, Field(ge=-90, le=0)]]


class PanTiltSettings(Section):
    position_m: Triple
    """Of the lens, in the map."""
    heading_deg: Number
    """Where it looks at a pan of zero, anticlockwise from the map's x axis."""
    presets_deg: Annotated[tuple[Preset, ...], Field(min_length=1, max_length=200)]
    """Each pan, to the right, and tilt, upward, that it looks at in turn."""
    snapshot_url: Address
    """It answers with one JPEG or PNG picture."""
    move_url: Address
    """It turns the camera. `{pan}` and `{tilt}` are replaced by degrees."""
    user: Annotated[str, Field(max_length=200)] = ""
    """For a camera that asks for a basic or digest login."""
    password: Annotated[str, Field(max_length=200, repr=False)] = ""
    calibration: Annotated[str, Field(min_length=1, max_length=1000)] = "pan-tilt-camera.toml"
    """At the zoom that it is left at. Named from the arena file's folder."""
    settle_s: Annotated[Number, Field(ge=0, le=30)] = 1.5
    """From an order to turn until it is still, for the longest turn."""

    @field_validator("move_url")
    @classmethod
    def _has_both_angles(cls, address: str) -> str:
        if "{pan}" not in address or "{tilt}" not in address:
            raise ValueError("put {pan} and {tilt} where the camera wants its angles")
        return address
