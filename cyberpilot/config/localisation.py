"""How the vehicle finds its place away from tags."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Section, Triple

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]


class LocalisationSettings(Section):
    origin: tuple[Latitude, Longitude, Number] | None = None
    """The map's origin: degrees north, degrees east and metres above sea level. x points east."""
    odometry: bool = False
    """Follow the ground's texture with the camera, which must face down. Needs the `ekf`."""
    start_m: Triple | None = None
    """The spot on the ground, in the map, where the vehicle stands when it is powered up."""
    start_heading_deg: Number | None = None
    """Where its nose points then, anticlockwise from the map's x axis."""
    start_heading_error_deg: Annotated[Number, Field(ge=0, le=20)] = 1.0
    """Standard deviation of `start_heading_deg`."""
    standing_height_m: Annotated[Number, Field(ge=0, le=1)] = 0.1
    """Of the IMU above the ground, when the vehicle stands on its legs."""
    rangefinder_below_m: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """How far the rangefinder is below the IMU. An error here is an error of odometry's scale."""
    ground_slope_deg: Annotated[Number, Field(ge=0, le=15)] = 0.3
    """How far from level the ground typically is. Once there is GNSS, it is 2 at least."""
    drift_m_sqrt_m: Annotated[Number, Field(ge=0, le=1)] = 0.025
    """Odometry's random drift, per root metre flown. Larger lets a tag correct more."""
    correction_m_s: Annotated[Number, Field(ge=0.05, le=2)] = 0.25
    """The fastest that a correction may move the estimate, and so the vehicle."""

    @model_validator(mode="after")
    def _start_has_a_heading(self) -> Self:
        if self.start_m is not None and self.start_heading_deg is None:
            raise ValueError("start_m needs a start_heading_deg. Add it")
        return self

    @property
    def roams(self) -> bool:
        """It is set up to fly away from tags."""
        return self.odometry or self.start_heading_deg is not None
