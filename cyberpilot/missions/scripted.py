"""A mission whose states are a script's calls, as they come."""

import math
from collections import deque
from functools import partial

from cyberpilot.feed.calls import Call, Pulse, Reply, SeenTag
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Hold, Land, Severity, Stage, Steer
from cyberpilot.missions import moves, operator
from cyberpilot.missions.engine import END, Engine, Mission, State
from cyberpilot.missions.helm import Doing, Helm, MissionError, Refused, TimedOut
from cyberpilot.missions.landing import land_on_tag
from cyberpilot.missions.paths import follow
from cyberpilot.missions.sighting import find_tag, sighting
from cyberpilot.missions.travel import return_home, travel

_IDLE, _FAILED, _HOLDING, _LANDING = "between calls", "failed", "left: holding", "left: landing"
_HOLD_S = 3.0  # for a human to take over, before it lands
_FIRST_PATIENCE_S = 5.0
_RECENT_S = 0.3
_WIDEST_TURN_RAD = 0.9 * math.pi  # the pilot turns the shorter way
_LISTEN_S = 0.1  # for the pilot to refuse
_LONGEST_STEP_S = 0.2  # the rest of a longer one is this process's delay, not the script's


class Scripted:
    """`replies` is emptied by whoever carries them to the script."""

    def __init__(self, helm: Helm) -> None:
        self.replies: list[Reply] = []
        self._helm = helm
        self._mission = Mission(
            "script",
            {
                _IDLE: State(_idle),
                _FAILED: State(self._report_failure),
                _HOLDING: State(_hold_a_while, on_failure=_LANDING),
                _LANDING: State(self._land_unbidden),
            },
        )
        self.engine = Engine(self._mission, helm)
        self._call: Call | None = None
        self._goals: deque[Vec3] | None = None  # what is left of the call's, in the map
        self._yaws_rad: deque[float] | None = None
        self._errand: Doing[None] | None = None
        self._silent_s, self._patience_s = 0.0, _FIRST_PATIENCE_S
        self._stepped_s = helm.t_s
        self._given_up: str | None = None

    def take(self, message: Call | Pulse) -> None:
        self._silent_s = 0.0
        if isinstance(message, Pulse):
            self._patience_s = message.patience_s
        elif message.verb in ("photo", "tags"):
            self._errand = self._look(message)
        else:
            self._call, self._goals, self._yaws_rad = message, None, None
            if self.engine.in_charge and not self._given_up:
                run = partial(self._serve, message)
                self._mission.states[message.verb] = State(run, message.timeout_s, _FAILED)
                self.engine.jump(message.verb)
            elif self.engine.status.stage is Stage.WAITING:
                self._reply(Reply(message.id, "refused", "the pilot is not engaged"))

    def step(self) -> None:
        """After the engine's step."""
        if self._errand and next(self._errand, True):
            self._errand = None
        self._silent_s += min(self._helm.t_s - self._stepped_s, _LONGEST_STEP_S)
        self._stepped_s = self._helm.t_s
        if self._helm.flying and not self._silent_s <= self._patience_s:
            self.give_up(f"the script was silent for {self._patience_s:g} s")
        if self._call and (self._given_up or self.engine.over):
            why = self._given_up or self.engine.status.detail
            self._reply(Reply(self._call.id, "aborted", why))

    def leave(self) -> None:
        """The script has gone."""
        if self._helm.flying and self.engine.in_charge:
            self.give_up("the script ended in the air")
        elif not (self.engine.over or self._given_up):
            if self.engine.in_charge:
                self._helm.ask(Land)  # a take-off may be waiting, or have begun just now
            self.engine.jump(END)

    def give_up(self, why: str) -> None:
        """Holds, then lands. An operator's pause still stands."""
        if self.engine.in_charge and not self._given_up:
            self._given_up = why
            self._helm.say(f"Holding, then landing: {why}", Severity.ERROR)
            self.engine.jump(_HOLDING, why)

    def _reply(self, reply: Reply) -> None:
        self._call = None
        self.replies.append(reply)

    def _report_failure(self, helm: Helm) -> Doing[str]:
        if helm.request and helm.request.id > helm.state.done_request:
            helm.ask(Hold)
        if self._call and self._mission.failure:
            self._reply(_as_reply(self._call, self._mission.failure))
        yield from ()
        return _IDLE

    def _land_unbidden(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        raise MissionError(self._given_up)

    def _serve(self, call: Call, helm: Helm) -> Doing[str]:
        self.engine.call_off_take_off()
        if not (helm.flying or call.verb in ("take_off", "land", "return_home", "hold", "ask")):
            raise Refused("it is on the ground; take off first")
        answer = ""
        match call.verb:
            case "take_off":
                yield from moves.take_off(helm, call.amount)
            case "go_to":
                goals = yield from self._in_map(call)
                yield from travel(helm, goals[0], call.speed_m_s, call.yaw_rad)
            case "follow":
                goals = yield from self._in_map(call)
                yield from follow(helm, goals, call.speed_m_s, call.face_forward)
            case "set_velocity":
                yield from _set_velocity(helm, call)
            case "turn":
                yield from self._turn(call)
            case "hold":
                yield from helm.do(Hold)
            case "return_home":
                yield from return_home(helm, call.speed_m_s)
            case "land" if call.tag is not None:
                yield from land_on_tag(helm, call.tag, call.tag_size_m, call.speed_m_s)
            case "land":
                yield from moves.land(helm)
            case "ask":
                answer = yield from operator.ask(helm, call.text, call.choices)
        self._reply(Reply(call.id, text=answer))
        return _IDLE

    def _in_map(self, call: Call) -> Doing[deque[Vec3]]:
        """Worked out once, so that a pause does not move the goal."""
        if self._goals is None:
            helm, frame = self._helm, Pose()
            if call.frame == "body":
                yield from moves.steady(helm)
                frame = Pose(helm.here_m, rotations.from_yaw(helm.yaw_rad))
            elif call.tag is not None:
                frame = yield from find_tag(helm, call.tag, call.tag_size_m)
            self._goals = deque(map(frame.apply, call.points_m))
        return self._goals

    def _turn(self, call: Call) -> Doing[None]:
        yield from moves.steady(self._helm)
        if self._yaws_rad is None:
            parts = math.ceil(abs(call.amount) / _WIDEST_TURN_RAD)
            by = (self._helm.yaw_rad + call.amount * (i + 1) / parts for i in range(parts))
            self._yaws_rad = deque(by if call.yaw_rad is None else [call.yaw_rad])
        while self._yaws_rad:
            yield from moves.turn_to(self._helm, self._yaws_rad[0])
            self._yaws_rad.popleft()

    def _look(self, call: Call) -> Doing[None]:
        """Needs no engagement, and leaves the flying alone."""
        try:
            if call.verb == "photo":
                photo = yield from operator.take_photo(self._helm, call.text)
                self.replies.append(Reply(call.id, jpeg=photo.jpeg))
            else:
                self.replies.append(Reply(call.id, tags=_tags_in_view(self._helm, call.tag_size_m)))
        except MissionError as error:
            self.replies.append(_as_reply(call, error))


def _idle(_: Helm) -> Doing[str]:
    while True:
        yield


def _hold_a_while(helm: Helm) -> Doing[str]:
    if not isinstance(helm.request, Land):
        helm.ask(Hold)
        yield from helm.wait(_HOLD_S)
    return _LANDING


def _set_velocity(helm: Helm, call: Call) -> Doing[None]:
    heading = rotations.from_yaw(helm.yaw_rad if call.frame == "body" else 0.0)
    velocity_m_s = rotations.rotate(heading, call.points_m[0])
    request_id = helm.ask(Steer, velocity_m_s, call.amount, call.yaw_rate_rad_s)
    yield from helm.wait(_LISTEN_S)
    helm.done(request_id)


def _tags_in_view(helm: Helm, other_size_m: float | None) -> tuple[SeenTag, ...]:
    after_s, mapped = helm.t_s - _RECENT_S, helm.header.markers.tags
    ids = {marker.id for seen in helm.detections if seen.t_s > after_s for marker in seen.markers}
    tags = []
    for tag_id in sorted(ids):
        size_m = mapped[tag_id].size_m if tag_id in mapped else other_size_m
        seen = sighting(helm, tag_id, size_m, after_s) if size_m else None
        tags.append(SeenTag(tag_id, seen.world_from_tag.position_m if seen else None))
    return tuple(tags)


def _as_reply(call: Call, error: MissionError) -> Reply:
    if isinstance(error, Refused):
        return Reply(call.id, "refused", str(error))
    return Reply(call.id, "timed out" if isinstance(error, TimedOut) else "failed", str(error))
