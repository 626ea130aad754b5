"""Decides which mission is in charge: the settings' own, a script's or the operator's."""

import importlib
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from cyberpilot.config.mission import Programme, Step
from cyberpilot.errors import InputError
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.fence import Fence
from cyberpilot.messages import (
    Heartbeat,
    Hold,
    MissionStatus,
    Operate,
    PilotState,
    Severity,
    Stage,
    Stamped,
)
from cyberpilot.missions import contests
from cyberpilot.missions.engine import Engine, Mission
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.route import route

if TYPE_CHECKING:
    from cyberpilot.missions.scripted import Scripted

_HEARTBEAT_S = 0.4
_TAKE_OFF_M = 1.0
_FARTHEST_M = 1e6


class Director:
    """Steppable: it is told things, and is stepped after each state of the pilot."""

    def __init__(self, header: Header, programme: Programme) -> None:
        self.helm = Helm(header)
        self.script: Scripted | None = None  # while one is connected
        self._own: Callable[[Helm], Mission] | None = None
        if programme.arena:
            self._own = contests.maker(programme.arena, programme.folder)
        elif programme.steps:
            self._own = lambda _: route(programme.steps)
        if programme.needs_chart(header.settings):
            # These load numba and SciPy, which an aircraft with no map is spared.
            importlib.import_module("cyberpilot.missions.cruise")
            from cyberpilot.missions.chart import Chart

            self.helm.chart = Chart(
                header.settings, programme.map_file, "depth" in programme.senses
            )
        self._by_switch = programme.start == "switch"
        self._engine: Engine | None = None
        self._seen_off = False  # a mission process that starts in mid-flight begins nothing
        self._beat = Heartbeat(-math.inf, in_charge=False)
        name, stage = (programme.name, Stage.WAITING) if self._own else ("", Stage.IDLE)
        self.helm.outbox.append(MissionStatus(0.0, name, stage))

    @property
    def in_charge(self) -> bool:
        return self._engine is not None and self._engine.in_charge

    def take(self, message: object) -> None:
        self.helm.take(message)
        if isinstance(message, Operate):
            self._operate(message)
        elif isinstance(message, PilotState) and not self.helm.engaged:
            self._seen_off = True
            if self._engine:  # after a slow step, the switch may be on again by the next
                self._engine.give_way()

    def step(self) -> list[Stamped]:
        """Requests and heartbeats for the pilot, and the rest for the log and the station."""
        helm, state = self.helm, self.helm.state
        helm.update_chart()
        just_engaged, self._seen_off = helm.engaged and self._seen_off, not helm.engaged
        if just_engaged and self._by_switch and not self.script:
            self._begin_own()
        if self._engine:
            self._engine.step()
        if self.script:
            self.script.step()
        due = self.in_charge and state.t_s - self._beat.t_s >= _HEARTBEAT_S
        if due or self.in_charge != self._beat.in_charge:
            self._beat = Heartbeat(state.t_s, self.in_charge)
            helm.outbox.append(self._beat)
        said, helm.outbox = helm.outbox, []
        return said

    def admit_script(self) -> str | None:
        """Why not, if it may not have the vehicle."""
        if self.script:
            return "another script is connected; stop it first"
        if self._engine and self._engine.in_charge:
            return f"the mission '{self._engine.mission.name}' is under way; abort it first"
        from cyberpilot.missions.scripted import Scripted  # with SciPy, which takes memory

        self.script = Scripted(self.helm)
        self._engine = self.script.engine
        return None

    def dismiss_script(self) -> None:
        script, self.script = self.script, None
        if script:
            script.leave()

    def _begin_own(self) -> None:
        try:
            if self._own:
                self._begin(self._own(self.helm))
        except InputError as error:
            self.helm.say(f"The mission was not started: {error}", Severity.ERROR)
            self.helm.outbox.append(MissionStatus(self.helm.t_s, "", Stage.ABORTED, "", str(error)))

    def _begin(self, mission: Mission) -> None:
        if self._engine:
            self._engine.abort("the operator gave another order")
        self._engine = Engine(mission, self.helm)
        self._engine.start()  # left waiting, it could outlast this engagement

    def _operate(self, order: Operate) -> None:
        if why_not := self._objection(order):
            self.helm.say(f"'{order.do}' refused: {why_not}", Severity.WARNING)
            return
        engine = self._engine if self.in_charge else None
        if order.do == "start" and engine:
            engine.resume()
        elif order.do == "start":
            self._begin_own()
        elif order.do not in ("hold", "abort"):
            self._begin(route([_step_for(order)], "operator"))
        elif engine is None:
            self.helm.ask(Hold)
        elif order.do == "hold":
            engine.pause()
        elif self.script and engine is self.script.engine and self.helm.flying:
            self.script.give_up("the operator aborted the script")
            engine.resume()
        else:
            engine.abort("by the operator")

    def _objection(self, order: Operate) -> str | None:
        """An order is never kept for later: the vehicle would move when nobody expects it."""
        if not self.helm.engaged:
            return "the pilot is not engaged; switch autonomy on first"
        if order.do == "start" and self._engine and self._engine.status.stage is Stage.RUNNING:
            return "a mission is running already"
        if order.do == "start" and not (self._own or self.in_charge):
            return "the settings hold no mission"
        if order.do == "take_off" and self.helm.flying:
            return "it is already in the air"
        if order.do == "go_to" and not self.helm.flying:
            return "it is on the ground; take off first"
        point_m = order.position_m or (math.nan,)
        if order.do == "go_to" and not all(abs(part) < _FARTHEST_M for part in point_m):
            return "the goal must be finite"
        if order.do == "go_to" and order.position_m:
            fence = self.helm.settings.fence
            inside_m = Fence(fence.polygon_m, fence.floor_m, fence.ceiling_m).clearance_m
            if inside_m(order.position_m) < fence.margin_m:
                return f"the goal is outside the fence, or within {fence.margin_m:g} m of it"
        return None


def _step_for(order: Operate) -> Step:
    if order.do == "take_off":
        return Step(do="take_off", height_m=_TAKE_OFF_M)
    if order.do == "go_to":
        return Step(do="go_to", position_m=order.position_m)
    return Step(do="return_home" if order.do == "return" else "land")
