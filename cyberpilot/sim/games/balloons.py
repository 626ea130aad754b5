"""Balloons on poles in a netted field, among things of their colour that are not to be touched."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import cv2
import numpy as np
from pydantic import Field

from cyberpilot.config.colour import write_colour
from cyberpilot.config.contests.balloons import Arena
from cyberpilot.config.section import NonNegative, Number, Section, Share, Whole
from cyberpilot.errors import InputError
from cyberpilot.geometry.fence import Point
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import vec3
from cyberpilot.messages import Frame, PilotState
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.props import netted_field as props
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.world import Reading, World

_FROM_NET_M = 8.0  # plain GNSS cannot safely take the vehicle much nearer
_APART_M = 6.0
_HOME_M = 7.0  # a plain fix wanders this far between take-off and landing once in 250 flights
_HEADING_ERROR_DEG = 3.0
_ABOVE_M, _OVER_M = 1.0, 4.0  # the search height: at most, and to pass over an obstacle
_TRIES = 2000
_EVENING = np.array((0.4, 0.55, 0.9))  # what is left of blue, green and red
_AWAY = Pose((0.0, 0.0, -50.0))
_MAP_CELL_M = 0.4


class BalloonsTable(Section):
    balloons: Annotated[Whole, Field(ge=1, le=20)] = 5
    distractors: Annotated[Whole, Field(ge=0, le=50)] = 9
    """Sheets, crates and balls on the ground, in about the balloons' colour."""
    speed_m_s: Annotated[Number, Field(ge=0.5, le=8)] = 4.0
    """Of the search."""
    obstacle: Literal["none", "tower", "wall"] = "none"
    """On the first lane. Either fits a depth camera. The wall spans the field."""
    evening_at_s: NonNegative | None = None
    """From then on, the light is low and red."""
    tough_share: Share = 0.0
    """Of the balloons, which outlast their first touch."""


class Balloons(Game):
    Table = BalloonsTable
    MOST_MEDIANS: ClassVar = {"duration_s": 240.0}

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        table, rng = self.table, self.rng
        self._half_m = x, y = np.array(scenario.arena.size_m[:2]) / 2
        if min(x, y) <= _FROM_NET_M + 1:
            raise InputError("The field has no room for balloons. Raise arena.size_m.")
        corners_m = ((-x, -y), (x, -y), (x, y), (-x, y))
        self._arena = arena = Arena(
            contest="balloons",
            field_m=corners_m,
            balloons=table.balloons,
            speed_m_s=table.speed_m_s,
        )
        self._taken_m: list[Point] = [scenario.arena.start_m]
        obstacles = props.obstacles(table.obstacle, arena, scenario, seed)
        self._obstacle_x_m = [box.pose.position_m[0] for box in obstacles]
        places_m = [self._free_place_m() for _ in range(table.balloons)]
        side = rng.choice((-1, 1))
        places_m.append((spread(rng, x - _FROM_NET_M), side * (y + rng.uniform(2, 5))))
        self._balloons = [props.Balloon(arena, place_m, rng) for place_m in places_m]
        self._tough = set(range(round(table.tough_share * table.balloons)))
        self._burst_s: dict[int, float] = {}
        self._touching: set[int] = set()
        self.harmless = set(range(len(places_m)))
        shapes = [
            *(balloon.shape for balloon in self._balloons),
            *(balloon.pole for balloon in self._balloons),
            *(props.distractor(i, self._free_place_m(), rng) for i in range(table.distractors)),
            *obstacles,
            *props.surroundings(scenario.arena, seed),
        ]
        self._least_m = {"pole": math.inf, "net": math.inf}
        self._contact, self._highest_m = False, 0.0
        self.scenario = replace(self._set_up(scenario), props=tuple(shapes))
        self.write_arena(arena)
        write_colour(self.folder / arena.colour_file, props.clicked_colour(scenario, seed))

    def start(self, world: World) -> None:
        super().start(world)
        self._dusk, self._noise = stream(self.seed, "evening"), np.zeros(0, np.int16)
        if self.table.evening_at_s is not None:
            world.tampering["camera"] = self._in_the_evening

    def observe(self, state: PilotState | None) -> None:
        vehicle, scene, arena = self.world.vehicle, self.world.arena.scene, self._arena
        pose, radius_m = vehicle.pose, self.scenario.sim.body.radius_m
        body_m, tip_m = np.array(pose.position_m), np.array(pose.apply((arena.tip_m, 0.0, 0.0)))
        to_net_m = (self._half_m - np.abs([body_m[:2], tip_m[:2]])).min(axis=1) - (radius_m, 0)
        self._highest_m = max(self._highest_m, pose.position_m[2])
        self._keep_off("net", float(to_net_m.min()))
        if scene.clearance(vec3(tip_m), 0.0, self.harmless) <= 0:
            self._touch("Its tip touched a pole or an obstacle")
        for index, balloon in enumerate(self._balloons):
            self._keep_off("pole", balloon.to_pole_m(pose.position_m) - radius_m)
            if index in self._burst_s:
                continue
            centre_m = balloon.centre_m(vehicle.t_s)
            scene.move(index, Pose(centre_m))
            if math.dist(centre_m, tip_m) < balloon.radius_m:
                self._prick(index)
            elif math.dist(centre_m, body_m) < balloon.radius_m + radius_m:
                self._touch("Its airframe touched a balloon")
            elif index in self._touching and math.dist(centre_m, tip_m) > 3 * balloon.radius_m:
                self._tough.discard(index)

    def score(self) -> Metrics:
        vehicle, wanted = self.world.vehicle, self.table.balloons
        burst = sum(index < wanted for index in self._burst_s)
        home_m = math.dist(vehicle.pose.position_m[:2], self.scenario.arena.start_m)
        if burst < wanted:
            self.faults.append(f"It burst {burst} of {wanted} balloons.")
        if self._highest_m > self._arena.height_m + (
            _ABOVE_M if self.table.obstacle == "none" else _OVER_M
        ):
            self.faults.append(f"It flew {self._highest_m:.1f} m high.")
        if not vehicle.on_ground or home_m > _HOME_M:
            self.faults.append(f"It did not land at home, but ended {home_m:.1f} m from it.")
        return {
            "score": burst,
            "last_balloon_s": max(self._burst_s.values(), default=None),
            "highest_m": self._highest_m,
            "from_home_m": home_m,
            "pole_clearance_m": self._least_m["pole"],
            "net_clearance_m": self._least_m["net"],
        } | ({"contacts": 1} if self._contact else {})

    def _set_up(self, scenario: Scenario) -> Scenario:
        """The crew tells it roughly which way it stands."""
        layout, settings, sim = scenario.arena, scenario.settings, scenario.sim
        heading_deg = layout.start_heading_deg + spread(self.rng, layout.start_heading_spread_deg)
        told_deg = heading_deg + self.rng.normal(0, _HEADING_ERROR_DEG)
        settings = settings.changed(
            localisation={
                "start_heading_deg": float(told_deg),
                "start_heading_error_deg": _HEADING_ERROR_DEG,
            }
        )
        if self.table.obstacle != "none":
            sim = sim.changed(depth={"fitted": True})
        if sim.depth.fitted and settings.navigation.size_m is None:
            x, y = (2 * (self._half_m - self._arena.keep_off_m)).tolist()
            size_m = (x, y, self._arena.height_m + 4)
            settings = settings.changed(navigation={"size_m": size_m, "cell_m": _MAP_CELL_M})
        fixed = {"start_heading_spread_deg": 0.0, "random_heading": False}
        layout = layout.model_copy(update={"start_heading_deg": heading_deg, **fixed})
        return replace(scenario, arena=layout, settings=settings, sim=sim)

    def _free_place_m(self) -> Point:
        for x, y in self.rng.uniform(-1, 1, (_TRIES, 2)) * (self._half_m - _FROM_NET_M):
            apart = all(math.dist((x, y), other) > _APART_M for other in self._taken_m)
            if apart and all(abs(x - wall_m) > _APART_M for wall_m in self._obstacle_x_m):
                self._taken_m.append((float(x), float(y)))
                return self._taken_m[-1]
        raise InputError("The field is too full. Lower game.balloons or game.distractors.")

    def _prick(self, index: int) -> None:
        self._touching.add(index)
        if index >= self.table.balloons:
            self._touch("It burst the balloon outside the fence")
        if index not in self._tough:
            self._burst_s[index] = self.world.vehicle.t_s
            self.world.arena.scene.move(index, _AWAY)

    def _keep_off(self, what: str, gap_m: float) -> None:
        self._least_m[what] = min(self._least_m[what], gap_m)
        if gap_m <= 0:
            self._touch(f"It touched the {what}")

    def _touch(self, what: str) -> None:
        if not self._contact:
            self._contact = True
            self.faults.insert(0, f"{what} at {self.world.vehicle.t_s:.1f} s.")

    def _in_the_evening(self, delivered_s: float, sample: Sample) -> Reading:
        """The sensor's noise does not dim with the light."""
        if not isinstance(sample, Frame) or sample.t_s < self.table.evening_at_s:
            return delivered_s, sample
        shape, size = sample.image.shape, sample.image.size
        if len(self._noise) < size:  # drawn once, and read from a new place for each frame
            lacking = self.scenario.sim.camera.noise_grey * math.sqrt(1 - _EVENING.min() ** 2)
            self._noise = np.rint(self._dusk.normal(0, lacking, 2 * size)).astype(np.int16)
        noise = self._noise[self._dusk.integers(size) :][:size].reshape(shape)
        dimmed = cv2.transform(sample.image, np.diag(_EVENING))
        image = np.asarray(cv2.add(dimmed, noise, dtype=cv2.CV_8U), np.uint8)
        return delivered_s, replace(sample, image=image)


GAME = Balloons
