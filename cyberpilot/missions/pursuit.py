"""Following a marked rover from above, by the downward camera."""

import math
from collections.abc import Callable

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Action, Hold, Steer
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.dodging import ORDER_EVERY_S, ORDER_S, stoppable_m_s
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.sighting import Sighting, sighting
from cyberpilot.missions.tracking import Track
from cyberpilot.planning.obstacles import cluster
from cyberpilot.planning.potential_field import at_most, repulsion_m_s

_SIGHTING_M = 0.05  # σ, mostly from the vehicle's tilt at the moment of the picture
_AGILITY_M_S, _SPEED_M_S = 0.25, 0.3  # it stops dead at each bounce
_BREAK_S = 0.5  # a few frames may be missed without breaking the sight
_LOST_S = 2.5
_CLOSING_S = 1.1  # slow enough for the vehicle's lag and the camera's
_TURN_FROM_M_S = 0.15  # a slower drift has no direction worth facing
_SENSED_M = 1.5


class Pursuit:
    """What is known of one rover. It counts as in sight only within `near_m`, across."""

    def __init__(self, tag_id: int, size_m: float, near_m: float = math.inf) -> None:
        self.tag_id, self.size_m, self.near_m = tag_id, size_m, near_m
        self.track: Track | None = None
        self.last: Sighting | None = None  # the newest, with the way that the marker faces
        self._looked_s = -math.inf
        self._run_s = (-math.inf, -math.inf)  # the first and last moment of the latest sight

    def look(self, helm: Helm) -> bool:
        """Takes in the newest picture. True if that shows the rover."""
        seen = sighting(helm, self.tag_id, self.size_m, max(self._looked_s, helm.t_s - _BREAK_S))
        if seen is None:
            return False
        self._looked_s, place_m = seen.t_s, seen.world_from_tag.position_m[:2]
        if not (self.track and self.track.update(seen.t_s, place_m, _SIGHTING_M)):
            # One stray sighting is passed over. If they go on, it is the track that is wrong.
            if self.track and seen.t_s - self.track.t_s < _BREAK_S / 2:
                return False
            self.track = Track(seen.t_s, place_m, _SIGHTING_M, _AGILITY_M_S, _SPEED_M_S)
        self.last = seen
        if math.dist(place_m, helm.state.position_m[:2]) <= self.near_m:
            first_s, last_s = self._run_s
            self._run_s = (first_s if seen.t_s - last_s <= _BREAK_S else seen.t_s, seen.t_s)
        return True

    def in_sight_s(self, t_s: float) -> float:
        """For how long it has been, without a break."""
        first_s, last_s = self._run_s
        return last_s - first_s if t_s - last_s <= _BREAK_S else 0.0

    def lost(self, t_s: float) -> bool:
        return self.track is None or t_s - self.track.t_s > _LOST_S

    def follow(
        self, helm: Helm, height_m: float, speed_m_s: float, until: Callable[[], bool]
    ) -> Doing[bool]:
        """True once `until` is, and False if the rover is lost. Either way it begins to brake."""
        ordered_s, first = -math.inf, helm.new_id()
        while True:
            self.look(helm)
            if (done := until()) or self.lost(helm.t_s):
                helm.ask(Hold)
                return done
            if why_not := helm.blind:
                helm.ask(Hold)
                raise MissionError(why_not)
            if helm.state.action is Action.CARRY_ON and helm.t_s - ordered_s >= ORDER_EVERY_S:
                ordered_s = helm.t_s
                helm.done(first)
                self.steer(helm, height_m, speed_m_s)
            yield

    def steer(self, helm: Helm, height_m: float, speed_m_s: float) -> None:
        """One order, towards where the rover should be by now. The vehicle faces its way."""
        if self.track is None:
            return
        here_m, control = helm.here_m, helm.settings.control
        gap_m = self.track.place_m(helm.t_s) - here_m[:2]
        wanted_m_s = at_most(self.track.velocity_m_s + gap_m / _CLOSING_S, speed_m_s)
        up_m_s = (min(helm.ground_m + height_m, helm.ceiling_m) - here_m[2]) / _CLOSING_S
        up_m_s = min(max(up_m_s, -control.descent_m_s), control.climb_m_s)
        if chart := helm.chart:
            wanted_m_s = at_most(wanted_m_s + _repulsion_m_s(helm, chart, speed_m_s), speed_m_s)
        x, y = wanted_m_s.tolist()
        yaw_rad = math.atan2(y, x) if math.hypot(x, y) > _TURN_FROM_M_S else None
        if chart:
            x, y, _ = stoppable_m_s(helm, chart, (x, y, 0.0))
            soon_m = np.add(here_m, (0.0, 0.0, up_m_s * _CLOSING_S))
            now_m, then_m = chart.clearance_m(np.array((here_m, soon_m)))
            up_m_s *= bool(then_m >= min(now_m, chart.settings.clearance_m) - 0.01)
        helm.ask(Steer, (x, y, up_m_s), ORDER_S, yaw_rad=yaw_rad)


def _repulsion_m_s(helm: Helm, chart: Chart, speed_m_s: float) -> Array:
    """From mapped obstacles too, as a rover drives right up to them."""
    near = cluster(chart.obstacle_points_m(helm.here_m, _SENSED_M))
    radius_m = chart.settings.least_clearance_m
    return repulsion_m_s(np.array(helm.here_m[:2]), near, radius_m, speed_m_s)
