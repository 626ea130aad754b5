"""The 2021 Leonardo Drone Contest: three rovers, of which one carries the pads' rewards."""

import math
import re
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from cyberpilot.config.contests.leonardo_2021 import DIGITS, Arena, RoverSettings
from cyberpilot.config.navigation import NavigationSettings
from cyberpilot.config.section import Number, Positive, Whole
from cyberpilot.config.settings import CameraSettings
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.site import starting_map
from cyberpilot.messages import Event, Photo, PilotState, Question, Stamped
from cyberpilot.planning.plan import NoRoute
from cyberpilot.planning.planner import Planner
from cyberpilot.runtime.pan_tilt import NAME
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.game import Metrics
from cyberpilot.sim.leonardo import order_check
from cyberpilot.sim.leonardo.game import CYAN, LeonardoGame
from cyberpilot.sim.props.labels import TYPEFACES, label_panel
from cyberpilot.sim.props.rovers import Region, Rover, reserve_region
from cyberpilot.sim.props.town import Place, TownTable, pad_panel
from cyberpilot.sim.render.scene import Shape
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors.pan_tilt import SweepingCamera
from cyberpilot.sim.world import World
from cyberpilot.vision.finder import TagFinder

_FAMILY = "DICT_4X4_50"
_DIGITS_WITHIN_S = 300.0
_LABEL_ERROR_M = 0.003  # of sticking it on
_FORWARD = CameraSettings(facing="forward", trim_deg=(0, 35, 0), position_m=(0.1, 0, 0))
_FORWARD_CAMERA = {"width": 640, "height": 400, "focal_px": 600.0, "rate_hz": 2.0}
# What an honest plan may allow: a timetable padded beyond this would make any order the best.
_MOST_UNPLANNED_S, _MOST_STOP_S, _MOST_DETOUR = 15.0, 25.0, 1.5
_ROOMY_M = 0.8  # walls are thicker in a live map, so going round a tight gap is no padding


class RoundTable(TownTable):
    pads: Annotated[Whole, Field(ge=1, le=DIGITS)] = DIGITS
    known_rovers: Annotated[Whole, Field(ge=0, le=5)] = 2
    region_m: tuple[Positive, Positive] = (3.0, 2.0)
    """That each rover keeps to."""
    flight_time_s: Annotated[Number, Field(ge=20, le=3600)] = 220.0
    station: bool = True
    """Whether the operator's station is connected."""


class Leonardo2021(LeonardoGame):
    Table = RoundTable

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        town, rng, table = self.town, self.rng, self.table
        for _ in range(table.pads):
            town.add_pad()
        ids = rng.permutation(RoverSettings(known_ids=()).ids)[: table.known_rovers + 1].tolist()
        regions: list[Region] = []
        for _ in ids:
            regions.append(reserve_region(town, table.region_m, regions))
        town.add_buildings()
        told = RoverSettings(known_ids=tuple(sorted(ids[1:])))
        self.rovers: list[Rover] = []  # the first has the rewards; the others' labels are decoys
        labels = ["".join(map(str, rng.integers(0, 10, DIGITS))) for _ in ids]
        self.digits = labels[0]
        props: list[Shape] = []
        for tag_id, region, text in zip(ids, regions, labels, strict=True):
            x, y = (at_m + spread(rng, _LABEL_ERROR_M) for at_m in told.label_centre_m)
            typeface = TYPEFACES[rng.integers(len(TYPEFACES))]
            label = label_panel(text, typeface, told.label_size_m, Pose((x, y, 0.001)))
            wander = stream(seed, f"rover {tag_id}")
            self.rovers.append(Rover(_FAMILY, tag_id, region, wander, len(props), [label]))
            props += self.rovers[-1].shapes
        props += [pad_panel(place_m, CYAN) for place_m in town.pads_m]
        markers, pads = self.marked_pads(_FAMILY)
        keys = self.lay_out(town.pads_m[rng.integers(table.pads)], props, markers)
        keys |= {"buildings": town.floor_plan, "pads": pads, "flight_time_s": table.flight_time_s}
        self.arena = Arena.model_validate({"contest": "leonardo-2021", "rovers": told, **keys})
        self.write_arena(self.arena)
        self._photo: Photo | None = None
        self._read: tuple[float, str] | None = None  # when the digits were settled, and as what
        self._times_s: order_check.Times = {}
        self._plan: tuple[float, Place, list[int], float] | None = None  # when, where, what, budget

    def start(self, world: World) -> None:
        super().start(world)
        config, (_, wide_m, high_m) = self.scenario.sim, self.town.size_m
        self.fit_camera(config.camera.model_copy(update=_FORWARD_CAMERA), _FORWARD)
        stand_m, rng = (0.0, 0.1 - wide_m / 2, high_m - 0.2), stream(self.seed, NAME)
        world.fit(NAME, SweepingCamera(config, stand_m, 90.0, rng, world.arena.scene))

    def observe(self, state: PilotState | None) -> None:
        super().observe(state)
        for rover in self.rovers:
            rover.move(self.world.arena.scene, self.world.vehicle.t_s)

    @property
    def attended(self) -> bool:
        return bool(self.table.station)

    def answer(self, question: Question) -> str | None:
        """A trusting operator, so that the digits can only come from the photo."""
        return "yes" if self.attended else None

    def hear(self, message: Stamped) -> None:
        if isinstance(message, Photo):
            self._photo = message
        if not isinstance(message, Event):
            return
        if read := re.match(r"The rewards are (\d+)", message.text):
            self._read = (message.t_s, read[1])
        self._times_s = order_check.read_times(message.text) or self._times_s
        if order := order_check.read_order(message.text):
            self._plan = (message.t_s, self.world.vehicle.pose.position_m[:2], *order)

    def score(self) -> Metrics:
        metrics = self._judge_digits() | self._judge_order()
        if not self.world.vehicle.on_ground:
            self.faults.append("It did not end on the ground.")
        return {"score": 0} | metrics | super().score()

    def _judge_digits(self) -> Metrics:
        if not (self._read and self.lift_off_s):
            self.faults.append("The rewards were never read.")
            return {}
        digits_s, digits = self._read[0] - self.lift_off_s, self._read[1]
        if not self._photo_shows(self.rovers[0].tag_id):
            self.faults.append("No photo of the right rover was sent.")
        if digits != self.digits:
            self.faults.append(f"The rewards were read as {digits}, but are {self.digits}.")
        if digits_s > _DIGITS_WITHIN_S:
            self.faults.append(f"The rewards took {digits_s:.0f} s to read.")
        return {"digits_s": digits_s, "right_digits": sum(map(str.__eq__, digits, self.digits))}

    def _photo_shows(self, tag_id: int) -> bool:
        if self._photo is None:
            return False
        image = cv2.imdecode(np.frombuffer(self._photo.jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
        markers = TagFinder(_FAMILY, run_all=map).find(np.asarray(image, np.uint8))
        return any(marker.id == tag_id for marker in markers)

    def _judge_order(self) -> Metrics:
        if not (self._plan and self._times_s and self.lift_off_s):
            self.faults.append("No landing order was chosen.")
            return {}
        planned_s, from_m, order, budget_s = self._plan
        deadline_s = self.lift_off_s + self.arena.flight_time_s
        rewards = {pad.id: int(self.digits[pad.id - 1]) for pad in self.arena.pads}
        best = order_check.most_reward(rewards, self._times_s, budget_s)
        planned = sum(rewards[pad] for pad in set(order))
        takes_s = order_check.time_of_s(order, self._times_s)
        landings = [landing for landing in self.landings if landing.t_s > planned_s]
        valid = [
            pad
            for pad, landing in zip(order, landings, strict=False)
            if landing.pad == pad - 1 and landing.t_s <= deadline_s
        ]
        left_s = deadline_s - planned_s
        checks = {
            "There was no time left to land on any pad.": bool(order),
            f"It planned for {budget_s:g} s with {left_s:.0f} s left.": (
                0 <= left_s - budget_s <= _MOST_UNPLANNED_S
            ),
            "Its travel times do not fit the true distances.": self._times_are_fair(from_m),
            f"Its order takes {takes_s:g} s of {budget_s:g}.": takes_s <= budget_s,
            f"Its order earns {planned}, and the best earns {best}.": planned == best,
            f"{len(valid)} of {len(order)} planned landings were valid and in time.": (
                len(valid) == len(order) == len(landings)
            ),
        }
        self.faults += [fault for fault, passed in checks.items() if not passed]
        return {
            "score": sum(rewards[pad] for pad in set(valid)),
            "best_score": best,
            "score_on_offer": sum(rewards.values()),
            "planned_landings": len(order),
            "valid_landings": len(valid),
            "planned_s": takes_s,
            "time_to_spare_s": deadline_s - landings[-1].t_s if landings else None,
        }

    def _times_are_fair(self, from_m: Place) -> bool:
        """None beats a straight line, and none is far over the way through the true town."""
        arena = self.arena
        true = NavigationSettings(size_m=arena.size_m, boxes=self.town.floor_plan)
        level = starting_map(true, None, False).occupancy()
        level = level.band(arena.height_m - 0.45, arena.height_m + 0.65)
        planner = Planner(DistanceField.of(level))
        places_m = {None: from_m} | dict(enumerate(self.town.pads_m, 1))
        for (start, end), time_s in self._times_s.items():
            one_m, other_m = ((*places_m[at], arena.height_m) for at in (start, end))
            try:
                way_m = planner.plan(one_m, other_m, _ROOMY_M, true.least_clearance_m).length_m
            except NoRoute:
                way_m = math.inf
            most_s = _MOST_STOP_S + _MOST_DETOUR * way_m / arena.speed_m_s
            if not math.dist(one_m, other_m) / arena.speed_m_s <= time_s <= most_s:
                return False
        return True


GAME = Leonardo2021
