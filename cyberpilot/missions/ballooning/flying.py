"""How the vehicle moves over the field: high between places, and low only beside a balloon."""

import math
from collections.abc import Callable

import numpy as np

from cyberpilot.config.contests.balloons import OVER_POLE_M, Arena
from cyberpilot.geometry import rotations
from cyberpilot.geometry.fence import Fence, Point, offset_to
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Steer
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.ballooning.eyes import Eyes
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.moves import bearing_rad
from cyberpilot.missions.travel import travel

STAND_OFF_M = 2.2  # from a balloon's centre to the vehicle's

_ORDER_S = 0.5
_LEVELLING_S = 1.3
_CLEAR_M = 0.4  # above the balloons' tops, it may move on
_AIM_ABOVE_M = 0.03
_TURNING_SHARE = 0.15  # of the speed is kept while it faces away from where it goes
_MOVE_GOAL_M = 2.0
_DESCEND_M = 3.3  # short of the place beside a balloon, it begins to come down
_BALLOONS_OWN_M = 1.2  # in the map, what is this near a balloon is it or its pole


class Flying:
    def __init__(self, arena: Arena, eyes: Eyes) -> None:
        self._arena, self._eyes, self._inner = arena, eyes, Fence(arena.inner_m)

    @property
    def cruising_m(self) -> float:
        return self._eyes.ground_m + self._arena.height_m

    def is_high(self, helm: Helm) -> bool:
        top_m = self._eyes.ground_m + self._arena.centre_m + self._arena.balloon_m / 2
        return helm.here_m[2] > top_m + _CLEAR_M

    def has_room(self, place_m: Point) -> bool:
        """Between there and the net."""
        return self._inner.side_clearance_m(place_m) >= 0

    def with_room_m(self, place_m: Point) -> Point:
        """The nearest place that has it."""
        if self.has_room(place_m):
            return place_m
        x, y = min((offset_to(e, place_m) for e in self._inner.edges), key=lambda o: math.hypot(*o))
        return place_m[0] + x, place_m[1] + y

    def head_for(self, helm: Helm, goal_m: Point, facing_m: Point | None = None) -> None:
        """One step's order, at the search height. From lower down, it climbs first."""
        here_m, yaw_rad = helm.here_m, _bearing_rad(helm, facing_m or goal_m)
        # The height is kept as a velocity, as a far goal would hardly pull on it.
        velocity_m_s = (0.0, 0.0, (self.cruising_m - here_m[2]) / _LEVELLING_S)
        if not self.is_high(helm):
            helm.ask(Steer, velocity_m_s, _ORDER_S, yaw_rad=yaw_rad)
            return
        facing = max(math.cos(rotations.wrap(yaw_rad - helm.yaw_rad)), _TURNING_SHARE)
        goal, closing_m_s = (*goal_m, here_m[2]), facing * self._arena.speed_m_s
        helm.ask(
            Steer, velocity_m_s, _ORDER_S, yaw_rad=yaw_rad, towards_m=goal, closing_m_s=closing_m_s
        )

    def go(
        self,
        helm: Helm,
        goal_m: Callable[[], Point],
        over: Callable[[], bool],
        facing_m: Callable[[], Point | None] = lambda: None,
    ) -> Doing[None]:
        """Until it is `over`, which is asked at each step. With a map, it goes round obstacles."""
        while not over():
            if helm.chart is None or not self.is_high(helm):
                self.head_for(helm, goal_m(), facing_m())
            elif math.dist(first_m := goal_m(), helm.here_m[:2]) < _MOVE_GOAL_M:
                self.head_for(helm, helm.here_m[:2], facing_m() or first_m)
            elif (yield from self._leg(helm, first_m, goal_m, over)):
                return
            yield

    def _leg(
        self, helm: Helm, first_m: Point, goal_m: Callable[[], Point], over: Callable[[], bool]
    ) -> Doing[bool]:
        """By the map, until it is there or the goal has moved away. True if it is `over` first."""
        is_over = False

        def in_vain() -> bool:
            nonlocal is_over
            is_over = over()
            return is_over or math.dist(first_m, goal_m()) > _MOVE_GOAL_M

        goal, speed_m_s = (*first_m, self.cruising_m), self._arena.speed_m_s
        yield from alongside(travel(helm, goal, speed_m_s, move_goal_m=_MOVE_GOAL_M), in_vain)
        return is_over

    def may_descend(self, helm: Helm, stand_off_m: Point) -> bool:
        """Whether the rest of the way there can be flown by sight."""
        here_m, chart = helm.here_m, helm.chart
        if math.dist(here_m[:2], stand_off_m) > _DESCEND_M:
            return False
        line_m = np.linspace(here_m, (*stand_off_m, here_m[2]), 12)
        return (
            not chart or chart.clearance_m(line_m).min() >= 0.8 * chart.settings.least_clearance_m
        )

    def stand(
        self, helm: Helm, balloon_m: Array, way: Array, gap_m: float, speed_m_s: float
    ) -> None:
        """One step's order: level with a balloon, facing along `way`, and this far short of it."""
        x, y = (balloon_m[:2] - gap_m * way).tolist()
        helm.ask(
            Steer,
            (0.0, 0.0, 0.0),
            _ORDER_S,
            yaw_rad=math.atan2(way[1], way[0]),
            towards_m=(x, y, self.level_m(balloon_m)),
            closing_m_s=speed_m_s,
        )

    def level_m(self, balloon_m: Array) -> float:
        """The z from which to touch it. Never so low that the airframe could meet the pole."""
        least_m = self._eyes.ground_m + self._arena.pole_m + OVER_POLE_M
        return min(max(float(balloon_m[2]) + _AIM_ABOVE_M, least_m), self.cruising_m)

    def way_in(self, helm: Helm, balloon_m: Array) -> Array:
        """The level direction in which to close on it: straight on, unless there is no room."""
        straight_rad = _bearing_rad(helm, (balloon_m[0], balloon_m[1]))
        others_m, room_m = np.zeros((0, 2)), helm.settings.navigation.least_clearance_m
        if helm.chart:
            others_m = helm.chart.obstacle_points_m(rotations.vec3(balloon_m), STAND_OFF_M + room_m)
            others_m = others_m[np.linalg.norm(others_m - balloon_m[:2], axis=1) > _BALLOONS_OWN_M]
        for eighths in (0, 1, -1, 2, -2, 3, -3, 4):
            turn_rad = straight_rad + eighths * math.pi / 4
            way = np.array((math.cos(turn_rad), math.sin(turn_rad)))
            line_m = balloon_m[:2] - np.outer(np.linspace(self._arena.tip_m, STAND_OFF_M, 5), way)
            free = not (np.linalg.norm(others_m[:, None] - line_m, axis=2) < room_m).any()
            doubtful = not self.has_room((balloon_m[0], balloon_m[1]))  # until it is nearer
            if free and (doubtful or self.has_room(line_m[-1])):
                return way
        raise MissionError("there is no room beside the balloon")


def _bearing_rad(helm: Helm, place_m: Point) -> float:
    return bearing_rad(helm.state.position_m, (*place_m, 0.0))
