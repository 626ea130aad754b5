"""What the Leonardo contests' arena files share."""

import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import ArenaTable, FloorTag
from cyberpilot.config.navigation import BoxSettings, Length
from cyberpilot.config.section import Number, Positive, Section, Whole
from cyberpilot.config.settings import Settings

Place = tuple[Number, Number]

_PAD_ERROR_M = 0.03  # σ of a pad that was laid out with a tape, to ±5 cm


class Pad(Section):
    id: Annotated[Whole, Field(ge=0)]
    position_m: Place
    top_deg: Number = 90.0
    """Where the marker's top points, anticlockwise from the map's x axis."""


class LeonardoArena(ArenaTable):
    family: str = "DICT_4X4_50"
    size_m: tuple[Length, Length, Length] = (20.0, 10.0, 3.0)
    """Centred on the map's origin."""
    start_m: Place
    """Where the vehicle stands when it is powered up."""
    start_heading_deg: Number
    buildings: Annotated[tuple[BoxSettings, ...], Field(max_length=1000)] = ()
    pads: Annotated[tuple[Pad, ...], Field(max_length=20)] = ()
    pad_m: Positive = 1.0
    marker_m: Positive = 0.5
    """The side of a pad's marker."""
    height_m: Annotated[Number, Field(ge=0.8)] = 1.5
    """Of the flight between places."""
    speed_m_s: Annotated[Number, Field(ge=0.1, le=3)] = 1.0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        ids = [pad.id for pad in self.pads]
        if repeated := [each for each in ids if ids.count(each) > 1]:
            raise ValueError(f"pad {repeated[0]} is listed twice. Give each its own id")
        if self.height_m > self.size_m[2] - 0.6:
            raise ValueError("height_m is within 0.6 m of the top of size_m. Lower it")
        self.check_place("start_m", self.start_m, 0.3)
        for pad in self.pads:
            self.check_place(f"pad {pad.id}", pad.position_m, self.pad_m / 2)
        return self

    def check_place(self, what: str, place_m: tuple[float, float], room_m: float) -> None:
        """Raises ValueError unless there is that much open floor around it."""
        if any(abs(at) + room_m > side / 2 for at, side in zip(place_m, self.size_m, strict=False)):
            raise ValueError(f"{what} is outside the arena, or too near its edge. Move it")
        for number, building in enumerate(self.buildings, 1):
            if distance_to_box_m(building, place_m) < room_m:
                raise ValueError(f"{what} is inside building {number}, or too near it. Move one")

    def floor_tags(self) -> list[FloorTag]:
        return [FloorTag(pad.id, self.marker_m, pad.position_m, pad.top_deg) for pad in self.pads]

    def applied_to(self, settings: Settings) -> Settings:
        place = {"size_m": self.size_m, "centre_m": (0.0, 0.0), "boxes": self.buildings}
        start = {"start_m": (*self.start_m, 0.0), "start_heading_deg": self.start_heading_deg}
        map_error_m = max(settings.estimation.map_error_m, _PAD_ERROR_M)
        return settings.changed(
            navigation=place,
            localisation={"odometry": True, **start},
            estimation={"map_error_m": map_error_m},
        )

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if settings.camera.facing != "down":
            return 'this contest needs camera.facing = "down"'
        if "rangefinder" not in senses:
            return "this contest needs a rangefinder. Set devices.rangefinder"
        if "depth" not in senses:
            return "this contest needs a depth camera or a stereo pair. Set devices.depth"
        return None


def distance_to_box_m(box: BoxSettings, place_m: tuple[float, float]) -> float:
    """As seen from above; zero inside."""
    x, y = place_m[0] - box.position_m[0], place_m[1] - box.position_m[1]
    cos, sin = math.cos(turn_rad := math.radians(box.heading_deg)), math.sin(turn_rad)
    along_m, across_m = abs(cos * x + sin * y), abs(cos * y - sin * x)
    return math.hypot(max(along_m - box.size_m[0] / 2, 0), max(across_m - box.size_m[1] / 2, 0))
