"""Marker maps as TOML that a person can type: single tags and grids, on walls, floor or ceiling."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.config.tag_families import ID_COUNTS, canonical_family
from cyberpilot.errors import InputError
from cyberpilot.files.writing import write_text
from cyberpilot.formats import foreign_maps
from cyberpilot.formats.preview import preview
from cyberpilot.formats.tag_limits import MOST_TAGS as MOST_TAGS
from cyberpilot.formats.tag_limits import QUATERNION_SLACK, Coordinate, Size
from cyberpilot.formats.tag_limits import TAG_SIZE_RANGE_M as TAG_SIZE_RANGE_M
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Quat

KIND = "marker-map"
VERSION = 1

Spacing = Annotated[Number, Field(gt=0, le=100)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Angle = Annotated[Number, Field(ge=-360, le=360)]
Count = Annotated[Whole, Field(ge=1, le=MOST_TAGS)]
Surface = Annotated[
    Literal["wall", "floor", "ceiling"],
    BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word),
]

_ANGLES_FOR = {
    "wall": ("facing_deg", "turn_deg"),
    "floor": ("top_deg",),
    "ceiling": ("top_deg",),
    None: (),
}


class _Mounting(Section):
    """Directions are in degrees from the map's x axis towards its y axis."""

    size_m: Size | None = None
    """The edge of the detected square, if it is not the map's `size_m`."""
    on: Surface | None = None
    """The surface that carries the tag."""
    facing_deg: Angle | None = None
    """On a wall: the direction in which the printed side looks."""
    turn_deg: Angle | None = None
    """On a wall: how far the tag is turned from upright, anticlockwise for its viewer."""
    top_deg: Angle | None = None
    """On floor or ceiling: the direction in which the tag's top points; 90 if left out."""
    rotation: tuple[Number, Number, Number, Number] | None = None
    """Instead of `on`: the quaternion (w, x, y, z) from the tag's frame to the map."""

    @model_validator(mode="after")
    def _one_way_round(self) -> Self:
        if (self.on is None) == (self.rotation is None):
            raise ValueError('give either on = "wall", "floor" or "ceiling", or a rotation')
        for key in ("facing_deg", "turn_deg", "top_deg"):
            if getattr(self, key) is not None and key not in _ANGLES_FOR[self.on]:
                fitting = " or ".join(_ANGLES_FOR[self.on]) or "the rotation alone"
                raise ValueError(f"{key} does not apply here. Use {fitting}")
        if self.on == "wall" and self.facing_deg is None:
            raise ValueError("add facing_deg, the direction in which the printed side looks")
        if self.rotation and abs(math.hypot(*self.rotation) - 1) > QUATERNION_SLACK:
            raise ValueError("rotation should be a quaternion (w, x, y, z) of length 1")
        return self

    def orientation(self) -> Quat:
        if self.rotation is not None:
            return rotations.normalised(self.rotation)
        if self.facing_deg is not None:
            upright = rotations.from_euler(math.pi / 2, 0, math.radians(self.facing_deg + 90))
            return rotations.multiply(upright, rotations.from_yaw(math.radians(self.turn_deg or 0)))
        top_deg = 90.0 if self.top_deg is None else self.top_deg
        flip_rad = math.pi if self.on == "ceiling" else 0.0
        return rotations.from_euler(0, flip_rad, math.radians(top_deg - 90))


class TagTable(_Mounting):
    id: Whole
    """The number that the tag encodes."""
    position_m: Point
    """The tag's centre."""

    def placed(self) -> Iterator[tuple[int, Pose]]:
        yield self.id, Pose(self.position_m, self.orientation())


class GridTable(_Mounting):
    first_id: Whole = 0
    """The top-left tag's id. Ids count along each row, as text is read."""
    columns: Count
    """Tags in a row."""
    rows: Count
    """Tags in a column."""
    spacing_m: Spacing
    """From centre to centre."""
    row_spacing_m: Spacing | None = None
    """From row to row, if that differs."""
    position_m: Point
    """The middle of the whole grid."""

    def placed(self) -> Iterator[tuple[int, Pose]]:
        middle = Pose(self.position_m, self.orientation())
        for index in range(self.rows * self.columns):
            row, column = divmod(index, self.columns)
            right_m = (column - (self.columns - 1) / 2) * self.spacing_m
            up_m = ((self.rows - 1) / 2 - row) * (self.row_spacing_m or self.spacing_m)
            yield self.first_id + index, middle @ Pose((right_m, up_m, 0.0))

    def overlaps(self, size_m: float) -> bool:
        across = self.columns > 1 and self.spacing_m <= size_m
        return across or (self.rows > 1 and (self.row_spacing_m or self.spacing_m) <= size_m)


class MarkerMapTable(Section):
    """A whole map. Once it has been checked, `build` cannot fail."""

    family: str = "tag36h11"
    """The family of every tag in the map."""
    size_m: Size | None = None
    """The size of each tag that gives none of its own."""
    tags: tuple[TagTable, ...] = ()
    """Single tags."""
    grids: tuple[GridTable, ...] = ()
    """Rectangular grids of tags."""

    @field_validator("family")
    @classmethod
    def _known_family(cls, name: str) -> str:
        try:
            return canonical_family(name)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self

    def build(self) -> MarkerMap:
        entries: list[tuple[str, TagTable | GridTable]] = [
            *((f"tags[{n}]", tag) for n, tag in enumerate(self.tags, 1)),
            *((f"grids[{n}]", grid) for n, grid in enumerate(self.grids, 1)),
        ]
        if not entries:
            raise ValueError("the map has no tags. Add a [[tags]] or [[grids]] table")
        tags: dict[int, MappedTag] = {}
        places: dict[int, str] = {}
        for place, entry in entries:
            size_m = entry.size_m or self.size_m
            for tag_id, pose in entry.placed():
                self._check_id(tag_id, place, places)
                if size_m is None:
                    raise ValueError(
                        f"{place}, id {tag_id}, has no size. Add size_m to it, or to the whole map"
                    )
                tags[tag_id], places[tag_id] = MappedTag(tag_id, size_m, pose), place
            if size_m and isinstance(entry, GridTable) and entry.overlaps(size_m):
                raise ValueError(
                    f"the tags of {place} overlap. Give spacing_m from centre to centre"
                )
        return MarkerMap(self.family, dict(sorted(tags.items())))

    def _check_id(self, tag_id: int, place: str, places: dict[int, str]) -> None:
        if not 0 <= tag_id < (count := ID_COUNTS[self.family]):
            raise ValueError(
                f"{place} has id {tag_id}, which {self.family} lacks. Use ids from 0 to {count - 1}"
            )
        if tag_id in places:
            raise ValueError(
                f"id {tag_id} is in both {places[tag_id]} and {place}. Give each tag its own id"
            )
        if len(places) == MOST_TAGS:
            raise ValueError(f"the map has more than {MOST_TAGS} tags. Split it")


def read_marker_map(
    path: Path, *, size_m: float | None = None, family: str | None = None
) -> MarkerMap:
    """Ours, Clover's or WPILib's. `size_m` and `family` give what the file does not say."""
    family = None if family is None else canonical_family(family)
    if size_m is not None and not TAG_SIZE_RANGE_M[0] <= size_m <= TAG_SIZE_RANGE_M[1]:
        raise InputError(f"{path}: its tags cannot be {size_m:g} m wide. Give the size in metres.")
    if foreign := read_foreign_map(path):
        found = _completed(foreign, size_m, family or foreign.usual_family, path)
    else:
        table = read_table(path)
        pop_format(table, KIND, VERSION, str(path))
        given = {"size_m": size_m} | ({"family": family} if family else {})
        found = check(MarkerMapTable, given | table, str(path)).build()
    if family not in (None, found.family):
        raise InputError(f"{path}: its family is {found.family}, not {family}. Change one.")
    if size_m is not None and all(tag.size_m != size_m for tag in found.tags.values()):
        raise InputError(
            f"{path}: it gives its own tag sizes, and none is {size_m:g} m. Give no other size."
        )
    return found


def read_foreign_map(path: Path) -> foreign_maps.ForeignMap | None:
    """Another tool's map with only what the file says, or None if it is not one."""
    return foreign_maps.parse(preview(path), str(path))


def _completed(
    foreign: foreign_maps.ForeignMap, size_m: float | None, family: str, path: Path
) -> MarkerMap:
    convert = "or write a map that says: cyberpilot convert FILE map.toml"
    tags = {}
    for tag in foreign.tags:
        if (own_m := tag.size_m or size_m) is None:
            raise InputError(
                f"{path}: a WPILib map has no tag size. Set files.tag_size_m, {convert} --size M. "
                "FRC's tag36h11 are 0.1651 m; in 2023 they were tag16h5 of 0.1524 m."
            )
        if tag.id >= ID_COUNTS[family]:
            raise InputError(
                f"{path}, {tag.place}: {family} has no id {tag.id}. "
                f"Set files.tag_family, {convert} --family F."
            )
        tags[tag.id] = MappedTag(tag.id, own_m, tag.world_from_tag)
    return MarkerMap(family, tags)


def write_marker_map(path: Path, marker_map: MarkerMap) -> None:
    family = canonical_family(marker_map.family)
    lines = [f'kind = "{KIND}"', f"version = {VERSION}", f'family = "{family}"']
    for tag_id, tag in sorted(marker_map.tags.items()):
        lines += [
            "\n[[tags]]",
            f"id = {tag_id}",
            f"size_m = {float(tag.size_m)}",
            f"position_m = {[float(part) for part in tag.world_from_tag.position_m]}",
            f"rotation = {[float(part) for part in tag.world_from_tag.rotation]}",
        ]
    write_text(path, "\n".join(lines) + "\n")


def check_tag_size(size_m: float) -> None:
    """For the value of --size."""
    smallest_m, largest_m = TAG_SIZE_RANGE_M
    if not smallest_m <= size_m <= largest_m:
        raise InputError(
            f"--size cannot be {size_m:g}. Give the tag's edge in metres, from {smallest_m:g} to "
            f"{largest_m:g}: 160 mm is --size 0.16."
        )
