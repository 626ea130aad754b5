"""The 2022 Leonardo Drone Contest: follow a rover, then land and take photos by grid cell."""

from pathlib import Path

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import Hold, Photo, Severity
from cyberpilot.missions import moves, operator
from cyberpilot.missions.clearing import Place, land_if_clear, land_in_a_clear_place
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.landing import land_on_tag
from cyberpilot.missions.leonardo.errands import Errand, ask_for_errands
from cyberpilot.missions.leonardo.wall_photo import WallPhoto
from cyberpilot.missions.pursuit import Pursuit
from cyberpilot.missions.search import Search, fly_search
from cyberpilot.missions.travel import travel
from cyberpilot.vision.finder import TagFinder

_ROVER_HEIGHT_M = 0.09
_NEAR_M = 0.8  # across; a rover that is farther off is seen, but not followed
_SPARE_S = 0.7  # on each time that a judge measures
_LOST_WITHIN_M = 1.0
_FIND_S = 420.0  # for all searches and pursuits together
_MOST_PHOTOS = 5  # of one marker
_PHOTO_QUALITY = 90
_LOW_M = 0.8


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    return _Contest(arena, helm)


class _Contest(Mission):
    def __init__(self, arena: Arena, helm: Helm) -> None:
        assert helm.chart
        states = {
            "take off": State(self._take_off, 30, "give up"),
            "search": State(self._search, _FIND_S, "give up"),
            "track": State(self._track, arena.follow_s + 60, "search"),
            "wait for actions": State(self._wait_for_actions, 240, "give up"),
            "select action": State(self._select_action, 30, "give up"),
            "land": State(self._land, 150, "skip action"),
            "wait": State(self._wait, arena.wait_s + 10, "give up"),
            "photograph": State(self._photograph, 180, "skip action"),
            "show photo": State(self._show_photo, 120, "give up"),
            "skip action": State(self._skip_action, 10, "give up"),
            "give up": State(self._give_up, 10, "final landing"),
            "final landing": State(self._final_landing, 120, "land here"),
            "land here": State(self._land_here, 60),
        }
        super().__init__(arena.contest, states)
        self._arena = arena
        self._map = Search(helm.chart, Sought(arena.rover_marker_m, _ROVER_HEIGHT_M))
        self._rover = Pursuit(arena.rover_id, arena.rover_marker_m, _NEAR_M)
        self._finder = TagFinder(arena.family, 1, map)
        self._rover_was_m: list[Place] = []
        self._find_by_s = helm.t_s + _FIND_S
        self._errands: list[Errand] = []  # the first is under way
        self._hunt: WallPhoto | None = None
        self._photo = self._gave_up = ""

    def _take_off(self, helm: Helm) -> Doing[str]:
        yield from moves.take_off(helm, self._arena.search_height_m - helm.ground_m)
        return "search"

    def _search(self, helm: Helm) -> Doing[str]:
        def found() -> bool:
            if helm.t_s > self._find_by_s or helm.blind:
                raise MissionError(helm.blind or f"no rover was followed in {_FIND_S:g} s")
            return self._rover.look(helm)

        arena = self._arena
        yield from fly_search(helm, self._map, arena.search_height_m, arena.speed_m_s, found)
        return "track"

    def _track(self, helm: Helm) -> Doing[str]:
        arena, rover = self._arena, self._rover

        def followed() -> bool:
            self._map.watch(helm)
            return rover.in_sight_s(helm.t_s) >= arena.follow_s + _SPARE_S

        self._note_rover()
        done = yield from rover.follow(
            helm, arena.search_height_m - helm.ground_m, arena.speed_m_s, followed
        )
        self._note_rover()
        if done:
            helm.say(f"The rover was followed for {arena.follow_s:g} s")
            return "wait for actions"
        helm.say("The rover is lost: searching again", Severity.WARNING)
        self._map.suspect(self._rover_was_m[-1], _LOST_WITHIN_M)
        return "search"

    def _note_rover(self) -> None:
        if seen := self._rover.last:
            self._rover_was_m.append(seen.world_from_tag.position_m[:2])

    def _wait_for_actions(self, helm: Helm) -> Doing[str]:
        self._errands = yield from ask_for_errands(helm, self._arena)
        return "select action"

    def _select_action(self, helm: Helm) -> Doing[str]:
        if not helm.flying or helm.here_m[2] < _LOW_M:
            yield from moves.take_off(helm, self._arena.height_m - helm.ground_m)
        if not self._errands:
            return "final landing"
        errand = self._errands[0]
        helm.say(f"Next: {errand}")
        if errand.do == "land":
            return "land"
        self._hunt = WallPhoto(self._arena, self._finder, self._arena.squares.centre_m(errand.cell))
        return "photograph"

    def _land(self, helm: Helm) -> Doing[str]:
        arena, cell = self._arena, self._errands[0].cell
        if helm.flying and (pad := arena.pad_in(cell)):
            yield from land_on_tag(helm, pad.id, None, arena.speed_m_s)
        elif helm.flying:
            yield from travel(
                helm, (*arena.squares.centre_m(cell), arena.height_m), arena.speed_m_s
            )
            yield from land_if_clear(helm)
        return "wait"

    def _wait(self, helm: Helm) -> Doing[str]:
        yield from helm.wait(self._arena.wait_s + _SPARE_S)
        return self._done(helm)

    def _photograph(self, helm: Helm) -> Doing[str]:
        assert self._hunt
        if self._hunt.taken >= _MOST_PHOTOS:
            raise MissionError(f"none of {_MOST_PHOTOS} photos was accepted")
        view = yield from self._hunt.take(helm)
        self._photo = f"{self._errands[0]}, take {self._hunt.taken}"
        jpeg = as_jpeg(view.frame.image, _PHOTO_QUALITY)
        helm.outbox.append(Photo(view.t_s, self._photo, jpeg))
        return "show photo"

    def _show_photo(self, helm: Helm) -> Doing[str]:
        question = f"Does this show the marker of {self._errands[0].cell}?"
        answer = yield from operator.ask(helm, question, ("accept", "again"), self._photo)
        return self._done(helm) if answer == "accept" else "photograph"

    def _done(self, helm: Helm) -> str:
        helm.say(f"Done: {self._errands.pop(0)}")
        return "select action"

    def _skip_action(self, helm: Helm) -> Doing[str]:
        if helm.blind:
            raise MissionError(helm.blind)
        if helm.flying:
            yield from moves.steady(helm)
        helm.say(f"Skipped {self._errands.pop(0)}: {self.failure}", Severity.ERROR)
        return "select action"

    def _give_up(self, helm: Helm) -> Doing[str]:
        self._gave_up = str(self.failure)
        helm.say(f"Giving up: {self._gave_up}", Severity.ERROR)
        if helm.flying:
            yield from helm.do(Hold)
        return "final landing"

    def _final_landing(self, helm: Helm) -> Doing[str]:
        yield from land_in_a_clear_place(helm, self._rover_was_m)
        return "land here" if self._gave_up else END

    def _land_here(self, helm: Helm) -> Doing[str]:
        """Once it is down, a contest that went wrong is shown as aborted."""
        yield from moves.land(helm)
        raise MissionError(self._gave_up or str(self.failure))
