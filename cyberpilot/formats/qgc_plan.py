"""QGroundControl's `.plan` and `.waypoints` files, as the MAVLink items that they list."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.errors import InputError
from cyberpilot.formats import number_rows
from cyberpilot.formats.json_text import is_json, load_json
from cyberpilot.geometry.geodesy import Geodetic

MOST_ITEMS = 3000  # each is up to three of a mission's 10,000 steps
MOST_CORNERS = 1000
_ARDUPILOT = 3  # MAV_AUTOPILOT
_WAYPOINT = 16
_WPL_COLUMNS = 12
_WPL_HEADER = re.compile(r'^[ \t"]*+QGC[ \t,;"]++WPL[ \t,;"]++([0-9]+).*', re.I | re.MULTILINE)
_PLAN_KEY = re.compile(r'"(?:filetype|plannedhomeposition|geofence)"\s*+:', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Item:
    number: int  # as the ground station shows it
    command: int
    frame: int
    params: tuple[float, ...]  # seven, with NaN for those left unset
    continues: bool


@dataclass(frozen=True, slots=True)
class Plan:
    tool: str
    home: Geodetic
    items: tuple[Item, ...]
    ardupilot: bool  # whose files hold 0, not NaN, for no yaw
    speed_m_s: float | None = None
    fence: tuple[tuple[float, float], ...] = ()  # degrees north and east


class _Part(Section):
    model_config = ConfigDict(extra="ignore")


_Corners = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=MOST_CORNERS)]


class _SimpleItem(_Part):
    model_config = ConfigDict(allow_inf_nan=True)  # scripts write NaN for null

    command: Whole
    frame: Whole
    params: tuple[Number | None, ...]
    coordinate: tuple[Number | None, ...] = ()  # the last three params, in older files
    autocontinue: bool = True


class _Mission(_Part):
    plannedhomeposition: tuple[Number, Number, Number | None]
    items: Annotated[tuple[dict[str, Any], ...], Field(max_length=MOST_ITEMS)]
    firmwaretype: Whole = 0
    hoverspeed: Annotated[Number, Field(ge=0.01, le=100)] | None = None


class _Polygon(_Part):
    inclusion: bool
    polygon: _Corners


class _Fence(_Part):
    polygon: _Corners = ()  # in older files
    polygons: tuple[_Polygon, ...] = ()
    circles: tuple[Any, ...] = ()
    breachreturn: tuple[Any, ...] | None = None


class _Rally(_Part):
    points: tuple[Any, ...] = ()


class _PlanFile(_Part):
    mission: _Mission
    geofence: _Fence = _Fence()
    rallypoints: _Rally = _Rally()


def fits(text: str) -> bool:
    return (_PLAN_KEY if is_json(text) else _WPL_HEADER).search(text) is not None


def parse(text: str, source: str) -> Plan:
    if is_json(text):
        return _plan(load_json(text, source), source)
    if header := _WPL_HEADER.search(text):
        if header[1] != "110":
            raise InputError(
                f"{source}: QGC WPL {header[1]:.9} is not read, only 110. Save it as a .plan file."
            )
        return _waypoints(text[: header.start()] + text[header.end() :], source)
    raise InputError(
        f"{source}: not a mission file. Name a QGroundControl .plan, or a .waypoints file that "
        "starts with QGC WPL 110."
    )


def _plan(table: dict[str, Any], source: str) -> Plan:
    kind, version = table.get("filetype"), table.get("version", 1)
    if str(kind).lower() != "plan" or version != 1:
        raise InputError(
            f"{source}: 'fileType' is {kind!r:.40}, version {version!r:.20}, but only version 1 of "
            "'Plan' is read. Save it from QGroundControl as a .plan file."
        )
    file = check(_PlanFile, table, source)
    if file.rallypoints.points:
        raise InputError(
            f"{source}, rally point 1: cyberpilot returns only to home. Delete the rally points."
        )
    mission = file.mission
    items = tuple(_item(entry, number, source) for number, entry in enumerate(mission.items, 1))
    latitude, longitude, height_m = mission.plannedhomeposition
    home = (latitude, longitude, height_m or 0.0)
    ardupilot = mission.firmwaretype == _ARDUPILOT
    return Plan("plan", home, items, ardupilot, mission.hoverspeed, _fence(file.geofence, source))


def _item(entry: dict[str, Any], number: int, source: str) -> Item:
    place = f"{source}, item {number}"
    if pattern := entry.get("complexitemtype"):
        raise InputError(f"{place}: a {pattern!r:.40} pattern cannot be flown. Use waypoints.")
    item = check(_SimpleItem, entry, place)
    params = tuple(math.nan if part is None else part for part in item.params + item.coordinate)
    if len(params) != 7:
        raise InputError(f"{place}: 'params' has {len(params)} values. Give seven.")
    return Item(number, item.command, item.frame, params, item.autocontinue)


def _fence(fence: _Fence, source: str) -> tuple[tuple[float, float], ...]:
    fix = "Keep one inclusion polygon, and delete the rest."
    if fence.circles:
        raise InputError(f"{source}, fence circle 1: a circle cannot be kept to. {fix}")
    if fence.breachreturn:
        raise InputError(f"{source}: the fence's breach return point cannot be flown to. {fix}")
    for number, zone in enumerate(fence.polygons, 1):
        if not zone.inclusion or number > 1 or fence.polygon:
            kind = "a second inclusion polygon" if zone.inclusion else "an exclusion zone"
            raise InputError(f"{source}, fence polygon {number}: {kind} cannot be kept to. {fix}")
    return fence.polygons[0].polygon if fence.polygons else fence.polygon


def _waypoints(text: str, source: str) -> Plan:
    items: list[Item] = []
    for line, cells in number_rows.rows(text):
        place = f"{source}, line {line}"
        values = number_rows.numbers(cells, place)
        if len(values) != _WPL_COLUMNS:
            raise InputError(f"{place}: {len(values)} numbers. An item needs {_WPL_COLUMNS}.")
        number, _, frame, command, *params, continues = values
        if not all(value.is_integer() for value in (number, frame, command, continues)):
            raise InputError(f"{place}: the index, frame and command should be whole numbers.")
        if items and number <= items[-1].number:
            raise InputError(f"{place}: item {number:g} is out of order. Number the items upwards.")
        if len(items) > MOST_ITEMS:
            raise InputError(f"{source}: more than {MOST_ITEMS} items. Split the mission.")
        items.append(Item(int(number), int(command), int(frame), tuple(params), bool(continues)))
    if not items or (items[0].number, items[0].command) != (0, _WAYPOINT):
        raise InputError(f"{source}: item 0 should be the home, as a waypoint (16). Add it.")
    latitude, longitude, height_m = items[0].params[4:]
    return Plan("waypoints", (latitude, longitude, height_m), tuple(items[1:]), ardupilot=True)
