"""Marker maps by Clover and WPILib, turned into our tag frame."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.errors import InputError
from cyberpilot.formats import number_rows
from cyberpilot.formats.json_text import is_json, load_json
from cyberpilot.formats.tag_limits import MOST_TAGS, QUATERNION_SLACK, Coordinate, Size
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose

_Id = Annotated[Whole, Field(ge=0, le=1_000_000)]

_CLOVER_HEADER = re.compile(r"""^[#" \t]*+id[\t ,;"]++length[\t ,;"]++x\b""", re.I | re.MULTILINE)
_WPILIB_KEY = re.compile(r'"tags"\s*+:', re.IGNORECASE)
# WPILib's tag has x out of the paper, y to its viewer's right and z up: our z, x and y.
_WPILIB_FROM_TAG = Pose(rotation=(0.5, 0.5, 0.5, 0.5))
_MOST_RAD = 6.3  # a whole turn, rounded up; more is an angle typed in degrees


@dataclass(frozen=True, slots=True)
class ListedTag:
    id: int
    size_m: float | None
    world_from_tag: Pose
    place: str  # in the file


@dataclass(frozen=True, slots=True)
class ForeignMap:
    tool: str
    usual_family: str  # neither tool's file names one
    tags: tuple[ListedTag, ...]


class _CloverRow(Section):
    id: _Id
    length: Size
    x: Coordinate
    y: Coordinate
    z: Coordinate = 0.0
    rot_z: Number = 0.0
    rot_y: Number = 0.0
    rot_x: Number = 0.0


class _WpilibPart(Section):
    model_config = ConfigDict(extra="ignore")


class _Translation(_WpilibPart):
    x: Coordinate
    y: Coordinate
    z: Coordinate


class _Quaternion(_WpilibPart):
    w: Number
    x: Number
    y: Number
    z: Number


class _Rotation(_WpilibPart):
    quaternion: _Quaternion


class _Pose(_WpilibPart):
    translation: _Translation
    rotation: _Rotation


class _WpilibTag(_WpilibPart):
    id: _Id
    pose: _Pose


def fits(text: str) -> bool:
    return _is_clover(text) or (is_json(text) and _WPILIB_KEY.search(text) is not None)


def parse(text: str, source: str) -> ForeignMap | None:
    """None if the text is neither tool's."""
    if is_json(text):
        tool, family, found = "wpilib", "tag36h11", _wpilib_tags(text, source)
    elif _is_clover(text):
        tool, family, found = "clover", "DICT_4X4_250", _clover_tags(text, source)
    else:
        return None
    tags: dict[int, ListedTag] = {}
    for tag in found:
        if tag.id in tags:
            raise InputError(
                f"{source}: id {tag.id} is in both {tags[tag.id].place} and {tag.place}. "
                "Give each tag its own id."
            )
        if len(tags) == MOST_TAGS:
            raise InputError(f"{source}: the map has more than {MOST_TAGS} tags. Split it.")
        tags[tag.id] = tag
    if not tags:
        raise InputError(f"{source}: the map has no tags. Add some.")
    return ForeignMap(tool, family, tuple(tags[tag_id] for tag_id in sorted(tags)))


def _is_clover(text: str) -> bool:
    first = [cells for _, cells in islice(number_rows.rows(text), 5)]
    if first and first[0][0].isdigit() and _is_row(first[0]):
        return True
    # Our own map may carry Clover's heading as a comment.
    is_toml = any("=" in cell for cells in first for cell in cells)
    return not is_toml and _CLOVER_HEADER.search(text) is not None


def _is_row(cells: list[str]) -> bool:
    return 4 <= len(cells) <= 8 and None not in map(number_rows.as_number, cells)


def _clover_tags(text: str, source: str) -> Iterator[ListedTag]:
    """Clover's marker has our frame: x right, y up and z out of the paper."""
    columns = list(_CloverRow.model_fields)
    for line, cells in number_rows.rows(text, len(columns)):
        if len(cells) >= 4 and [cell.lower() for cell in cells] == columns[: len(cells)]:
            continue  # the heading, without its #
        place = f"{source}, line {line}"
        values = number_rows.numbers(cells, place)
        if len(values) > len(columns):
            raise InputError(f"{place}: too many numbers. Give only {', '.join(columns)}.")
        row = check(_CloverRow, dict(zip(columns, values, strict=False)), place)
        angles_rad = (row.rot_x, row.rot_y, row.rot_z)
        if abs(largest := max(angles_rad, key=abs)) > _MOST_RAD:
            raise InputError(f"{place}: {largest:g} is over a whole turn. Give angles in radians.")
        pose = Pose((row.x, row.y, row.z), rotations.from_euler(*angles_rad))
        yield ListedTag(row.id, row.length, pose, f"line {line}")


def _wpilib_tags(text: str, source: str) -> Iterator[ListedTag]:
    entries: Any = load_json(text, source).get("tags")
    if not isinstance(entries, list):
        raise InputError(f"{source}: there is no list of 'tags'. Name a WPILib field layout.")
    for number, entry in enumerate(entries, 1):
        place = f"tags[{number}]"
        if not isinstance(entry, dict):
            raise InputError(f"{source}, {place}: not a tag. Give it an ID and a pose.")
        tag = check(_WpilibTag, entry, f"{source}, {place}")
        at, q = tag.pose.translation, tag.pose.rotation.quaternion
        if abs(math.hypot(q.w, q.x, q.y, q.z) - 1) > QUATERNION_SLACK:
            raise InputError(
                f"{source}, {place}: the quaternion of id {tag.id} is not of length 1. Mend it."
            )
        pose = Pose((at.x, at.y, at.z), (q.w, q.x, q.y, q.z)) @ _WPILIB_FROM_TAG
        yield ListedTag(tag.id, None, pose, place)
