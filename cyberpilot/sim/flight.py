"""A simulated flight: the world and its referee, whichever way the pilot is run."""

import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from cyberpilot.config.contests import read_arena
from cyberpilot.config.mission import Programme, Start
from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.flightlog.records import Header, Truth, Verdict
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import (
    Action,
    Answer,
    Event,
    MissionStatus,
    Phase,
    PilotState,
    Question,
    Stage,
    Stamped,
)
from cyberpilot.runtime.programme import arena_markers, with_arena, with_chart
from cyberpilot.sim.game import Game
from cyberpilot.sim.games import game_called
from cyberpilot.sim.mixer import Mixer
from cyberpilot.sim.referee import Referee
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.script_process import ScriptProcess
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import World

CORE_DEVICES = ("imu", "camera", "rangefinder", "gnss", "flow", "battery")  # the rest are missions'

_THINKING_S = 2.0  # the simulated operator's
_SILENT_S = 0.2


class Flight(ABC):
    """`record` is called with everything that belongs in the flight's log, in order.

    A `script` flies in place of the scenario's mission. If it is `attended`, the mission waits for
    the station. Either connects to `address`. `markers` replaces the map that the pilot is given.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        mixer: Mixer,
        script: Path | None = None,
        attended: bool = False,
        markers: MarkerMap | None = None,
        game: Game | None = None,
    ) -> None:
        self.companions: list[Flight] = []  # flown in step with this one, and judged with it
        self.record: Callable[[Stamped], None] = lambda _: None
        self.truth: list[Truth] = []
        self.events: list[Event] = []
        self.status = MissionStatus(0.0, "", Stage.IDLE)
        self._resources = ExitStack()
        self._resources.callback(mixer.close)
        folder = self._resources.enter_context(tempfile.TemporaryDirectory())
        self.address = Path(folder) / "pilot.sock"
        if game is None:
            game = (game_called(scenario.game) if scenario.game else Game)(scenario, seed)
            self._resources.callback(game.close)
        self.game, self._attended = game, attended
        self.scripted = bool(script)
        self._free = bool(script) or attended
        self.scenario = scenario = game.scenario.unturned() if self._free else game.scenario
        self.world = world = World(scenario, game.seed, mixer, self._deliver)
        game.start(world)
        self._devices = [name for name in world.fitted if name in CORE_DEVICES]
        senses = tuple(name for name in world.fitted if name not in CORE_DEVICES)
        start: Start = "station" if attended else "switch"
        self.programme = Programme(
            () if script else world.mission, start, senses, scenario.map_file
        )
        settings = scenario.settings
        if (path := scenario.arena_file) and not script:
            arena = read_arena(path)
            settings = with_arena(settings, arena, (*world.fitted, *game.colours), path)
            markers = arena_markers(arena)
            self.programme = replace(self.programme, arena=arena, folder=path.parent)
        camera, markers = world.camera.calibration, markers or world.arena.markers
        title = f"{scenario.name}, seed {seed}"
        self.header = Header(
            with_chart(settings, self.programme), camera, markers, title, simulated=True
        )
        judged = () if self._free else world.mission
        self._referee = Referee(scenario, judged, world.vehicle, world.arena, game.harmless)
        self._script: ScriptProcess | None = None
        if script:
            self._script = ScriptProcess(script, self.address)
            self._resources.callback(self._script.close)
        self._heard_s = -math.inf
        self._has_flown = False
        world.timeline.every(1 / CONTROL_HZ, self._watch_a_silent_pilot, offset_s=0.01)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def over(self) -> bool:
        return self.world.human.finished or self._referee.stopped

    def fly(self, on_time: Callable[[float], None] = lambda _: None) -> Verdict:
        crew = [self, *self.companions]
        while not (all(one.over for one in crew) or any(one._referee.stopped for one in crew)):
            # Strides differ a little in length, so taking turns would let their clocks drift apart.
            min(crew, key=lambda one: one.world.timeline.t_s).run_on()
            on_time(self.world.timeline.t_s)
        verdict = self._verdict()
        for one in self.companions:
            one._finish(theirs := one._verdict())
            verdict = _joined(verdict, theirs, one.header.settings.fleet.name, one._referee.stopped)
        self._finish(verdict)
        return verdict

    def _verdict(self) -> Verdict:
        if self._free or self.programme.arena:
            self._judge_free_flight()
        metrics = {} if self._script else self.game.score()
        return self._referee.verdict(metrics, self.game.faults)

    @abstractmethod
    def run_on(self) -> None:
        """Flies a fraction of a second more."""

    @abstractmethod
    def _deliver(self, device: str, sample: Sample | DeviceError) -> None: ...

    @abstractmethod
    def _finish(self, verdict: Verdict) -> None:
        """Records whatever has not been recorded yet."""

    def _hear(self, messages: Iterable[Stamped]) -> None:
        """Follows what the pilot and the mission say."""
        for message in messages:
            self.game.hear(message)
            if isinstance(message, Question) and message.id and not self._attended:
                self.world.timeline.at(message.t_s + _THINKING_S, partial(self._operate, message))
            elif isinstance(message, Event):
                self.events.append(message)
                self._referee.hear(message)
            elif isinstance(message, MissionStatus):
                self.status = message
            elif isinstance(message, PilotState):
                self._heard_s = self.world.timeline.t_s
                self._observe(message)
                self._has_flown |= message.phase is Phase.HOLDING or message.phase is Phase.LANDED
                self.world.human.mission_over = self._nothing_more_to_fly(message)

    @abstractmethod
    def _answer(self, answer: Answer) -> None:
        """Gives the simulated operator's answer to the mission."""

    def _operate(self, question: Question, t_s: float) -> None:
        if (text := self.game.answer(question)) is not None:
            self._answer(Answer(t_s, question.id, text))

    def _nothing_more_to_fly(self, state: PilotState) -> bool:
        stage, standing = self.status.stage, state.phase.standing
        if state.phase is Phase.LANDED and state.action.overrules:
            return True
        if self._script:
            return standing and (self._script.status is not None or stage is Stage.ABORTED)
        if self._free:
            return standing and self._has_flown and stage not in (Stage.RUNNING, Stage.PAUSED)
        left_holding = stage is Stage.ABORTED and state.action is Action.CARRY_ON
        return stage is Stage.DONE or left_holding

    def _judge_free_flight(self) -> None:
        if self._script:
            self._script.close()
        if self.status.stage is Stage.ABORTED:
            self._referee.fault(f"The mission was aborted ({self.status.detail})")
        if self._script and self._script.status:
            self._referee.fault(f"The script failed with status {self._script.status}")
        if not self._has_flown and not self._script:
            self._referee.fault("It had not flown")

    def _watch_a_silent_pilot(self, t_s: float) -> None:
        if t_s - self._heard_s > _SILENT_S:
            self._observe(None)

    def _observe(self, state: PilotState | None) -> None:
        later = not self.truth or self.world.vehicle.t_s > self.truth[-1].t_s
        if later and not self._referee.stopped:
            self.truth.append(self._referee.observe(state, self.status.states_done))
            self.game.observe(state)


def _joined(ours: Verdict, theirs: Verdict, name: str, stopped_all: bool) -> Verdict:
    if theirs.success:
        return ours
    first = ours.success or (stopped_all and "contacts" in theirs.metrics)
    contacts = {key: value for key, value in theirs.metrics.items() if key == "contacts"}
    reason = f"Vehicle {name}: {theirs.reason}" if first else ours.reason
    return replace(ours, success=False, reason=reason, metrics=ours.metrics | contacts)
