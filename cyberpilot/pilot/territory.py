"""The fence, which is in the map, as the pilot meets it: through an uncertain estimate."""

import math

from cyberpilot.config.settings import Settings
from cyberpilot.control.braking import Straight
from cyberpilot.control.enclosure import Enclosure
from cyberpilot.control.loops import most_across_m_s2
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.fence import Fence, Ways, distance_between
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3

_TRACKING_SHARE = 0.5  # of the margin
_SIGMAS = 3.0
_LOWEST_TAKE_OFF_M = 0.3
_BRAKING_SHARE = (
    0.75  # of the most that tilt gives; the rest is for trim and feedback, in still air
)


class Territory:
    """Its methods take and give points in the start frame of the estimate last `observe`d."""

    def __init__(self, settings: Settings) -> None:
        fence = settings.fence
        self.fenced = fence.is_set
        self.enclosure: Enclosure | None = None  # while there is a fence, and its place is known
        self._settings, self._margin_m = settings, fence.margin_m
        self._in_map = self._fence = Fence(fence.polygon_m, fence.floor_m, fence.ceiling_m)
        self._ways = Ways(self._in_map, fence.margin_m)
        self._world_from_start = Pose()
        self._most_braking_m_s2 = _BRAKING_SHARE * most_across_m_s2(settings)

    @property
    def unplaced(self) -> bool:
        return self.fenced and self.enclosure is None

    def observe(self, estimate: Estimate, trusted: bool) -> None:
        self.enclosure = None
        if not (self.fenced and trusted and estimate.localised and estimate.finite):
            return
        if estimate.world_from_start != self._world_from_start:
            self._world_from_start = estimate.world_from_start
            self._fence = self._in_map.seen_from(estimate.world_from_start.inverse())
        across_m = up_m = estimate.position_sigma_m
        if covariance := estimate.position_covariance_m2:
            (xx, xy, _), (_, yy, _), (_, _, zz) = covariance
            across_m = math.sqrt(abs((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)))
            up_m = math.sqrt(abs(zz))
        fence, margins_m = self._fence, (self._widened_m(across_m), self._widened_m(up_m))
        self.enclosure = Enclosure(fence.edges, fence.floor_m, fence.ceiling_m, *margins_m)

    def _widened_m(self, sigma_m: float) -> float:
        return max(self._margin_m, _TRACKING_SHARE * self._margin_m + _SIGMAS * sigma_m)

    def outside(self, point_m: Vec3, floor: bool) -> bool:
        if self.enclosure is None:
            return False
        fence, z = self._fence, point_m[2]
        below = floor and z < fence.floor_m
        return below or z > fence.ceiling_m or fence.side_clearance_m(point_m) < 0

    def above_floor(self, z_m: float) -> bool:
        """By enough that tracking error does not take it under again."""
        clear_m = self._fence.floor_m + _TRACKING_SHARE * self._margin_m
        return self.enclosure is not None and z_m > clear_m

    def engaging_problem(self, estimate: Estimate, on_ground: bool) -> str | None:
        most_m_s2 = self._most_braking_m_s2
        if self._in_map.edges and self._settings.control.acceleration_m_s2 > most_m_s2:
            return (
                "it may not tilt enough to brake for the fence; "
                f"lower control.acceleration_m_s2 to {math.floor(100 * most_m_s2) / 100:g} or less"
            )
        if self.enclosure is None:
            lost = self.fenced and not on_ground
            return "there is a fence, but no place in the map yet; show it a tag" if lost else None
        moving = Setpoint(estimate.position_m, 0.0, estimate.velocity_m_s)
        here = moving.seen_from(self._world_from_start.inverse())
        if self.outside(here.position_m, floor=not on_ground):
            return "the vehicle is outside the fence; bring it inside"
        rest_m = Straight(here, self._settings.control.acceleration_m_s2).at(math.inf).position_m
        line = (here.position_m[:2], rest_m[:2])
        crosses = any(distance_between(edge, line) == 0 for edge in self._fence.edges)
        if not on_ground and (crosses or self.outside(rest_m, floor=True)):
            return "the vehicle could not stop inside the fence; bring it to a hover"
        return None

    def line_problem(self, start_m: Vec3, goal_m: Vec3, home_m: Vec3) -> str | None:
        """Home may be in the margin, and can still be flown back to."""
        if (enclosure := self.enclosure) is None:
            return None
        if self.outside(goal_m, floor=True):
            return "the goal is outside the fence"
        if (part := enclosure.obstacle(start_m, goal_m)) is None:
            return None
        if part == "edge" and math.dist(goal_m[:2], home_m[:2]) < 0.01:
            level_m = (*start_m[:2], goal_m[2])
            if enclosure.obstacle(goal_m, level_m) is None:
                return None
        if part != "edge" or self._fence.side_clearance_m(goal_m) < enclosure.across_m:
            return f"the goal is {self.too_near(part)}"
        return f"the straight line to the goal passes outside, or {self.too_near(part)}"

    def too_near(self, part: str) -> str:
        margin_m = self._margin_m
        if self.enclosure is not None:
            margin_m = self.enclosure.across_m if part == "edge" else self.enclosure.up_m
        why = ", as the position is uncertain" if margin_m > self._margin_m else ""
        return f"within {margin_m:.2f} m of the fence's {part}{why}"

    def take_off_problem(self, top_m: Vec3) -> str | None:
        if (enclosure := self.enclosure) is None:
            return None
        if top_m[2] > enclosure.ceiling_m - enclosure.up_m:
            return f"that height is above, or {self.too_near('ceiling')}"
        if top_m[2] < enclosure.floor_m:
            return "that height is under the fence's floor"
        return "it is outside the fence" if self.outside(top_m, floor=False) else None

    @property
    def blind_height_m(self) -> float:
        """Until the map is found, the ground is taken to be at its z = 0."""
        under_ceiling_m = max(self._in_map.ceiling_m - self._margin_m, _LOWEST_TAKE_OFF_M)
        return min(self._settings.control.blind_height_m, under_ceiling_m)

    def way_home(self, start_m: Vec3, home_m: Vec3) -> list[Vec3]:
        """At the present height, if that is allowed. With no way inside the fence, it stays.

        It also stays among obstacles, which only the mission process can plan round.
        """
        x, y, z = start_m
        if self._settings.navigation.size_m or self._settings.navigation.boxes:
            return [start_m]
        if self.enclosure is None:
            return [(home_m[0], home_m[1], z)]
        fence, to_map = self._fence, self._world_from_start
        z = max(fence.floor_m + self._margin_m, min(fence.ceiling_m - self._margin_m, z))
        way = self._ways.between(to_map.apply(start_m)[:2], to_map.apply(home_m)[:2])
        if way is None:
            return [start_m]
        level = [(x, y, z)] if z != start_m[2] else []
        return level + [(*to_map.inverse().apply((*point, 0.0))[:2], z) for point in way]
