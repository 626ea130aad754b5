"""The flight process's own tasks, called in turn on the simulated clock."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.flightlog.records import Verdict
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Answer, Event, PilotState, Stamped
from cyberpilot.runtime import core
from cyberpilot.runtime.briefing import TOLD, Briefing
from cyberpilot.runtime.checks import Host
from cyberpilot.runtime.core import Core, drain
from cyberpilot.runtime.mission import MissionHost
from cyberpilot.runtime.teamwork import Teamwork
from cyberpilot.sim.chance import stream
from cyberpilot.sim.devices import simulated_devices
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.game import Game
from cyberpilot.sim.mixer import open_mixer
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import World

Given = TypeVar("Given")
Result = TypeVar("Result")

_STRIDE_S = 0.1
_FLEET_KEY = b"simulated"
_DEVICE_BUFFER = 512
_SCRIPT_START_S = 30.0
_SCRIPT_THINKING_S = 1.0


class _Port:
    def __init__(self, world: World) -> None:
        self.write, self.read = world.write_uart, world.read_uart

    def close(self) -> None:
        pass


class Lockstep(Flight):
    """Its clock waits for a script, so that a flight does not depend on the computer's speed."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        mixer: str = "model",
        *,
        script: Path | None = None,
        attended: bool = False,
        markers: MarkerMap | None = None,
        game: Game | None = None,
    ) -> None:
        super().__init__(scenario, seed, open_mixer(mixer), script, attended, markers, game)
        self.stalled: set[str] = set()  # tasks that are not being run
        self._computing = scenario.sim.computing
        self._vision_free_s = -math.inf
        self._recorded_truth = 0
        self._sensed: deque[Stamped] = deque(maxlen=_DEVICE_BUFFER)
        self.cpu_s: defaultdict[str, float] = defaultdict(float)  # of the flight code, by task
        self._queues: dict[str, deque[Sample | DeviceError]] = {
            name: deque(maxlen=2 if name == "camera" else _DEVICE_BUFFER) for name in self._devices
        }
        sources = {name: partial(self._delivered, name) for name in self._devices}
        devices = simulated_devices(sources, lambda: _Port(self.world))
        devices.open()
        self.core = Core(self.header, devices)
        self._resources.callback(self.core.close)
        self._briefing = Briefing(self.core)
        team = None
        if self.game.link:
            keyed = replace(self.programme, fleet_key=_FLEET_KEY)
            boot = int(stream(self.game.seed, "boot").integers(1, 2**63))
            team = Teamwork(self.header.settings, keyed, self.game.link, boot)
        address = self.address if self._free else None
        self.host = MissionHost(self.header, self.programme, address, team=team)
        self._resources.callback(self.host.close)
        self._script_patience_s = _SCRIPT_START_S
        self._every("fusion", core.FUSION_HZ, partial(self._timed, "fusion", self.core.fuse))
        self._every("control", CONTROL_HZ, self._control)
        self._every(
            "link", core.LINK_HZ, partial(self._timed, "link", self.core.link), core.LINK_LAG_S
        )
        self._every("checks", core.CHECK_HZ, partial(self.core.check, host=Host()))
        if devices.sensors:
            self._every("range", core.SENSORS_HZ, self.core.poll_sensors)

    def run_on(self) -> None:
        self.world.timeline.run_until(self.world.timeline.t_s + _STRIDE_S)
        for message in (*drain(self.core.records), *self.truth[self._recorded_truth :]):
            self.record(message)
            if isinstance(message, Event):
                self._hear([message])
        self._recorded_truth = len(self.truth)

    def _finish(self, verdict: Verdict) -> None:
        self.record(verdict)

    def _every(
        self, task: str, rate_hz: float, step: Callable[[float], object], offset_s: float = 0.0
    ) -> None:
        def run(t_s: float) -> None:
            if task not in self.stalled:
                step(t_s)

        self.world.timeline.every(1 / rate_hz, run, offset_s)

    def _timed(self, task: str, step: Callable[[Given], Result], given: Given) -> Result:
        began_s = time.thread_time()
        result = step(given)
        self.cpu_s[task] += time.thread_time() - began_s
        return result

    def _delivered(self, device: str) -> list[Sample | DeviceError]:
        return list(drain(self._queues[device]))

    def _deliver(self, device: str, sample: Sample | DeviceError) -> None:
        if device in self._queues:
            self._queues[device].append(sample)
        elif not isinstance(sample, DeviceError):
            self._sensed.append(sample)
        if device == "camera":
            self.world.timeline.at(self._vision_free_s, self._see)

    def _see(self, t_s: float) -> None:
        """A busy vision task skips to the newest frame."""
        idle = t_s >= self._vision_free_s and "vision" not in self.stalled
        if idle and (frame := self.core.capture(t_s, 0.0)):
            self._vision_free_s = t_s + self._computing.vision_s
            self._timed("vision", self.core.see, frame)

    def _answer(self, answer: Answer) -> None:
        self.host.take_from_operator(answer)

    def _wait_for_script(self) -> None:
        """One that stays away longer sleeps or has hung, and time then passes as it would."""
        if (script := self._script) is None:
            return
        script.start_when_ready()
        until_s = time.monotonic() + self._script_patience_s
        while not self.host.wait_for_script(1 / CONTROL_HZ):
            if script.status is not None or time.monotonic() > until_s:
                self._script_patience_s = 0.0
                return
        self._script_patience_s = _SCRIPT_THINKING_S

    def _control(self, t_s: float) -> None:
        outputs = self._timed("control", self.core.decide, t_s)
        state = next(output for output in outputs if isinstance(output, PilotState))
        said = []
        if "mission" not in self.stalled:
            self._wait_for_script()
            self.host.simulated_operator = self.game.attended and not self._attended
            news = [*drain(self._sensed), *self._briefing.news(state)]
            said = self._timed("mission", self.host.step, news)
            self._briefing.heed(said)
        self._hear([*(message for message in said if isinstance(message, TOLD)), state])

        def publish(_: float) -> None:
            self.core.publish(outputs)

        self.world.timeline.at(t_s + self._computing.control_s, publish)
