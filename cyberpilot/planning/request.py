"""A plan asked for by a person, on a map in a file. Neither end is moved, nor the radius shrunk."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_text
from cyberpilot.formats.yaml_text import load_yaml
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.files import LIMIT_BYTES, read_map, recognise
from cyberpilot.mapping.occupancy import Occupancy
from cyberpilot.planning.plan import Kind, Plan
from cyberpilot.planning.planner import Planner
from cyberpilot.planning.spline import SAME_POINT_M, Spline, clear_spline
from cyberpilot.planning.timing import Limits, time_path

_FARTHEST_M = 1e9
_GRAZING_CELLS = 0.05  # the least room for a curve, whose points are checked one by one
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


def parse_point(option: str, text: str) -> tuple[float, ...]:
    words = [word.strip() for word in text.replace("−", "-").strip(" ()[]").split(",")]
    if len(words) in (2, 3) and all(map(_NUMBER.fullmatch, words)):
        point = tuple(map(float, words))
        if max(map(abs, point)) < _FARTHEST_M:
            return point
    raise InputError(f"{option} cannot be '{text}'. Write X,Y or X,Y,Z in metres, like 1.5,-2.")


def files_of(path: Path) -> list[Path]:
    """A ROS map is also its image, which a picture named after the map could replace."""
    table = load_yaml(read_text(path, LIMIT_BYTES), str(path)) if recognise(path) == "ros" else None
    entries = table.items() if isinstance(table, dict) else ()
    names = [str(name) for key, name in entries if str(key).lower() == "image"]
    return [path, *(path.parent / n for name in names for n in (name, PureWindowsPath(name).name))]


@dataclass(frozen=True, eq=False)
class Request:
    occupancy: Occupancy
    planner: Planner
    start_m: Vec3
    goal_m: Vec3
    axes: int  # 2 if no height was given

    @classmethod
    def read(
        cls, path: Path, start: str, goal: str, kind: Kind, leeway_m: float, unknown_free: bool
    ) -> "Request":
        points = {"--from": parse_point("--from", start), "--to": parse_point("--to", goal)}
        occupancy = read_map(path)
        heights_m = [point[2] for point in points.values() if len(point) == 3]
        ends: list[Vec3] = []
        for option, point in points.items():
            place = f"{path}: {option} {','.join(f'{part:g}' for part in point)}"
            if len(point) == 2 and not occupancy.grid.flat:
                raise InputError(f"{place} has no height, and this map is 3D. Write X,Y,Z.")
            ends.append((point[0], point[1], (*point, *heights_m, 0.0)[2]))
            _check_free(place, ends[-1], occupancy, unknown_free)
        field = DistanceField.of(occupancy, unknown_blocked=not unknown_free)
        planner = Planner(field, kind, leeway_m=leeway_m)
        return cls(occupancy, planner, ends[0], ends[1], 3 if heights_m else 2)

    def plan(self, radius_m: float) -> Plan:
        return self.planner.plan(self.start_m, self.goal_m, radius_m, move_goal_m=0.0)

    def timed(self, plan: Plan, limits: Limits) -> tuple[float, Array | None]:
        """The duration, and points along the curve. With no room for one, it stops at each bend."""
        if plan.length_m < SAME_POINT_M:
            return 0.0, plan.waypoints_m
        room_m = max(plan.radius_m, _GRAZING_CELLS * self.occupancy.grid.cell_m)
        spline = clear_spline(
            plan.waypoints_m, lambda points_m: self.planner.clearance_m(points_m, room_m), room_m
        )
        if spline is not None:
            stations = np.linspace(0, spline.length, 200 + 10 * len(spline.stations))
            return time_path(spline, limits).duration_s, spline.at(stations)
        legs = [leg for leg in itertools.pairwise(plan.waypoints_m) if math.dist(*leg) > 1e-5]
        return sum(time_path(Spline(np.array(leg)), limits).duration_s for leg in legs), None


def _check_free(place: str, point_m: Vec3, occupancy: Occupancy, unknown_free: bool) -> None:
    grid = occupancy.grid
    cell = grid.cell_at(point_m)
    if not grid.holds(cell):
        spans = zip("xy" if grid.flat else "xyz", grid.origin_m, grid.far_corner_m, strict=False)
        within = ", ".join(f"{axis} from {low:g} to {high:g}" for axis, low, high in spans)
        raise InputError(f"{place} is off the map. Choose {within} m.")
    if occupancy.blocked[cell]:
        raise InputError(f"{place} is inside a wall or other obstacle. Choose a free place.")
    if not (unknown_free or occupancy.known[cell]):
        raise InputError(
            f"{place} is in unknown space. Choose a place that was seen to be free, "
            "or add --unknown-free."
        )
