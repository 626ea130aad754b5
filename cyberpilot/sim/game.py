"""What a seeded scenario adds to a flight: its layout, moving props, an operator and rules."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import tomlkit

from cyberpilot.config.arena import KIND, VERSION, ArenaTable, colour_sense
from cyberpilot.config.section import Section
from cyberpilot.config.settings import CameraSettings
from cyberpilot.files.writing import write_text
from cyberpilot.fleet.link import Link
from cyberpilot.geometry import mount
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import PilotState, Question, Stamped
from cyberpilot.missions.senses import View
from cyberpilot.sim import settings
from cyberpilot.sim.chance import stream
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors.camera import RenderedCamera
from cyberpilot.sim.world import World

Metrics = dict[str, float | None]


class Game:
    """This one adds nothing. A subclass sets `scenario` to what its seed lays out.

    It knows the truth. The pilot gets only what is in `scenario.settings`, and the arena file.
    """

    Table: ClassVar[type[Section]] = Section  # the keys of the scenario's [game] table
    # What `bench contest` asks of many seeds.
    LEAST_SUCCEEDED_SHARE: ClassVar[float] = 0.9
    MOST_MEDIANS: ClassVar[Mapping[str, float]] = {}  # by metric
    LEAST_RATIOS: ClassVar[tuple[tuple[str, str, float], ...]] = ()  # of one's sum to another's
    world: World

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        self.rng = stream(seed, "game")
        self.table: Any = scenario.game_table
        self.faults: list[str] = []
        self.colours = [colour_sense(scenario.settings.camera.facing)] * scenario.sim.camera.colour
        self.link: Link | None = None  # to the other vehicles
        self.harmless: set[int] = set()  # props that the referee lets the airframe near
        self._scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self._scratch.name)  # the aircraft's files; --out gets a copy

    def write_arena(self, arena: ArenaTable) -> None:
        """The pilot reads it back as an aircraft would."""
        table = {"kind": KIND, "version": VERSION} | arena.model_dump(
            mode="json", exclude_none=True
        )
        write_text(path := self.folder / "arena.toml", tomlkit.dumps(table))
        self.scenario = replace(self.scenario, arena_file=path)

    def start(self, world: World) -> None:
        """Before the first moment: fit further cameras, and set the props moving."""
        self.world = world

    def observe(self, state: PilotState | None) -> None:
        """At each control step."""

    def hear(self, message: Stamped) -> None:
        """What the mission says and shows: its status, photos and events."""

    def answer(self, question: Question) -> str | None:
        """The simulated operator's, a moment after it is asked. None leaves it unanswered."""
        return None

    @property
    def attended(self) -> bool:
        """Whether the simulated operator's station is connected."""
        return False

    def score(self) -> Metrics:
        """At the end. It may add to `faults`, of which the first is the verdict's reason."""
        return {}

    def companions(self) -> "list[Game]":
        """Further vehicles' parts, which are flown at the same time. This one scores for all."""
        return []

    def sequel(self) -> "Game | None":
        """A further flight, which this one's success leads to."""
        return None

    def close(self) -> None:
        self._scratch.cleanup()

    def fit_camera(self, camera: settings.Camera, mounting: CameraSettings) -> None:
        """A second one on the vehicle, whose pictures go to the mission."""
        world, config = self.world, self.scenario.sim.model_copy(update={"camera": camera})
        rng = stream(self.seed, "second camera")
        rendered = RenderedCamera(config, mounting, 0, rng, world.vehicle, world.arena.scene)
        self.colours += [colour_sense(mounting.facing)] * camera.colour
        world.fit(mounting.facing, _MissionCamera(rendered, mounting))


class _MissionCamera:
    def __init__(self, camera: RenderedCamera, mounting: CameraSettings) -> None:
        self.period_s = camera.period_s
        self._camera, self._name = camera, mounting.facing
        turn = mount.body_from_camera(mounting.facing, mounting.trim_deg)
        self._mount = Pose(mounting.position_m, turn)

    def read(self, t_s: float) -> tuple[float, View] | None:
        reading = self._camera.read(t_s)
        lens = self._camera.calibration
        return reading and (reading[0], View(self._name, reading[1], lens, self._mount))
