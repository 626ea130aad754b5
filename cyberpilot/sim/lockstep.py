"""The pilot's four tasks, run against the simulated world on its clock."""

import math
from collections.abc import Callable
from typing import Self

from cyberpilot.flightlog.records import Header, Truth, Verdict
from cyberpilot.flightlog.writer import Stamped
from cyberpilot.link.protocol import StatusReader, encode_command
from cyberpilot.messages import (
    Action,
    Command,
    DepthFrame,
    Detections,
    Event,
    Frame,
    ImuSample,
    Phase,
    PilotInput,
    PilotState,
    Tick,
)
from cyberpilot.missions.route import Route
from cyberpilot.pilot.commander import CONTROL_HZ
from cyberpilot.pilot.pilot import Pilot
from cyberpilot.sim.mixer import open_mixer
from cyberpilot.sim.referee import Referee
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import World
from cyberpilot.vision.finder import TagFinder

LINK_HZ = 2 * CONTROL_HZ
_LINK_LAG_S = 0.005  # after the control tick, so that a fresh command is usually waiting
_PICTURE_PERIOD_S = 3.0
_STRIDE_S = 0.1


class Lockstep:
    """One flight. `record` is called with everything that belongs in its log, in order."""

    def __init__(self, scenario: Scenario, seed: int, mixer: str = "model") -> None:
        settings = scenario.settings
        self.record: Callable[[Stamped], None] = lambda _: None
        self.truth: list[Truth] = []
        self.world = world = World(scenario, seed, open_mixer(mixer), self._on_sample)
        camera, markers = world.camera.calibration, world.arena.markers
        self.header = Header(settings, camera, markers, f"{scenario.name}, seed {seed}", True)
        self.route = Route(world.mission)
        self._computing = scenario.sim.computing
        self._pilot = Pilot(settings, camera, markers)
        self._finder = TagFinder(
            markers.family, settings.vision.decimation, min_contrast=settings.vision.min_contrast
        )
        self._referee = Referee(scenario, world.mission, world.vehicle, world.arena.scene)
        self._status_reader = StatusReader()
        self._command: Command | None = None
        self._vision_free_s = 0.0
        self._waiting_frame: Frame | None = None
        self._picture_t_s = -math.inf
        world.timeline.every(1 / CONTROL_HZ, self._control)
        world.timeline.every(1 / LINK_HZ, self._link, _LINK_LAG_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._finder.close()
        self.world.mixer.close()

    def fly(self, on_time: Callable[[float], None] = lambda _: None) -> Verdict:
        timeline = self.world.timeline
        while not (self.world.human.finished or self._referee.stopped):
            timeline.run_until(timeline.t_s + _STRIDE_S)
            on_time(timeline.t_s)
        verdict = self._referee.verdict()
        self.record(verdict)
        return verdict

    def _feed(self, message: PilotInput) -> None:
        self.record(message)
        self._pilot.handle(message)

    def _on_sample(self, t_s: float, sample: Sample) -> None:
        if isinstance(sample, ImuSample):
            self.world.timeline.at(t_s + self._computing.fusion_s, lambda _: self._feed(sample))
        elif isinstance(sample, Frame):
            self._waiting_frame = sample  # a busy vision task keeps only the newest
            self.world.timeline.at(max(t_s, self._vision_free_s), self._see)
        elif not isinstance(sample, DepthFrame):
            self.record(sample)

    def _see(self, t_s: float) -> None:
        if (frame := self._waiting_frame) is None or t_s < self._vision_free_s:
            return
        self._waiting_frame, self._vision_free_s = None, t_s + self._computing.vision_s
        detections = Detections(frame.t_s, self._finder.find(frame.image))
        self.world.timeline.at(self._vision_free_s, lambda _: self._feed(detections))
        if t_s - self._picture_t_s >= _PICTURE_PERIOD_S:
            self._picture_t_s = t_s
            self.record(frame)

    def _control(self, t_s: float) -> None:
        self.record(Tick(t_s))
        outputs = self._pilot.handle(Tick(t_s))
        for output in outputs:
            self.record(output)
            if isinstance(output, Event):
                self._referee.hear(output)
        command = next(output for output in outputs if isinstance(output, Command))
        self.world.timeline.at(t_s + self._computing.control_s, lambda _: self._publish(command))
        self._on_state(next(output for output in outputs if isinstance(output, PilotState)))

    def _publish(self, command: Command) -> None:
        self._command = command

    def _on_state(self, state: PilotState) -> None:
        if request := self.route.step(state):
            self._feed(request)
        if not self._referee.stopped:
            self.truth.append(self._referee.observe(state, self.route.index))
            self.record(self.truth[-1])
        forced_down = state.phase is Phase.LANDED and state.action is not Action.CARRY_ON
        self.world.human.mission_over = self.route.complete or forced_down

    def _link(self, t_s: float) -> None:
        mixer = self.world.mixer
        if self._command is not None:
            mixer.write(encode_command(self._command))
        for status in self._status_reader.feed(t_s, mixer.read()):
            self._feed(status)
            self.world.human.led = status.state
