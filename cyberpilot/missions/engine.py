"""The one state machine that every mission runs on."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from cyberpilot.messages import Action, Hold, Land, MissionStatus, Severity, Stage, TakeOff
from cyberpilot.missions.helm import Doing, Helm, MissionError, TimedOut

END = ""

_MOST_TRANSITIONS = 8  # in one step, so that states that never wait cannot hang the process


@dataclass(frozen=True)
class State:
    """`run` returns the next state's name, or `END`.

    After a pause it is run again from its beginning, so progress is kept outside it. Any
    exception but a MissionError aborts the mission and lands the vehicle.
    """

    run: Callable[[Helm], Doing[str]]
    timeout_s: float = math.inf  # paused time does not count
    on_failure: str | None = None  # after a time-out or a MissionError; unset, the mission aborts


class Mission:
    """It begins in its first state."""

    def __init__(self, name: str, states: dict[str, State]) -> None:
        self.name, self.states = name, states
        self.failure: MissionError | None = None  # the last one


class Engine:
    """Runs one mission once. The supervisor and the human end it at any time."""

    def __init__(self, mission: Mission, helm: Helm) -> None:
        self.mission = mission
        self.status = MissionStatus(helm.t_s, mission.name, Stage.WAITING)
        self._helm = helm
        self._doing: Doing[str] | None = None
        self._spent_s, self._stepped_s = 0.0, helm.t_s
        self._states_done = 0
        helm.outbox.append(self.status)

    @property
    def in_charge(self) -> bool:
        return self.status.stage in (Stage.RUNNING, Stage.PAUSED)

    @property
    def over(self) -> bool:
        return self.status.stage in (Stage.DONE, Stage.ABORTED)

    def step(self) -> None:
        """With each state of the pilot. It starts once that is engaged."""
        helm = self._helm
        step_s, self._stepped_s = helm.t_s - self._stepped_s, helm.t_s
        if self.status.stage is Stage.RUNNING:
            self._spent_s += step_s
        self.start()
        self.give_way()
        for _ in range(_MOST_TRANSITIONS):
            if self.status.stage is not Stage.RUNNING or not self._run():
                break

    def start(self) -> None:
        if self.status.stage is Stage.WAITING and self._helm.engaged:
            self.jump(next(iter(self.mission.states)))

    def give_way(self) -> None:
        """To the human or the supervisor. Also for states of the pilot that get no `step`."""
        if self.in_charge and (reason := self._outranked()):
            self._become(Stage.ABORTED, self.status.state, reason)

    def jump(self, name: str, why: str = "") -> None:
        """A paused mission stays paused."""
        self._spent_s = 0.0
        paused = self.status.stage is Stage.PAUSED
        self._become(
            Stage.DONE if name == END else Stage.PAUSED if paused else Stage.RUNNING, name, why
        )

    def pause(self) -> None:
        if self.status.stage is Stage.RUNNING:
            self._become(Stage.PAUSED, self.status.state)
            self._helm.ask(Hold)

    def resume(self) -> None:
        if self.status.stage is Stage.PAUSED:
            self._become(Stage.RUNNING, self.status.state, "resumed")

    def abort(self, why: str) -> None:
        """The vehicle is left holding."""
        if self.in_charge:
            self._helm.ask(Hold)
        if not self.over:
            self._become(Stage.ABORTED, self.status.state, why)

    def call_off_take_off(self) -> None:
        """One that still waits for the throttle would otherwise start when nobody expects it."""
        helm = self._helm
        if isinstance(helm.request, TakeOff) and not helm.flying:
            helm.ask(Hold)

    def _outranked(self) -> str | None:
        helm = self._helm
        if not helm.engaged:
            return "the pilot is no longer engaged"
        action = helm.state.action
        # A blind last stretch is a normal way for a landing to end.
        landing = action is Action.DESCEND_BLIND and isinstance(helm.request, Land)
        if landing or not action.overrules:
            return None
        return f"the supervisor has decided to {action}: {helm.state.reason}"

    def _run(self) -> bool:
        """One step of the present state. True if that ended it."""
        try:
            state = self.mission.states[self.status.state]
            if self._spent_s > state.timeout_s:
                raise TimedOut(f"not done in {state.timeout_s:g} s")
            self._doing = self._doing or state.run(self._helm)
            next(self._doing)
        except StopIteration as end:
            self._states_done += 1
            self.jump(end.value)
        except MissionError as error:
            self.mission.failure = error
            why = f"{self.status.state}: {error}"
            if state.on_failure is None:
                self._helm.say(f"Mission failed at {why}", Severity.ERROR)
                self.abort(why)
            else:
                self.call_off_take_off()
                self.jump(state.on_failure, why)
        except Exception as error:  # a bug; dying of it would take the station down too
            self._helm.say(
                f"Landing, as the mission crashed: {traceback.format_exc()}", Severity.ERROR
            )
            self._helm.ask(Land)
            self._become(Stage.ABORTED, self.status.state, f"{self.status.state}: {error!r}")
        else:
            return False
        return True

    def _become(self, stage: Stage, state: str, detail: str = "") -> None:
        doing, self._doing = self._doing, None
        if doing is not None:
            doing.close()
        helm = self._helm
        self.status = MissionStatus(
            helm.t_s, self.mission.name, stage, state, detail, self._states_done
        )
        helm.outbox.append(self.status)
