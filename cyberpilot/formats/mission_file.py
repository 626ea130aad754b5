"""A ground station's mission as our steps and fence. What cannot be flown is refused."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from cyberpilot.config.mission import Step
from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_text
from cyberpilot.formats import qgc_plan
from cyberpilot.formats.mavlink_names import command_name, frame_name
from cyberpilot.formats.qgc_plan import Item, Plan
from cyberpilot.geometry.geodesy import Geodetic, to_map
from cyberpilot.geometry.rotations import Vec3

SIZE_LIMIT_BYTES = 4 * MEGABYTE
FARTHEST_M = 10_000.0  # beyond a radio's reach, so a plan for another field or a slip of the pen
# A plan's home takes its height from a terrain map, or has none. Any error would move every
# waypoint up or down by as much.
HOME_HEIGHT_SLACK_M = 3.0
_SAME_PLACE_M = 0.25
_ABOVE_SEA_FRAMES, _ABOVE_HOME_FRAMES = (0, 5), (3, 6)
_MOST_TURN_DEG = 120.0  # a step turns the shorter way, so a longer turn is made of several
_MOST_SPEED_M_S = 100.0
_MOST_STEPS = 10_000
_LOITER = 19


@dataclass(frozen=True, slots=True)
class MissionFile:
    steps: tuple[Step, ...]
    fence_m: tuple[tuple[float, float], ...]  # east and north of `origin`; empty if there is none
    origin: Geodetic  # the one given, or else the plan's home
    format: str = "plan"
    warnings: tuple[str, ...] = ()  # what is flown otherwise than the plan asks


def read_mission_file(path: Path, origin: Geodetic | None = None) -> MissionFile:
    """With the map's `origin`, goals are `position_m`. Without, they are `from_home_m`."""
    plan = qgc_plan.parse(read_text(path, SIZE_LIMIT_BYTES), str(path))
    return _Translation(plan, origin, str(path)).result()


class _Translation:
    """Follows the vehicle through the items, as many leave its place or heading as it was."""

    def __init__(self, plan: Plan, origin: Geodetic | None, source: str) -> None:
        self._plan, self._source = plan, source
        self._subject = "home"
        self._steps: list[Step] = []
        self._warnings: list[str] = []
        self._goal_key = "position_m" if origin else "from_home_m"
        self._home = self._checked_home(origin)
        self._origin = origin or self._home
        self._home_m = self._in_map(*self._home)
        self._fence = self._checked_fence()
        self._speed_m_s = plan.speed_m_s
        self._place: tuple[float, float] | None = None  # None until it leaves the start
        self._height_m: float | None = None  # above home
        self._bearing_deg: float | None = None  # clockwise from north
        self._landed = False

    def result(self) -> MissionFile:
        for item in self._plan.items:
            self._subject = f"item {item.number} ({command_name(item.command)})"
            if item.command not in _FLOWN:
                raise self._fault("cyberpilot cannot fly this. Delete it")
            if any(map(math.isinf, item.params)):
                raise self._fault("a parameter is infinite. Mend it")
            if not item.continues:
                raise self._fault("a mission cannot wait here to be continued. Set autocontinue")
            _FLOWN[item.command](self, item)
        if not self._steps:
            raise InputError(f"{self._source}: the mission has nothing to fly. Add a waypoint.")
        fence_m = tuple((x, y) for x, y in self._fence.exterior.coords)[:-1] if self._fence else ()
        steps, warnings = tuple(self._steps), tuple(self._warnings)
        return MissionFile(steps, fence_m, self._origin, self._plan.tool, warnings)

    def take_off(self, item: Item) -> None:
        height_m = self._height_of(item)
        if height_m is None:
            raise self._fault("it has no altitude. Give it one")
        self._add(do="take_off", height_m=height_m)
        self._height_m, self._landed = height_m, False
        self._move_if_needed(item)

    def waypoint(self, item: Item) -> None:
        self._height_m = self._height_of(item) or self._height_m
        self._place = self._place_of(item) or self._place
        self._go(self._bearing_of(item))
        self._hold(item.params[0])

    def land(self, item: Item) -> None:
        if item.params[1] > 0:
            raise self._fault("a precision landing needs a beacon. Switch it off")
        self._move_if_needed(item)
        self._add(do="land")
        self._landed = True

    def return_home(self, item: Item) -> None:
        self._add(do="return_home", speed_m_s=self._speed_m_s)
        self._place, self._landed = None, True

    def delay(self, item: Item) -> None:
        if item.params[0] < 0:
            raise self._fault("it waits for a time of day. Give it a delay in seconds")
        self._hold(item.params[0])

    def change_speed(self, item: Item) -> None:
        kind, speed_m_s, throttle = item.params[:3]
        if kind > 1 or throttle > 0:
            raise self._fault("only the speed over the ground can be set. Set that alone")
        if speed_m_s == -2:
            self._speed_m_s = self._plan.speed_m_s
        elif 0.01 <= speed_m_s <= _MOST_SPEED_M_S:
            self._speed_m_s = speed_m_s
        elif speed_m_s != -1:
            raise self._fault(f"the speed cannot be {speed_m_s:g}. Give it in m/s")

    def turn(self, item: Item) -> None:
        angle_deg = item.params[0]
        rate, way, relative = (0.0 if math.isnan(part) else part for part in item.params[1:4])
        if not abs(angle_deg) <= 360:
            raise self._fault(f"the angle cannot be {angle_deg:g}. Give 0 to 360 degrees")
        if rate:
            self._warn("turns at the pilot's own rate")
        start_deg = self._bearing_deg
        if start_deg is None and relative:
            raise self._fault("it turns from a heading that is not known. Give an absolute angle")
        if start_deg is None or not (way or relative):
            if way:
                self._warn("turns the shorter way, as the heading before it is not known")
            self._go(angle_deg)
            return
        sign = -1 if way < 0 else 1
        sweep_deg = sign * (angle_deg if relative else sign * (angle_deg - start_deg) % 360)
        parts = max(1, math.ceil(abs(sweep_deg) / _MOST_TURN_DEG))
        for part in range(1, parts + 1):
            self._go(start_deg + sweep_deg * part / parts)

    def capture(self, item: Item) -> None:
        if item.params[2] != 1:
            raise self._fault("only single photos can be taken. Set the number of images to 1")
        self._add(do="photo")

    def shoot(self, item: Item) -> None:
        if item.params[4] != 1 or any(abs(part) > 0 for part in item.params[1:4]):
            raise self._fault("the camera can only shoot. Set the shoot command to 1, and no other")
        self._add(do="photo")

    def _move_if_needed(self, item: Item) -> None:
        """For a take-off or landing, which is most often where the vehicle already is."""
        place, bearing_deg = self._place_of(item), self._bearing_of(item)
        here_m = self._in_map(*self._place, self._home[2]) if self._place else self._home_m
        if place and math.dist(self._in_map(*place, self._home[2]), here_m) > _SAME_PLACE_M:
            self._place = place
        elif bearing_deg is None:
            return
        self._go(bearing_deg)

    def _go(self, bearing_deg: float | None) -> None:
        if self._landed:
            raise self._fault("it comes after a landing. Put a take-off before it, or delete it")
        if self._height_m is None:
            raise self._fault("the height here is not known. Put a take-off before it")
        if self._place:
            goal_m = self._in_map(*self._place, self._home[2] + self._height_m)
            if self._fence and not self._fence.covers(shapely.Point(goal_m[:2])):
                raise self._fault("it is outside the fence. Move it, or the fence")
            goal = {self._goal_key: goal_m}
        else:
            goal = {"from_home_m": (0.0, 0.0, self._height_m)}
        heading_deg = None
        if bearing_deg is not None:
            self._bearing_deg, heading_deg = bearing_deg, math.remainder(90 - bearing_deg, 360)
        self._add(do="go_to", speed_m_s=self._speed_m_s, heading_deg=heading_deg, **goal)

    def _hold(self, duration_s: float) -> None:
        if duration_s < 0:
            raise self._fault(f"it cannot last {duration_s:g} s. Give 0 or more")
        if duration_s > 0:
            self._add(do="hold", duration_s=duration_s)

    def _add(self, **keys: Any) -> None:
        self._steps.append(Step(**{key: value for key, value in keys.items() if value is not None}))
        if len(self._steps) > _MOST_STEPS:
            raise self._fault(f"the mission has grown past {_MOST_STEPS} steps. Split it")

    def _place_of(self, item: Item) -> tuple[float, float] | None:
        """Zeros, or nothing, mean where the vehicle is."""
        latitude, longitude = item.params[4:6]
        if all(part == 0 or math.isnan(part) for part in (latitude, longitude)):
            return None
        self._check_frame(item)
        return latitude, longitude

    def _height_of(self, item: Item) -> float | None:
        height_m = item.params[6]
        if math.isnan(height_m) or (height_m == 0 and self._plan.ardupilot):
            return None
        self._check_frame(item)
        if item.frame in _ABOVE_SEA_FRAMES:
            height_m -= self._home[2]
        if not 0 < height_m <= FARTHEST_M:
            raise self._fault(f"it is {height_m:g} m above home. Check its altitude and frame")
        return height_m

    def _bearing_of(self, item: Item) -> float | None:
        yaw_deg = item.params[3]
        # ArduPilot keeps a switch for aeroplanes there in a loiter.
        unset = (0, 1) if item.command == _LOITER else (0,)
        if math.isnan(yaw_deg) or (self._plan.ardupilot and yaw_deg in unset):
            return None
        return yaw_deg

    def _check_frame(self, item: Item) -> None:
        if item.frame not in _ABOVE_SEA_FRAMES + _ABOVE_HOME_FRAMES:
            raise self._fault(
                f"{frame_name(item.frame)} cannot be flown. "
                "Give a latitude and longitude, and an altitude above home or the sea"
            )

    def _in_map(self, latitude: float, longitude: float, height_m: float) -> Vec3:
        if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(height_m) < 1e5):
            raise self._fault(f"{latitude:g}, {longitude:g}, {height_m:g} is no place. Mend it")
        point_m = to_map((latitude, longitude, height_m), self._origin)
        if (distance_m := math.hypot(*point_m)) > FARTHEST_M:
            start = "the map's origin" if self._goal_key == "position_m" else "home"
            raise self._fault(
                f"it is {distance_m / 1000:.1f} km from {start}, and the limit is "
                f"{FARTHEST_M / 1000:g} km. Check the latitudes and longitudes"
            )
        x, y, z = (round(part, 4) + 0.0 for part in point_m)
        return x, y, z

    def _checked_home(self, origin: Geodetic | None) -> Geodetic:
        home = self._plan.home
        if home[:2] == (0, 0):
            if origin is None:
                raise self._fault("it is not set. Set it in the ground station")
            self._warn("is not set, so altitudes are counted from the map's origin")
            return origin
        if origin is not None:
            gap_m = home[2] - origin[2]
            gap = f"is {abs(gap_m):.1f} m {'above' if gap_m > 0 else 'below'} the map's origin"
            if abs(gap_m) > HOME_HEIGHT_SLACK_M:
                raise self._fault(
                    f"it {gap}, which would shift every waypoint as much. Give home's altitude "
                    f"({home[2]:g} m) and the origin's ({origin[2]:g} m) their true values"
                )
            if abs(gap_m) > _SAME_PLACE_M:
                self._warn(f"{gap}, and altitudes are counted from there")
        return home

    def _checked_fence(self) -> shapely.Polygon | None:
        if not self._plan.fence:
            return None
        self._subject = "fence polygon 1"
        corners_m = [self._in_map(*corner, self._home[2])[:2] for corner in self._plan.fence]
        if len(set(corners_m)) < 3:
            raise self._fault("it has fewer than three corners. Add some")
        if not (fence := shapely.Polygon(corners_m)).is_valid:
            raise self._fault("it crosses itself. Put its corners in order round the field")
        return fence

    def _warn(self, remark: str) -> None:
        self._warnings.append(f"{self._subject} {remark}")

    def _fault(self, problem: str) -> InputError:
        return InputError(f"{self._source}, {self._subject}: {problem}.")


_FLOWN: dict[int, Callable[[_Translation, Item], None]] = {
    16: _Translation.waypoint,
    _LOITER: _Translation.waypoint,  # a multirotor loiters by hovering
    20: _Translation.return_home,
    21: _Translation.land,
    22: _Translation.take_off,
    93: _Translation.delay,
    112: _Translation.delay,
    115: _Translation.turn,
    178: _Translation.change_speed,
    203: _Translation.shoot,
    2000: _Translation.capture,
}
