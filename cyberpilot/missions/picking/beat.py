"""Where one vehicle of a team may go, and how it gets about."""

import cmath
import math

import numpy as np

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry.fence import Fence, Point
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Comrade, PlannedPath, Steer
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.picking.sectors import Sector
from cyberpilot.missions.picking.servo import STEER_S
from cyberpilot.planning.coverage import Sweep, swath_below_m

_OVERLAP = 0.25  # leaning into the wind moves the view aside
_LEAD_M = 6.0  # enough for the setpoint not to slow for it
_REACHED_M = 1.5
_BY_THE_ZONE_M = 0.5
_ALONE_M = 10.0  # from every other vehicle, to follow a disc over a border
_TRESPASS_M = 8.0
_NEWS_S = 1.0
_LATE_S = 10.0  # that another vehicle may start after this one
_UNDER_HEIGHT_M = 0.6  # lower than this under its own height, it only climbs
_LAG_M = (1.0, 3.0)  # behind its setpoint, as it gives way: from and to which that slows down
_CREEPING_SHARE = 0.1


class Beat:
    def __init__(self, arena: Arena, helm: Helm) -> None:
        place = arena.place_of(helm.settings) or 0
        self.vehicle = arena.vehicles[place]
        self.sector = Sector(arena.inner_m, arena.box_m, len(arena.vehicles), place)
        self._arena, self._field = arena, Fence(arena.inner_m)
        lens = helm.header.camera
        edges_px = np.array(((0.0, lens.cy), (lens.cx, 0.0)))
        field_rad = 2 * math.atan(min(np.abs(lens.normalise(edges_px)).max(axis=1).min(), 1.0))
        above_m = self.vehicle.height_m - arena.highest_disc_m
        self._swath_m = swath_below_m(above_m, field_rad, _OVERLAP)
        self._sweep: Sweep | None = None
        self._ways_out_s = -math.inf

    def set_out(self, helm: Helm) -> None:
        """Until the others have crossed to their sectors, only its height keeps it from them."""
        arena = self._arena
        far_m = max(
            math.dist(one.start_m, at_m) for one in arena.vehicles for at_m in arena.field_m
        )
        self._ways_out_s = helm.t_s + _LATE_S + far_m / arena.speed_m_s

    def in_touch(self, helm: Helm) -> bool:
        """With every other vehicle, so that the keep-out distances hold."""
        fleet = helm.fleet
        if len(self._arena.vehicles) == 1:
            return True
        if fleet is None or helm.t_s - fleet.t_s > _NEWS_S or fleet.silent:
            return False
        return all(other.position_m for other in fleet.others)  # one with another map has none

    def may_fetch(self, helm: Helm, place_m: Array) -> bool:
        in_touch = self.in_touch(helm)
        if not in_touch and helm.t_s < self._ways_out_s:
            return False
        region = self.sector.whole if in_touch else self.sector.own
        return region.side_clearance_m(place_m.tolist()) > 0 and not self._delivered(place_m)

    def may_follow(self, helm: Helm, place_m: Array) -> bool:
        """It may cross a border while nobody is near."""
        alone = self.in_touch(helm) and not near(helm, (place_m[0], place_m[1]), _ALONE_M)
        inside = self._field.side_clearance_m(place_m.tolist()) > 0
        inside &= self.sector.whole.side_clearance_m(place_m.tolist()) > -_TRESPASS_M
        return self.may_fetch(helm, place_m) or (alone and inside and not self._delivered(place_m))

    def sweep(self, helm: Helm) -> None:
        """One step along the lanes, from where it left off, and then over again."""
        here_m = helm.here_m[:2]
        if self._sweep is None or not self._sweep.ahead_m:
            self._sweep = Sweep(self.sector.corners_m, self._swath_m, here_m)
            self._sweep.skip()
            lanes_m = tuple((*at_m, self.vehicle.height_m) for at_m in self._sweep.points_m)
            helm.outbox.append(PlannedPath(helm.t_s, lanes_m))
        sweep = self._sweep
        if math.dist(here_m, self._round_the_zone(sweep.left_off_m)) > _LEAD_M:
            self.head_for(helm, sweep.left_off_m)
            return
        sweep.advance(here_m, _REACHED_M)
        if sweep.ahead_m and math.dist(here_m, self._round_the_zone(sweep.ahead_m[0])) < _REACHED_M:
            sweep.skip()
        self.head_for(helm, sweep.aim_m(_LEAD_M) if sweep.ahead_m else sweep.left_off_m)

    def head_for(self, helm: Helm, goal_m: Point, moving_m_s: Point = (0.0, 0.0)) -> None:
        """One step, at its own height and round the drop zone."""
        here_m = np.array(helm.here_m[:2])
        way_m = goal_m - here_m
        x, y = here_m + way_m * _LEAD_M / max(math.hypot(*way_m), _LEAD_M)
        lag_m = math.dist(helm.here_m[:2], helm.state.position_m[:2])
        pace = float(np.interp(lag_m, _LAG_M, (1.0, _CREEPING_SHARE)))
        height_m, speed_m_s = self.vehicle.height_m, pace * self._arena.speed_m_s
        control = helm.settings.control
        up_m_s = min(max(height_m - helm.here_m[2], -control.max_sink_m_s), control.climb_m_s)
        aim_m = self._past_the_zone(helm.here_m[:2], self._round_the_zone((x, y)))
        region = self.sector.whole if self.in_touch(helm) else self.sector.own
        leaving = region.side_clearance_m(aim_m) < 0 <= region.side_clearance_m(helm.here_m)
        if leaving and helm.here_m[2] < height_m - _UNDER_HEIGHT_M:
            aim_m, moving_m_s = (helm.here_m[0], helm.here_m[1]), (0.0, 0.0)
        towards_m = (float(aim_m[0]), float(aim_m[1]), helm.here_m[2])
        helm.ask(Steer, (*moving_m_s, up_m_s), STEER_S, towards_m=towards_m, closing_m_s=speed_m_s)

    def climb(self, helm: Helm) -> Doing[None]:
        while helm.here_m[2] < self.vehicle.height_m - _UNDER_HEIGHT_M:
            self.head_for(helm, helm.here_m[:2])
            yield

    def go(self, helm: Helm, goal_m: Point) -> Doing[bool]:
        while math.dist(helm.here_m, (*goal_m, self.vehicle.height_m)) > _REACHED_M / 3:
            self.head_for(helm, goal_m)
            yield
        return True

    def _delivered(self, place_m: Array) -> bool:
        return math.dist(place_m[:2], self._arena.box_m) < self._arena.zone_m + _BY_THE_ZONE_M

    def _round_the_zone(self, point_m: Point) -> Point:
        """Another vehicle may be at the box, unheard."""
        (x, y), zone_m = self._arena.box_m, self._arena.zone_m
        away_m = math.dist(point_m, (x, y))
        if len(self._arena.vehicles) == 1 or not 0 < away_m < zone_m:
            return point_m
        return x + (point_m[0] - x) * zone_m / away_m, y + (point_m[1] - y) * zone_m / away_m

    def _past_the_zone(self, here_m: Point, aim_m: Point) -> Point:
        """Along its tangent, if the straight way would cut it."""
        way, to_box = (complex(*at_m) - complex(*here_m) for at_m in (aim_m, self._arena.box_m))
        if len(self._arena.vehicles) == 1 or not (way and to_box):
            return aim_m
        off_rad = cmath.phase(way / to_box)
        clear_rad = math.asin(min(self._arena.zone_m / abs(to_box), 1.0))
        if abs(off_rad) < clear_rad and abs(way) > abs(to_box) * math.cos(off_rad):
            way *= cmath.rect(1, math.copysign(clear_rad, off_rad) - off_rad)
        return here_m[0] + way.real, here_m[1] + way.imag


def near(helm: Helm, point_m: Point, within_m: float) -> list[Comrade]:
    """The vehicles that were last heard of that near a point, seen from above."""
    others = helm.fleet.others if helm.fleet else ()
    return [o for o in others if o.position_m and math.dist(o.position_m[:2], point_m) < within_m]
