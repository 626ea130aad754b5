"""Scenario files: an arena, its tags, a mission, the rules, and any settings that differ."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.mission import Mission, Step
from cyberpilot.config.section import Positive, Section, check
from cyberpilot.config.settings import Settings
from cyberpilot.config.tables import Table, load_settings
from cyberpilot.errors import InputError, suggest
from cyberpilot.estimation.choice import check_estimator
from cyberpilot.formats.marker_map_file import MarkerMapTable, read_marker_map
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.runtime.programme import NO_MARKERS, with_mission_file
from cyberpilot.sim.arena import ArenaSettings
from cyberpilot.sim.games import game_called
from cyberpilot.sim.render.scene import Shape
from cyberpilot.sim.settings import SimSettings

KIND = "scenario"
VERSION = 1

_FOLDER = Path(__file__).parent / "scenarios"
BUILT_IN = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


class Rules(Section):
    time_limit_s: Annotated[Positive, Field(le=4 * 3600)] = 300.0
    max_error_m: Positive = 0.5
    """From the reference at any moment, and from each goal on arrival."""
    landing_within_m: Positive | None = None
    """Of the start, or of the tag that it is to land on."""


class ScenarioTable(Settings):
    """The pilot's own settings stand at the top level, under their usual names."""

    sim: SimSettings = SimSettings()
    arena: ArenaSettings = ArenaSettings()
    markers: MarkerMapTable | None = None
    marker_file: str | None = None
    """Instead of `markers`: a marker map, named from the scenario's folder."""
    tag_size_m: Positive | None = None
    """For a `marker_file` from another tool that does not say."""
    tag_family: str | None = None
    """The same."""
    map_file: str | None = None
    """A map of the obstacles for the pilot. What is really there is `arena.boxes`."""
    mission: Mission = ()
    mission_file: str | None = None
    """Instead of `mission`: a QGroundControl .plan or .waypoints file."""
    arena_file: str | None = None
    """An arena file, named from the scenario's folder. Its mission takes the place of any steps."""
    game: Table | None = None
    """Has each seed lay out the arena, the tags and the mission. Its `name` says which way."""
    rules: Rules = Rules()

    @model_validator(mode="after")
    def _flyable(self) -> Self:
        tagless = self.game or self.localisation.roams or self.sim.gnss.receiver != "none"
        if sum(x is not None for x in (self.markers, self.marker_file)) not in (1, not tagless):
            raise ValueError("give either a [markers] table or a marker_file")
        if self.mission and self.mission_file:
            raise ValueError("give either [[mission]] tables or a mission_file")
        if self.arena_file and self.game:
            raise ValueError("a game writes its own arena file. Remove arena_file")
        if not (self.mission or self.mission_file or self.arena_file or self.game):
            raise ValueError("the mission has no steps. Add a [[mission]] table")
        flying = self.sim.human.engage_at_m is not None
        for number, step in enumerate(self.mission, 1):
            if step.do not in ("hold", "photo") and flying == (step.do == "take_off"):
                fix = "Remove it" if flying else "Take off first, or set sim.human.engage_at_m"
                place = "in the air" if flying else "on the ground"
                raise ValueError(f"mission[{number}] is a {step.do} {place}. {fix}")
            flying = {"take_off": True, "land": False, "return_home": False}.get(step.do, flying)
        for place_m in (self.arena.start_m, self.sim.human.engage_at_m or ()):
            if any(abs(x) >= side / 2 for x, side in zip(place_m[:2], self.arena.size_m)):  # noqa: B905
                raise ValueError(f"{list(place_m)} is outside the arena. Move it, or set size_m")
        return self


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: Settings
    sim: SimSettings
    arena: ArenaSettings
    markers: MarkerMap
    mission: tuple[Step, ...]
    rules: Rules
    map_file: Path | None = None
    game: str = ""
    game_table: Section | None = None
    warnings: tuple[str, ...] = ()
    props: tuple[Shape, ...] = ()  # a game adds these
    arena_file: Path | None = None

    def unturned(self) -> "Scenario":
        """For a person, a script or a mission's code, who know the map as the file has it."""
        return replace(self, arena=self.arena.model_copy(update={"random_heading": False}))


def load_scenario(name_or_path: str, assignments: Sequence[str] = ()) -> Scenario:
    """A built-in scenario or a TOML file, changed by `KEY=VALUE` assignments."""
    path = _find(name_or_path)
    file = load_settings(ScenarioTable, path, KIND, VERSION, assignments)
    if file.markers is not None:
        markers = file.markers.build()
    elif file.marker_file is not None:
        markers = read_marker_map(
            path.parent / file.marker_file, size_m=file.tag_size_m, family=file.tag_family
        )
    else:
        markers = NO_MARKERS
    settings, sim = _matched(file)
    check_estimator(settings)
    scenario = Scenario(path.stem, settings, sim, file.arena, markers, file.mission, file.rules)
    if file.mission_file:
        settings, steps, warnings = with_mission_file(settings, path.parent / file.mission_file)
        scenario = replace(scenario, settings=settings, mission=steps, warnings=warnings)
    if file.arena_file:
        scenario = replace(
            scenario.unturned(), mission=(), arena_file=path.parent / file.arena_file
        )
    if file.game is not None:
        keys = dict(file.game)
        name = str(keys.pop("name", "")).lower()
        table = check(game_called(name).Table, keys, f"{path} [game]")
        scenario = replace(scenario, game=name, game_table=table)
    return replace(scenario, map_file=path.parent / file.map_file if file.map_file else None)


def pilot_assignments(path: Path) -> list[str]:
    """The pilot's settings that an aircraft's settings file sets, to lay over a scenario."""
    pilot = set(Settings.model_fields)
    table = load_aircraft(path).model_dump(mode="json", include=pilot, exclude_unset=True)
    return list(_as_assignments(table, ""))


def _as_assignments(table: Table, prefix: str) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _as_assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={json.dumps(value)}"


def _find(name_or_path: str) -> Path:
    if name_or_path.lower() in BUILT_IN:
        return _FOLDER / f"{name_or_path.lower()}.toml"
    path = Path(name_or_path)
    if not (path.suffix or len(path.parts) > 1 or path.is_file()):
        raise InputError(
            f"'{name_or_path}' is neither a built-in scenario nor a file. "
            + suggest(name_or_path, BUILT_IN)
        )
    return path


def _matched(file: ScenarioTable) -> tuple[Settings, SimSettings]:
    """Unless the file says otherwise, the pilot is set up for the simulated flight controller."""
    controller = file.sim.flight_controller
    told = "profile" in file.sticks.model_fields_set
    profile = file.sticks.profile if told else controller.profile or file.sticks.profile
    sticks = file.sticks.model_copy(
        update={
            "profile": profile,
            "full_tilt_deg": file.sticks.full_tilt_deg or controller.full_tilt_deg,
            "full_yaw_rate_deg_s": file.sticks.full_yaw_rate_deg_s
            or controller.full_yaw_rate_deg_s,
        }
    )
    controller = controller.model_copy(update={"profile": controller.profile or profile})
    pilot = file.pilot_part().model_copy(update={"sticks": sticks})
    return pilot, file.sim.model_copy(update={"flight_controller": controller})
