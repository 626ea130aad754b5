"""A simulated flight: the world and its referee, whichever way the pilot is run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Self

from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.flightlog.records import Header, Truth, Verdict
from cyberpilot.messages import Action, Event, Phase, PilotState, Request, Stamped
from cyberpilot.missions.route import Route
from cyberpilot.sim.mixer import Mixer
from cyberpilot.sim.referee import Referee
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import World

_SILENT_S = 0.2


class Flight(ABC):
    """`record` is called with everything that belongs in the flight's log, in order."""

    def __init__(self, scenario: Scenario, seed: int, mixer: Mixer) -> None:
        self.record: Callable[[Stamped], None] = lambda _: None
        self.scenario = scenario
        self.truth: list[Truth] = []
        self.events: list[Event] = []
        self._resources = ExitStack()
        self._resources.callback(mixer.close)
        self.world = world = World(scenario, seed, mixer, self._deliver)
        camera, markers = world.camera.calibration, world.arena.markers
        title = f"{scenario.name}, seed {seed}"
        self.header = Header(scenario.settings, camera, markers, title, simulated=True)
        self.route = Route(world.mission)
        self._devices = [name for name in world.fitted if name != "depth"]
        self._referee = Referee(scenario, world.mission, world.vehicle, world.arena.scene)
        self._heard_s = -math.inf
        world.timeline.every(1 / CONTROL_HZ, self._watch_a_silent_pilot, offset_s=0.01)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def over(self) -> bool:
        return self.world.human.finished or self._referee.stopped

    def fly(self, on_time: Callable[[float], None] = lambda _: None) -> Verdict:
        while not self.over:
            self.run_on()
            on_time(self.world.timeline.t_s)
        verdict = self._referee.verdict()
        self._finish(verdict)
        return verdict

    @abstractmethod
    def run_on(self) -> None:
        """Flies a fraction of a second more."""

    @abstractmethod
    def _deliver(self, device: str, sample: Sample | DeviceError) -> None: ...

    @abstractmethod
    def _finish(self, verdict: Verdict) -> None:
        """Records whatever has not been recorded yet."""

    def _hear(self, messages: Iterable[Stamped]) -> list[Request]:
        """Follows what the pilot says, and returns what the mission would answer."""
        requests = []
        for message in messages:
            if isinstance(message, Event):
                self.events.append(message)
                self._referee.hear(message)
            elif isinstance(message, PilotState):
                if request := self.route.step(message):
                    requests.append(request)
                self._heard_s = self.world.timeline.t_s
                self._observe(message)
                forced = message.phase is Phase.LANDED and message.action is not Action.CARRY_ON
                self.world.human.mission_over = self.route.complete or forced
        return requests

    def _watch_a_silent_pilot(self, t_s: float) -> None:
        if t_s - self._heard_s > _SILENT_S:
            self._observe(None)

    def _observe(self, state: PilotState | None) -> None:
        later = not self.truth or self.world.vehicle.t_s > self.truth[-1].t_s
        if later and not self._referee.stopped:
            self.truth.append(self._referee.observe(state, self.route.index))
