"""The 2021 Leonardo Drone Contest: read the rewards off a rover, and land where they pay most."""

import math
from functools import partial
from pathlib import Path
from typing import cast

from cyberpilot.config.contests.leonardo_2021 import DIGITS, Arena
from cyberpilot.messages import Severity
from cyberpilot.missions import moves
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.clearing import land_in_a_clear_place
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Doing, Helm, Result, TimedOut
from cyberpilot.missions.landing import land_on_tag
from cyberpilot.missions.leonardo.lookout import Lookout
from cyberpilot.missions.leonardo.rewards import LabelReader, confirmed
from cyberpilot.missions.leonardo.timetable import Timetable, timetable
from cyberpilot.missions.search import Place, Search, fly_search
from cyberpilot.missions.travel import travel
from cyberpilot.vision.digits import Label

_LEAST_PX = 15.0  # across a marker, in the picture that the pilot's detector searches
_LOST_M = 0.8  # σ of where a rover is, a few seconds after it was lost
_RESERVE_S = 8.0  # of the flight time is not planned for: about one go-around
_REST_S = 1.0
_HOPELESS = 0.7  # with less than this share of a leg's time left, it stays on its pad


class _Round:
    def __init__(self, arena: Arena, helm: Helm) -> None:
        assert helm.chart
        self.arena, rovers = arena, arena.rovers
        least_px = _LEAST_PX * helm.settings.vision.decimation
        self.grid = Search(helm.chart, Sought(rovers.marker_m, rovers.height_m, least_px))
        wanted = set(rovers.ids) - set(rovers.known_ids)
        self.lookout = Lookout(self.grid, arena.family, wanted, rovers.known_ids, rovers.apart_m)
        self.label = Label(rovers.marker_m, rovers.label_centre_m, rovers.label_size_m, DIGITS)
        LabelReader.warm_up()
        self.reader: LabelReader | None = None
        self.rewards: dict[int, int] = {}
        self.times: Timetable | None = None
        self.to_land_on: list[int] = []
        self.deadline_s = helm.t_s + arena.flight_time_s

    def take_off(self, helm: Helm) -> Doing[str]:
        yield from moves.take_off(helm, self.arena.height_m)
        return "search"

    def search(self, helm: Helm) -> Doing[str]:
        arena, lookout = self.arena, self.lookout
        lookout.begin()
        while lookout.below is None:
            height_m = helm.ground_m + arena.height_m
            news = partial(lookout.watch, helm)
            legs = fly_search(helm, self.grid, height_m, arena.speed_m_s, news)
            yield from self._in_time(helm, legs)
        if not (self.reader and self.reader.pursuit.tag_id == lookout.below.id):
            self.reader = LabelReader(lookout.below.id, self.label)
        return "photograph"

    def photograph(self, helm: Helm) -> Doing[str]:
        assert self.reader
        if (yield from self._in_time(helm, self.reader.photograph(helm))):
            return "confirm"
        return (yield from self._look_again(helm))

    def confirm(self, helm: Helm) -> Doing[str]:
        assert self.reader
        rover = self.reader.pursuit.tag_id
        asking = confirmed(helm, rover, self.reader.vote.digits, DIGITS)
        digits = yield from self._in_time(helm, asking)
        if digits is None:
            self.reader.forget()
            return (yield from self._look_again(helm))
        helm.say(f"The rewards are {digits}, from rover {rover}")
        self.rewards = dict(enumerate(map(int, digits), 1))
        return "plan"

    def plan(self, helm: Helm) -> Doing[str]:
        arena = self.arena
        yield from self._climb(helm)
        pads_m = {pad.id: pad.position_m for pad in arena.pads}
        self.times = yield from timetable(
            helm, pads_m, arena.speed_m_s, arena.take_off_s, arena.landing_s
        )
        budget_s = max(math.floor(self._left_s(helm) - _RESERVE_S), 0)
        order = self.times.best(self.rewards, budget_s)
        self.to_land_on = list(order.pads)
        helm.say(str(self.times))
        pads = " ".join(map(str, order.pads)) or "none"
        helm.say(
            f"Landing order: {pads}; {order.reward} points in {order.time_s:g} of {budget_s} s"
        )
        return "land" if order.pads else "retire"

    def land(self, helm: Helm) -> Doing[str]:
        if not helm.flying:  # it was paused as it touched down
            return "leave"
        yield from land_on_tag(helm, self.to_land_on[0], None, self.arena.speed_m_s)
        pad = self.to_land_on.pop(0)
        helm.say(f"On pad {pad}, for {self.rewards[pad]} points")
        if not (self.to_land_on and self.times):
            return END
        if self._left_s(helm) < _HOPELESS * self.times.leg_s(pad, self.to_land_on[0]):
            helm.say("There is no time for the next pad", Severity.WARNING)
            return END
        return "leave"

    def leave(self, helm: Helm) -> Doing[str]:
        yield from helm.wait(_REST_S)
        yield from moves.take_off(helm, self.arena.height_m)
        return "land"

    def skip(self, helm: Helm) -> Doing[str]:
        if not helm.flying:
            return END
        yield from self._climb(helm)
        helm.say(f"Giving up pad {self.to_land_on.pop(0)}", Severity.WARNING)
        in_time = self._left_s(helm) > self.arena.landing_s
        return "land" if self.to_land_on and in_time else "retire"

    def retire(self, helm: Helm) -> Doing[str]:
        rovers_m = [*self.lookout.known_m.values(), *self._last_seen_m()]
        yield from land_in_a_clear_place(helm, rovers_m)
        return END

    def come_down(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        return END

    def _in_time(self, helm: Helm, doing: Doing[Result]) -> Doing[Result]:
        def check_the_time() -> None:
            if self._left_s(helm) <= self.arena.landing_s:
                raise TimedOut("the flight time is used up")

        check_the_time()
        return cast(Result, (yield from alongside(doing, check_the_time)))

    def _look_again(self, helm: Helm) -> Doing[str]:
        for place_m in self._last_seen_m():
            self.grid.suspect(place_m, _LOST_M)
        yield from self._climb(helm)
        return "search"

    def _climb(self, helm: Helm) -> Doing[None]:
        yield from moves.steady(helm)
        above_m = (*helm.here_m[:2], helm.ground_m + self.arena.height_m)
        yield from travel(helm, above_m, self.arena.speed_m_s, move_goal_m=1.0)

    def _last_seen_m(self) -> list[Place]:
        last = self.reader.pursuit.last if self.reader else None
        return [last.world_from_tag.position_m[:2]] if last else []

    def _left_s(self, helm: Helm) -> float:
        limit_s = helm.settings.safety.max_flight_s or math.inf
        return min(self.deadline_s - helm.t_s, limit_s - helm.state.flown_s)


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    this = _Round(arena, helm)
    crossing_s = 3 * sum(arena.size_m[:2]) / arena.speed_m_s
    states = {
        "take_off": State(this.take_off, 30, "retire"),
        "search": State(this.search, arena.flight_time_s, "retire"),
        "photograph": State(this.photograph, 45, "retire"),
        "confirm": State(this.confirm, 120, "retire"),
        "plan": State(this.plan, 45, "retire"),
        "land": State(this.land, 45 + crossing_s, "skip"),
        "leave": State(this.leave, 30, "retire"),
        "skip": State(this.skip, 30, "retire"),
        "retire": State(this.retire, 60 + crossing_s, "come_down"),
        "come_down": State(this.come_down),
    }
    return Mission(arena.contest, states)
