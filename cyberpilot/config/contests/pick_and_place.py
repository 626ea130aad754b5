"""The arena of MBZIRC 2017's third challenge: discs on a netted field, and a box to put them in."""

import itertools
import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import colour_sense
from cyberpilot.config.fence import Coordinate
from cyberpilot.config.netted import NettedField
from cyberpilot.config.section import Number, Section, Whole
from cyberpilot.config.settings import Settings

_HEIGHTS_APART_M = 2.2
_STARTS_APART_M = 4.0
_ROUND_THE_ZONE_M = 3.0
_LEAST_LIFT_US = 300
_LEAST_TINT = 40  # between a colour's strongest and weakest part

_Level = Annotated[Whole, Field(ge=0, le=255)]
_Offset = Annotated[Number, Field(ge=-1, le=1)]


class Paint(Section):
    rgb: tuple[_Level, _Level, _Level]
    """A disc's colour as the camera shows it in the day's light."""
    hue_within_deg: Annotated[Number, Field(ge=3, le=45)] = 14.0
    """In L*a*b*."""
    moves: bool = False
    """Discs of this colour are driven about."""

    @model_validator(mode="after")
    def _has_a_hue(self) -> Self:
        if max(self.rgb) - min(self.rgb) < _LEAST_TINT:
            raise ValueError("rgb is too grey to pick out. Give red, green and blue from 0 to 255")
        return self


class Vehicle(Section):
    name: Annotated[str, Field(max_length=24)] = ""
    """Its `fleet.name`. A vehicle that flies alone needs none."""
    start_m: tuple[Coordinate, Coordinate]
    """Where it stands when it is powered up."""
    start_heading_deg: Number
    height_m: Annotated[Number, Field(ge=3, le=15)] = 5.0
    """Of its search, and of its way to the box."""


class Arena(NettedField):
    keep_off_m: Annotated[Number, Field(ge=1, le=50)] = 2.0
    """From the net, for the vehicles and for any disc that they go for."""
    vehicles: Annotated[tuple[Vehicle, ...], Field(min_length=1, max_length=3)]
    colours: Annotated[tuple[Paint, ...], Field(min_length=1, max_length=8)]
    box_m: tuple[Coordinate, Coordinate]
    """The centre of the drop box."""
    box_height_m: Annotated[Number, Field(ge=0, le=1)] = 0.2
    zone_m: Annotated[Number, Field(ge=5, le=20)] = 5.0
    """The radius of the drop zone, round the box."""
    discs: Annotated[Whole, Field(ge=1, le=100)] = 16
    """They go home once they have delivered this many between them."""
    disc_m: Annotated[Number, Field(ge=0.1, le=0.6)] = 0.2
    """Across."""
    highest_disc_m: Annotated[Number, Field(ge=0, le=1)] = 0.4
    """Above the ground. What seems to be higher is no disc."""
    flight_s: Annotated[Number, Field(ge=90, le=3600)] = 1200.0
    """From the mission's start to the landing."""
    attempts: Annotated[Whole, Field(ge=1, le=20)] = 4
    """On one disc."""
    magnet_m: tuple[_Offset, _Offset, Annotated[Number, Field(ge=-1, le=-0.3)]] = (0.0, 0.0, -0.45)
    """From the IMU to the magnet's face, forward, left and up, with its shaft hanging out."""
    heavier_share: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.04
    """A grip is believed once hovering takes this much more throttle."""

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        import shapely  # only a fenced aircraft pays for its memory

        inner, least_m = shapely.Polygon(self.inner_m), self.zone_m + _ROUND_THE_ZONE_M
        if not inner.buffer(-least_m).intersects(shapely.Point(self.box_m)):
            raise ValueError(f"box_m must be {least_m + self.keep_off_m:g} m inside the net")
        for vehicle in self.vehicles:
            if not inner.intersects(shapely.Point(vehicle.start_m)):
                raise ValueError("a start_m is outside the net, or within keep_off_m. Move it")
            if math.dist(vehicle.start_m, self.box_m) < self.zone_m:
                raise ValueError("a start_m is in the drop zone. Move it")
        for one, other in itertools.combinations(self.vehicles, 2):
            both = f"vehicles '{one.name}' and '{other.name}'"
            if one.name == other.name or not (one.name and other.name):
                raise ValueError("each vehicle needs a name of its own: its fleet.name")
            if abs(one.height_m - other.height_m) < _HEIGHTS_APART_M - 1e-9:
                raise ValueError(f"{both} need heights at least {_HEIGHTS_APART_M:g} m apart")
            if math.dist(one.start_m, other.start_m) < _STARTS_APART_M:
                raise ValueError(f"{both} need starts at least {_STARTS_APART_M:g} m apart")
        return self

    def place_of(self, settings: Settings) -> int | None:
        """Which of the vehicles has these settings."""
        names = [vehicle.name for vehicle in self.vehicles]
        if names == [""]:
            return 0
        return names.index(settings.fleet.name) if settings.fleet.name in names else None

    def applied_to(self, settings: Settings) -> Settings:
        if (place := self.place_of(settings)) is not None:
            own = self.vehicles[place]
            start = {"start_m": (*own.start_m, 0.0), "start_heading_deg": own.start_heading_deg}
            settings = settings.changed(localisation=start)
        return super().applied_to(settings)

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if settings.camera.facing != "down" or colour_sense("down") not in senses:
            return (
                "this contest needs a colour camera that looks down. "
                'Set camera.facing = "down" and devices.camera.colour = true'
            )
        for sense in ("gnss", "gripper"):
            if sense not in senses:
                return f"this contest needs the {sense}. Set devices.{sense}"
        if "rangefinder" in senses:
            return 'a rangefinder would take a disc for the ground. Set its chip = "none"'
        if settings.estimator != "ekf":
            return 'this contest needs estimator = "ekf"'
        if settings.sticks.lift_limit_us < _LEAST_LIFT_US:
            return (
                f"it could not lift a disc. Raise sticks.lift_limit_us to {_LEAST_LIFT_US} or more"
            )
        if settings.fence.floor_m is not None:
            return "the discs are under the fence's floor. Remove fence.floor_m"
        highest_m = max(vehicle.height_m for vehicle in self.vehicles)
        return self._fleet_problem(settings) or self.fence_problem(settings, highest_m)

    def _fleet_problem(self, settings: Settings) -> str | None:
        names, fleet = {vehicle.name for vehicle in self.vehicles}, settings.fleet
        if self.place_of(settings) is None:
            return f"fleet.name must be one of its vehicles: {', '.join(sorted(names))}"
        others = names - {fleet.name, ""}
        if {peer.name for peer in fleet.peers} != others:
            listed = ", ".join(sorted(others)) or "none"
            return f"fleet.peers must be its other vehicles, which are: {listed}"
        if others and settings.control.law != "nmpc":
            return 'only control.law = "nmpc" keeps clear of the other vehicles. Set it'
        if others and settings.localisation.origin is None:
            return "the vehicles need one map. Give each the same localisation.origin"
        return None
