"""MBZIRC 2020's balloon challenge, with the states of Cascarano et al. (2021)."""

import math
from pathlib import Path

import numpy as np

from cyberpilot.config.colour import ColourRange, read_colour
from cyberpilot.config.contests.balloons import Arena
from cyberpilot.geometry.fence import Point
from cyberpilot.messages import GoTo, PlannedPath, Severity
from cyberpilot.missions import moves
from cyberpilot.missions.ballooning.eyes import Eyes, forward_view
from cyberpilot.missions.ballooning.flying import STAND_OFF_M, Flying
from cyberpilot.missions.ballooning.memory import Memory
from cyberpilot.missions.ballooning.reliability import ACCEPT, Candidate
from cyberpilot.missions.ballooning.survey import Survey
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.travel import travel
from cyberpilot.vision.colour import colour_problem

_ROUNDS = 2  # of the whole field, before it goes home with balloons left
_MOST_TRIES, _MOST_LOSSES = 4, 10  # with one balloon
_MOST_FAILURES = 8
_LOST_S, _GONE_S = 1.2, 0.3  # unseen for this long, from afar and from within a metre or two
_LOOK_FROM_M, _LOOK_S = (4.0, 7.0), 1.0  # at a last known place
_THERE_M = 2.5
_ALIGNED_M, _ALIGNED_RAD = 0.25, 0.12
_CLOSING_M_S, _TOUCH_M_S = 2.0, 0.9
_TOUCH_S = 5.0
_VERIFY_M, _SAME_M = 1.5, 1.2  # it looks again from this far, for a balloon this near the place
_HOME_M = 0.5
_SHOWN_EVERY_S = 3.0


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    path = folder / arena.colour_file
    return _Contest(arena, read_colour(path) if path.exists() else None)


class _Contest(Mission):
    _eyes: Eyes
    _flying: Flying
    _survey: Survey
    _target: Candidate

    def __init__(self, arena: Arena, colour: ColourRange | None) -> None:
        states = {
            "check colour": State(self._check_colour, 5),
            "take off": State(self._take_off, 30, "land"),
            "search": State(self._search, 600, "return home"),
            "reach": State(self._reach, 90, "leave it"),
            "last known place": State(self._last_known_place, 90, "leave it"),
            "touch": State(self._touch, 15, "leave it"),
            "verify": State(self._verify, 15, "leave it"),
            "retry": State(self._retry, 5, "leave it"),
            "geofence": State(self._geofence, 5, "search"),
            "leave it": State(self._leave_it, 5, "return home"),
            "return home": State(self._return_home, 300, "land"),
            "land": State(self._land, 60),
        }
        super().__init__(arena.contest, states)
        self._arena, self._colour, self._memory = arena, colour, Memory(arena)
        self._way = np.array((1.0, 0.0))  # in which the target is closed on
        self._tries = self._losses = 0
        self._burst = self._failures = self._rounds = self._frames = 0
        self._shown_s = -math.inf

    def _check_colour(self, helm: Helm) -> Doing[str]:
        began_s = helm.t_s
        while (view := forward_view(helm)) is None or view.t_s < began_s:
            helm.frames_wanted_until_s = helm.t_s + 0.5
            if helm.t_s - began_s > 3:
                raise MissionError("the forward camera gives no pictures; check its cable")
            yield
        if problem := colour_problem(view.frame.image, self._colour):
            raise MissionError(problem)
        assert self._colour
        self._eyes = Eyes(view, self._colour, self._arena.balloon_m, helm)
        self._flying = Flying(self._arena, self._eyes)
        return "take off"

    def _take_off(self, helm: Helm) -> Doing[str]:
        yield from moves.take_off(helm, self._arena.pole_m)
        self._begin_round(helm)
        return "search"

    def _search(self, helm: Helm) -> Doing[str]:
        memory, goal_m = self._memory, helm.here_m[:2]

        def over() -> bool:
            nonlocal goal_m
            self._look(helm)
            ahead_m = self._survey.goal_m(helm.here_m[:2], whole_leg=helm.chart is not None)
            goal_m = ahead_m or goal_m
            return ahead_m is None or memory.nearest_lead(np.array(helm.here_m)) is not None

        self._tries = self._losses = 0
        points_m = (helm.here_m[:2], *self._survey.sweep.ahead_m)
        way_m = tuple((x, y, self._flying.cruising_m) for x, y in points_m)
        helm.outbox.append(PlannedPath(helm.t_s, way_m))
        try:
            yield from self._flying.go(helm, lambda: goal_m, over)
        except MissionError as error:
            self._failures += 1
            if helm.chart is None or self._failures > _MOST_FAILURES:
                raise
            helm.say(f"Skipping a part of the search: {error}", Severity.WARNING)
            self._survey.give_up_goal()
            return "search"
        if lead := memory.nearest_lead(np.array(helm.here_m)):
            self._target = lead
            return "reach" if lead in memory.targets else "last known place"
        if self._rounds >= _ROUNDS:
            raise MissionError(f"only {self._burst} of {self._arena.balloons} balloons were found")
        self._begin_round(helm)
        return "search"

    def _reach(self, helm: Helm) -> Doing[str]:
        flying, target = self._flying, self._target

        def stand_off_m() -> Point:
            x, y = target.place_m[:2] - STAND_OFF_M * flying.way_in(helm, target.place_m)
            return x, y

        def trouble() -> str | None:
            self._look(helm)
            if helm.t_s - target.last.t_s > _LOST_S or not target.accepted:
                return "last known place"
            if self._memory.is_outside(target):
                return "geofence"
            return None if self._memory.is_lead(target) else "leave it"

        def near() -> bool:
            return flying.may_descend(helm, stand_off_m())

        yield from flying.go(helm, stand_off_m, lambda: bool(trouble()) or near(), self._place_m)
        while not (instead := trouble()):
            self._way = flying.way_in(helm, target.place_m)
            flying.stand(helm, target.place_m, self._way, STAND_OFF_M, _CLOSING_M_S)
            if self._aligned(helm):
                return "touch"
            yield
        return instead

    def _last_known_place(self, helm: Helm) -> Doing[str]:
        lost, facing_s = self._target, helm.t_s
        away = np.subtract(helm.here_m[:2], lost.place_m[:2])
        gap_m = max(math.hypot(*away), 1e-6)
        from_m = lost.place_m[:2] + away / gap_m * np.clip(gap_m, *_LOOK_FROM_M)
        x, y = self._flying.with_room_m(tuple(from_m))

        def again() -> Candidate | None:
            found = self._memory.found_again(lost)
            return found if found and helm.t_s - found.last.t_s < _GONE_S else None

        def over() -> bool:
            nonlocal facing_s
            self._look(helm)
            there = math.dist(helm.here_m[:2], (x, y)) < _THERE_M
            there = there and self._off_rad(helm) < self._eyes.field_rad / 4
            if not there or self._eyes.light.changing:
                facing_s = helm.t_s
            return again() is not None or helm.t_s - facing_s > _LOOK_S

        yield from self._flying.go(helm, lambda: (x, y), over, self._place_m)
        if (found := again()) is not lost:
            self._memory.forget(lost)
        if found is None:
            return "search"
        self._target, self._losses = found, self._losses + 1
        return "reach" if self._losses <= _MOST_LOSSES else "leave it"

    def _touch(self, helm: Helm) -> Doing[str]:
        """The tip is sent to the balloon's centre, so the airframe stays its length short."""
        target, began_s = self._target, helm.t_s
        while helm.t_s - target.last.t_s < _GONE_S and helm.t_s - began_s < _TOUCH_S:
            if not self._memory.is_lead(target):
                return "leave it"
            self._flying.stand(helm, target.place_m, self._way, self._arena.tip_m, _TOUCH_M_S)
            yield
            self._look(helm)
        return "verify"

    def _verify(self, helm: Helm) -> Doing[str]:
        target, place_m, first = self._target, self._target.place_m, self._frames
        since_s = helm.t_s
        while self._frames - first <= ACCEPT:
            self._flying.stand(helm, place_m, self._way, STAND_OFF_M, _CLOSING_M_S)
            yield
            self._look(helm)
            near = math.dist(helm.state.position_m[:2], place_m[:2]) < _VERIFY_M
            if near or self._eyes.light.changing:
                first, since_s = self._frames, helm.t_s
        for other in self._memory.candidates.all:
            if other.last.t_s > since_s and math.dist(other.place_m, place_m) < _SAME_M:
                self._target = other
                return "retry"
        self._memory.forget(target)
        if (
            target.last.range_m > self._arena.tip_m + _SAME_M / 2
        ):  # it went before the tip came near
            return "search"
        self._burst += 1
        helm.say(f"Balloon {self._burst} of {self._arena.balloons} is burst")
        return "search" if self._burst < self._arena.balloons else "return home"

    def _retry(self, helm: Helm) -> Doing[str]:
        self._tries += 1
        if self._tries >= _MOST_TRIES:
            raise MissionError(f"it is still there after {_MOST_TRIES} tries")
        yield
        return "reach"

    def _geofence(self, helm: Helm) -> Doing[str]:
        x, y = self._place_m()
        helm.say(f"The balloon at ({x:.0f}, {y:.0f}) is outside the fence, and is left alone")
        yield
        return "search"

    def _leave_it(self, helm: Helm) -> Doing[str]:
        """A ghost, or a balloon that cannot be had. A silent sensor fails the search too."""
        self._memory.shun(self._target)
        yield
        return "search"

    def _return_home(self, helm: Helm) -> Doing[str]:
        """It needs neither the camera nor the rangefinder."""
        if self._burst < self._arena.balloons:
            helm.say(f"Going home: {self.failure}", Severity.ERROR)
        home_m = (helm.state.home_m or helm.here_m)[:2]
        steered = helm.chart is None and self._flying.has_room(home_m)
        while not self._flying.is_high(helm) or (
            steered and math.dist(helm.here_m[:2], home_m) > _HOME_M
        ):
            self._flying.head_for(helm, home_m)
            yield
        z_m, speed_m_s = helm.here_m[2], self._arena.speed_m_s
        if helm.chart:  # the fix may have put home against the map's edge, or past it
            near_m = (*self._flying.with_room_m(home_m), z_m)
            yield from travel(helm, near_m, speed_m_s, move_goal_m=STAND_OFF_M)
        yield from helm.do(GoTo, (*home_m, z_m), speed_m_s)
        yield from moves.land(helm)
        return END

    def _land(self, helm: Helm) -> Doing[str]:
        helm.say(f"Landing here: {self.failure}", Severity.ERROR)
        yield from moves.land(helm)
        return END

    def _begin_round(self, helm: Helm) -> None:
        eyes, here_m = self._eyes, helm.here_m[:2]
        reach_m = eyes.reach_m * 0.7**self._rounds  # what was missed is looked for from nearer
        self._survey = Survey(self._arena.inner_m, reach_m, eyes.field_rad, here_m)
        self._rounds += 1
        self._memory.pardon()

    def _look(self, helm: Helm) -> None:
        if (sightings := self._eyes.look(helm)) is None:
            return
        self._frames += 1
        self._memory.see(sightings, self._eyes.ground_m)
        if not self._eyes.light.changing:
            self._survey.see(helm.state.position_m[:2], helm.yaw_rad)
        if helm.t_s - self._shown_s > _SHOWN_EVERY_S:
            self._shown_s = helm.t_s
            helm.outbox.append(self._survey.layer(helm.t_s))

    def _place_m(self) -> Point:
        x, y, _ = self._target.place_m.tolist()
        return x, y

    def _off_rad(self, helm: Helm) -> float:
        """From the nose to the target."""
        bearing_rad = moves.bearing_rad(helm.state.position_m, (*self._place_m(), 0.0))
        return abs(math.remainder(bearing_rad - helm.yaw_rad, math.tau))

    def _aligned(self, helm: Helm) -> bool:
        position_m = helm.state.position_m
        return (
            abs(position_m[2] - self._flying.level_m(self._target.place_m)) < _ALIGNED_M
            and math.dist(position_m[:2], self._place_m()) < STAND_OFF_M + 0.7
            and self._off_rad(helm) < _ALIGNED_RAD
        )
