"""Land on a platform that drives round a figure of eight (Bähnemann et al., section 5.5)."""

import math
from pathlib import Path

from cyberpilot.config.contests.moving_platform import FOLLOW_M, Arena
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Action, Phase, Severity, Steer
from cyberpilot.missions import moves
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.platform.chase import STEER_S, Chase
from cyberpilot.missions.platform.watch import Watch

# Above the deck.
_DECISION_M = 0.8
_BLIND_M = 0.3  # lower, the cross may be too near to see, and the range is near its least
_COMMITTED_M = 0.2  # lower, its feet would touch before a climb could begin
_MISSED_M = -0.1
_SAFE_M = 4.0
_AT_HEIGHT_M = 0.2

_LANDING_HZ = 7.0  # of sightings, as in the paper
_OVERHEAD_M = 0.6
_LOST_S = 4.0  # unseen, in a chase
_UNSEEN_S = 0.4  # in a descent; a tenth of a second of it is the picture's own age
_CHECKS = 3  # steps in a row, to pass or to fail
_DECIDING_S = 2.0
_CRUISE_SHARE = 0.8  # of the chase's speed
_ARRIVED_M = 0.5
_LAPS_WAITED = 1.5


class _States:
    def __init__(self, arena: Arena) -> None:
        self._arena, self._deck_m = arena, arena.platform.height_m
        self._watch = Watch(arena)
        self._chase = Chase(arena, self._watch.filter)
        self._aborts = 0

    def take_off(self, helm: Helm) -> Doing[str]:
        if not helm.flying and not (yield from moves.until_rtk(helm, self._arena.rtk_wait_s)):
            raise MissionError("there is no RTK fix; check the base station's corrections")
        yield from moves.take_off(helm, self._deck_m + 1)
        return "search"

    def search(self, helm: Helm) -> Doing[str]:
        self._watch.forget()
        while not self._watch.filter.locked:
            if not helm.has_rtk:
                return "wait for RTK"
            self._head_for(helm, (*self._arena.track.crossing_m, self._arena.search_height_m))
            yield
            self._watch.look(helm)
        return "follow"

    def follow(self, helm: Helm) -> Doing[str]:
        watch = self._watch
        while True:
            self._look(helm, _LOST_S)
            off_m = math.dist(watch.deck_m(helm.t_s)[:2], helm.state.position_m[:2])
            near = off_m < _OVERHEAD_M and self._above_m(helm) < FOLLOW_M + 1
            if near and watch.rate_hz(helm) > _LANDING_HZ and not watch.misplaced:
                return "land"
            # It stays high until it is near, as it sees farther from there.
            self._chase.follow(helm, min(FOLLOW_M + off_m / 4, self._highest_m))
            yield

    def land(self, helm: Helm) -> Doing[str]:
        if helm.flying:
            yield from self._come_down_to_decide(helm)
            yield from self._touch_down(helm)
        helm.say("Landed on the platform")
        return END

    def abort(self, helm: Helm) -> Doing[str]:
        """Up first, keeping its speed: whatever is below may have stopped, or may not."""
        self._aborts += 1
        while self._above_m(helm) < min(_SAFE_M, self._highest_m - _ARRIVED_M):
            if helm.state.phase is Phase.LANDED:  # its feet were down already
                return END
            vx, vy, _ = helm.state.setpoint_velocity_m_s or helm.state.velocity_m_s
            share = 1.0 if self._above_m(helm) < FOLLOW_M else 0.0
            climb_m_s = helm.settings.control.max_climb_m_s
            helm.ask(Steer, (share * vx, share * vy, climb_m_s), STEER_S)
            yield
        return "search" if self._aborts < self._arena.attempts else "give up"

    def wait_for_rtk(self, helm: Helm) -> Doing[str]:
        helm.say("The RTK fix is lost: holding until it is back", Severity.WARNING)
        yield from moves.steady(helm)
        if not (yield from moves.until_rtk(helm, self._arena.rtk_wait_s)):
            raise MissionError("the RTK fix did not come back")
        return "search"

    def give_up(self, helm: Helm) -> Doing[str]:
        helm.say("Giving up on the platform: landing at the start", Severity.WARNING)
        home_m = (*self._arena.start_m, self._deck_m + min(_SAFE_M, self._highest_m))
        while helm.flying and math.dist(helm.here_m, home_m) > _ARRIVED_M:
            self._head_for(helm, home_m)
            yield
        return "land here"

    def land_here(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        return END

    def _come_down_to_decide(self, helm: Helm) -> Doing[None]:
        passed, decide_by_s = 0, math.inf
        while passed < _CHECKS:
            self._look_closely(helm)
            if self._above_m(helm) < _DECISION_M + _AT_HEIGHT_M:
                decide_by_s = min(decide_by_s, helm.t_s + _DECIDING_S)
                problem = self._watch.deck_problem(helm)
                passed = 0 if problem else passed + 1
                if problem and helm.t_s > decide_by_s:
                    raise MissionError(problem)
            self._chase.follow(helm, _DECISION_M)
            yield

    def _touch_down(self, helm: Helm) -> Doing[None]:
        failed, refused = 0, helm.state.refused_request
        while helm.state.phase is not Phase.LANDED:
            if helm.state.refused_request != refused:
                raise MissionError(helm.state.refusal)
            if self._watch.ground_below(helm):
                raise MissionError("the rangefinder finds the ground")
            if self._above_m(helm) > _BLIND_M:
                self._look_closely(helm)
                problem = self._watch.deck_problem(helm)
                failed = failed + 1 if problem else 0
                if failed >= _CHECKS:
                    raise MissionError(problem)
            elif self._above_m(helm) < _MISSED_M:
                raise MissionError("its feet have not found the deck")
            elif self._above_m(helm) > _COMMITTED_M:
                self._look_closely(helm, math.inf)
            self._chase.land(helm, _DECISION_M)
            yield

    def _look(self, helm: Helm, unseen_s: float) -> None:
        self._watch.look(helm)
        if not helm.has_rtk:
            raise MissionError("the RTK fix is lost")
        if helm.state.action is Action.HOLD:
            raise MissionError(helm.state.reason)
        if not self._watch.filter.locked or self._watch.unseen_s(helm) > unseen_s:
            raise MissionError("the platform is not seen where it should be")

    def _look_closely(self, helm: Helm, unseen_s: float = _UNSEEN_S) -> None:
        self._look(helm, unseen_s)
        if self._watch.misplaced:
            raise MissionError("the platform is not where the filter believes")

    def _head_for(self, helm: Helm, goal_m: Vec3) -> None:
        speed_m_s = _CRUISE_SHARE * self._arena.chase_m_s
        helm.ask(Steer, (0.0, 0.0, 0.0), STEER_S, towards_m=goal_m, closing_m_s=speed_m_s)

    def _above_m(self, helm: Helm) -> float:
        return helm.state.position_m[2] - self._deck_m

    @property
    def _highest_m(self) -> float:
        return self._arena.search_height_m - self._deck_m


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    states, lap_s = _States(arena), arena.track.length_m / arena.platform.speed_m_s
    out_s = 15 + math.dist(arena.start_m, arena.track.crossing_m) + arena.track.loop_m
    return Mission(
        "moving-platform",
        {
            "take off": State(states.take_off, 60 + arena.rtk_wait_s, "land here"),
            "search": State(states.search, out_s / 3 + _LAPS_WAITED * lap_s, "give up"),
            "follow": State(states.follow, 40, "abort"),
            "land": State(states.land, 15, "abort"),
            "abort": State(states.abort, 15, "give up"),
            "wait for RTK": State(states.wait_for_rtk, arena.rtk_wait_s + 10, "give up"),
            "give up": State(states.give_up, out_s, "land here"),
            "land here": State(states.land_here, 90),
        },
    )
