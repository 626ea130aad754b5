"""Leonardo 2020: an unknown town with QR pads and coloured poles, flown twice."""

import copy
import math
import string
from typing import Annotated, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from cyberpilot.config.contests.leonardo_2020 import Arena, Pole
from cyberpilot.config.section import Positive, Share, Whole
from cyberpilot.config.settings import CameraSettings
from cyberpilot.errors import InputError
from cyberpilot.files.writing import write_bytes
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.files.saved import load_map
from cyberpilot.messages import PilotState
from cyberpilot.runtime.programme import NO_MARKERS
from cyberpilot.sim.chance import spread
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.leonardo.floor_seen import FloorSeen
from cyberpilot.sim.leonardo.game import BLUE, MARKER_M, LeonardoGame
from cyberpilot.sim.props.town import PAD_M, Count, Place, Town, TownTable, pad_panel
from cyberpilot.sim.render.scene import Cylinder, Panel, Shape, tag_panel
from cyberpilot.sim.render.textures import Material
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.world import World
from cyberpilot.vision.qr import code_cells

_PAINTS = {  # blue, green and red
    "red": (32.0, 28.0, 200.0),
    "yellow": (25.0, 195.0, 220.0),
    "green": (45.0, 160.0, 25.0),
    "cyan": (200.0, 185.0, 20.0),
    "blue": (195.0, 55.0, 22.0),
    "magenta": (170.0, 25.0, 195.0),
}
_POLE_M, _POLE_ERROR_M = 0.25, 0.03  # its diameter, and how far from its given place it may stand
_FORWARD = {"width": 400, "height": 200, "focal_px": 240.0, "colour": True, "rate_hz": 2.0}
_QUIET_MODULES = 4
_START_ROOM_M = 0.9
_TOWNS, _TRIES = 50, 2000


class Table2020(TownTable):
    pads: Annotated[Whole, Field(ge=1, le=100)] = 10
    landings: Count = 5
    """In the second flight. With none, there is no second flight."""
    banners: Count = 4
    """Upright stripes in the poles' colours, on buildings."""
    least_seen_share: Share = 0.95
    explore_within_s: Positive = 900.0
    flight_height_m: Positive = 2.2
    speed_m_s: Positive = 1.2

    @model_validator(mode="after")
    def _has_the_pads(self) -> Self:
        if self.landings > self.pads:
            raise ValueError("landings is more than pads. Lower it")
        return self


class Leonardo2020(LeonardoGame):
    Table = Table2020

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        x, y = (side_m / 2 - _POLE_M / 2 - _POLE_ERROR_M for side_m in scenario.arena.size_m[:2])
        places_m = ((-x, -y), (0.0, -y), (x, -y), (x, y), (0.0, y), (-x, y))
        self._poles = [
            Pole.model_validate({"colour": colour, "position_m": np.round(at_m, 3).tolist()})
            for colour, at_m in zip(_PAINTS, places_m, strict=True)
        ]
        self._start_m = self._build()
        letters = list(string.ascii_uppercase + string.digits)
        self.texts: list[str] = []
        while len(self.texts) < self.table.pads:
            text = "".join(self.rng.choice(letters, self.rng.integers(4, 13)))
            self.texts += [text] * (text not in self.texts)
        self._props = [*self._pad_props(), *self._pole_props(), *self._banner_props()]
        self.order: list[int] = []  # the pads to land on, in the second flight
        self._first: Metrics = {}
        self._brief()

    def start(self, world: World) -> None:
        super().start(world)
        self.fit_camera(self.scenario.sim.camera.model_copy(update=_FORWARD), CameraSettings())
        self._floor = FloorSeen(self.scenario, world.arena.scene)

    def observe(self, state: PilotState | None) -> None:
        super().observe(state)
        if not self.order:
            self._floor.look(self.world.vehicle.t_s, self.world.vehicle.pose)

    def score(self) -> Metrics:
        if self.order:
            return self._first | super().score() | self._score_landings()
        self._first = self._score_exploration()
        return self._first

    def sequel(self) -> Game | None:
        """The same town on the next day: the vehicle is set down anew, and keeps only its file."""
        if self.order or not self.table.landings:
            return None
        second = copy.copy(self)
        LeonardoGame.__init__(second, self.scenario, self.seed)
        second.town, second.rng = self.town, self.rng
        second.order = self.rng.permutation(len(self.texts))[: self.table.landings].tolist()
        second._brief()
        name = self._arena.saved_map
        write_bytes(second.folder / name, (self.folder / name).read_bytes())
        return second

    def _brief(self) -> None:
        known = self.lay_out(self._start_m, self._props, NO_MARKERS)
        self._arena = Arena.model_validate(
            known
            | {
                "contest": "leonardo-2020",
                "height_m": self.table.flight_height_m,
                "speed_m_s": self.table.speed_m_s,
                "poles": self._poles,
                "pad_count": len(self.texts),
                "land_on": [self.texts[index] for index in self.order],
            }
        )
        self.write_arena(self._arena)

    def _score_exploration(self) -> Metrics:
        path, table, vehicle = self.folder / self._arena.saved_map, self.table, self.world.vehicle
        saved = load_map(path).notes["pads"] if path.exists() else {}
        true_m = dict(zip(self.texts, self.town.pads_m, strict=True))
        errors_m = [math.dist(saved[text], true_m[text]) for text in saved if text in true_m]
        found = sum(error_m <= PAD_M / 2 for error_m in errors_m)
        share, flown_s = self._floor.share, vehicle.t_s - (self.lift_off_s or vehicle.t_s)
        for wrong, fault in (
            (found < len(true_m), f"It found and placed {found} of {len(true_m)} pads."),
            (len(errors_m) < len(saved), "It saved a pad that is not there."),
            (share < table.least_seen_share, f"It saw {100 * share:.1f} % of the floor."),
            (flown_s > table.explore_within_s, f"It explored for {flown_s:.0f} s."),
            (not vehicle.on_ground, "The first flight did not end on the ground."),
        ):
            self.faults += [fault] * wrong
        return {
            "floor_seen_share": share,
            "pads_found": found,
            "worst_pad_error_m": max(errors_m, default=None),
            "exploration_s": flown_s,
            "score": 0,
        }

    def _score_landings(self) -> Metrics:
        """The contest counted valid landings in a row."""
        made = [landing.pad for landing in self.landings]
        pairs = enumerate(zip(self.order, [*made, *[None] * len(self.order)], strict=False))
        valid = next((n for n, (wanted, pad) in pairs if pad != wanted), len(self.order))
        if made != self.order:
            self.faults.append(
                f"Of {len(made)} landings, {valid} were valid and in order, for {len(self.order)}."
            )
        flown_s = self.world.vehicle.t_s - (self.lift_off_s or self.world.vehicle.t_s)
        return {"valid_landings": valid, "landings_s": flown_s, "score": valid}

    def _build(self) -> Place:
        """Fills the town, and returns the start."""
        for _ in range(_TOWNS):
            town = self.town = Town(self.table, self.scenario.arena.size_m, self.rng)
            for pole in self._poles:
                town.keep_clear(shapely.Point(pole.position_m).buffer(self.table.gap_m + _POLE_M))
            town.add_buildings()
            places_m: list[Place] = []
            for _ in range(_TRIES):
                at_m = town.anywhere()
                others_m = (*places_m, *(pole.position_m for pole in self._poles))
                apart = all(math.dist(at_m, other_m) >= 2 * PAD_M for other_m in others_m)
                if apart and town.room_m(at_m) >= _START_ROOM_M:
                    if len(places_m) == self.table.pads:
                        town.pads_m += places_m
                        return at_m
                    places_m.append(at_m)
        raise InputError("The arena has no room for so many pads. Lower game.pads.")

    def _pad_props(self) -> list[Shape]:
        props: list[Shape] = []
        for text, place_m in zip(self.texts, self.town.pads_m, strict=True):
            cells = code_cells(text, _QUIET_MODULES)
            turn = rotations.from_yaw(int(self.rng.integers(4)) * math.pi / 2)
            modules = len(cells) - 2 * _QUIET_MODULES
            code = tag_panel(cells, modules, MARKER_M, Pose((*place_m, 0.0), turn))
            props += (pad_panel(place_m, BLUE), code)
        return props

    def _pole_props(self) -> list[Shape]:
        high_m, props = self.town.size_m[2], []
        for pole in self._poles:
            x, y = (at_m + spread(self.rng, _POLE_ERROR_M) for at_m in pole.position_m)
            paint = Material(colour=_PAINTS[pole.colour])
            props.append(Cylinder(_POLE_M / 2, high_m, paint, Pose((x, y, high_m / 2))))
        return list(props)

    def _banner_props(self) -> list[Shape]:
        props: list[Shape] = []
        for box in sorted(self.town.buildings, key=lambda it: -it.size_m[2])[: self.table.banners]:
            quarter = int(self.rng.integers(4))
            out_m = box.size_m[1 - quarter % 2] / 2 + 0.002
            face = Pose((0.0, -out_m, 0.0), rotations.from_euler(math.pi / 2, 0, 0))
            pose = Pose(box.position_m, rotations.from_yaw(quarter * math.pi / 2)) @ face
            paint = Material(colour=_PAINTS[str(self.rng.choice(list(_PAINTS)))])
            props.append(Panel(self.rng.uniform(0.1, 0.4), box.size_m[2], paint, pose))
        return props


GAME = Leonardo2020
