"""One to three vehicles fetch still and moving discs from a windy field, and put them in a box."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.config.section import NonNegative, Number, Section, Share, Whole, check
from cyberpilot.messages import Magnet, MissionStatus, PilotState, Stage, Stamped
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.props.discs import BOX_M, MOVING_BGR, STILL_BGR, DiscField
from cyberpilot.sim.props.netted_field import surroundings
from cyberpilot.sim.radio import Radio
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors.gripper import MAGNET_M, Gripper
from cyberpilot.sim.world import World

NAMES = ("alfa", "bravo", "charlie")
APART_M = 2.0

_HEIGHTS_M = {1: (5.0,), 2: (4.0, 6.3), 3: (3.4, 5.7, 8.0)}
_STARTS_APART_M = 5.0
_ZONE_M = 5.0
_HIGHEST_FALL_M = 1.5
_DELIVERED_SHARE = 0.75
_HEADING_ERROR_DEG = 1.5
_SHOWN_M = 14.0  # farther from a vehicle, its camera sees nothing
_ORIGIN = (24.0, 54.0, 0.0)
_SEEDS_APART = 1_000_003


class PickingTable(Section):
    vehicles: Annotated[Whole, Field(ge=1, le=3)] = 3
    still: Annotated[Whole, Field(ge=0, le=50)] = 10
    moving: Annotated[Whole, Field(ge=0, le=20)] = 6
    large: Annotated[Whole, Field(ge=0, le=20)] = 3
    flight_s: Annotated[Number, Field(ge=90, le=3600)] = 1200.0
    failing_share: Share = 0.1
    """Of the grips."""
    lying_share: Share = 0.07
    """Of the time, in which the contact sensor says the opposite of the truth."""
    lost_share: Share = 0.0
    """Of the messages between vehicles."""
    partition_s: tuple[NonNegative, NonNegative] = (0.0, 0.0)
    """From the one time to the other, no vehicle hears any other."""


@dataclass
class Contest:
    """What the vehicles' games share."""

    arena: Arena  # as the crew measured it
    headings_deg: list[float]  # as they truly stand
    field: DiscField
    radio: Radio
    games: "list[PickAndPlace]"
    least_apart_m: float = math.inf


def lay_out(scenario: Scenario, seed: int) -> Contest:
    table, rng = scenario.game_table, stream(seed, "contest")
    assert isinstance(table, PickingTable)
    half_x, half_y = (side_m / 2 for side_m in scenario.arena.size_m[:2])
    box_m = (spread(rng, half_x / 5), spread(rng, half_y / 5))
    side = float(rng.choice((-1, 1)))
    places = range(table.vehicles)
    starts_m = [(side * (half_x - 4), _STARTS_APART_M * (place - 1.0)) for place in places]
    headings_deg = [spread(rng, 180) for _ in places]
    vehicles = [
        {
            "name": NAMES[place] if table.vehicles > 1 else "",
            "start_m": starts_m[place],
            "start_heading_deg": headings_deg[place] + spread(rng, _HEADING_ERROR_DEG),
            "height_m": _HEIGHTS_M[table.vehicles][place],
        }
        for place in places
    ]
    told = {
        "contest": "pick-and-place",
        "field_m": [(half_x * x, half_y * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))],
        "box_m": box_m,
        "box_height_m": BOX_M[2],
        "zone_m": _ZONE_M,
        "vehicles": vehicles,
        # The paints' own colours: the crew has not allowed for the day's light.
        "colours": [
            {"rgb": [round(level) for level in reversed(bgr)], "moves": bgr is MOVING_BGR}
            for bgr in (*STILL_BGR, MOVING_BGR)
        ],
        "discs": table.still + table.moving,
        "flight_s": table.flight_s,
        "magnet_m": MAGNET_M,
    }
    arena = check(Arena, told, "[game]")
    discs = DiscField(scenario.arena.size_m[:2], box_m, _ZONE_M, starts_m, rng)
    discs.lay_out(table.still, table.moving, table.large, scenario.rules.time_limit_s)
    radio, (from_s, until_s) = Radio(stream(seed, "radio"), table.lost_share), table.partition_s
    radio.cut = lambda sender, receiver, t_s: from_s <= t_s < until_s
    return Contest(arena, headings_deg, discs, radio, [])


class PickAndPlace(Game):
    """One vehicle's part. Each has its own airframe, sensors and gusts, in one mean wind."""

    Table = PickingTable
    LEAST_SUCCEEDED_SHARE = 1.0
    LEAST_RATIOS = (("touches", "attempts", 0.95),)

    def __init__(
        self, scenario: Scenario, seed: int, contest: Contest | None = None, place: int = 0
    ) -> None:
        super().__init__(scenario, seed + place * _SEEDS_APART)
        self.contest = contest = contest or lay_out(scenario, seed)
        self.attempts = self.touches = 0
        self._given, own = (scenario, seed), contest.arena.vehicles[place]
        stands = {"start_m": own.start_m, "start_heading_deg": contest.headings_deg[place]}
        settings = scenario.settings
        if own.name:
            peers = [
                {"name": other.name, "address": f"127.0.0.1:{7447 + number}"}
                for number, other in enumerate(contest.arena.vehicles)
                if other is not own
            ]
            keys = settings.fleet.model_dump(exclude_unset=True) | {
                "name": own.name,
                "peers": peers,
            }
            settings = settings.model_copy(update={"fleet": check(FleetSettings, keys, "[fleet]")})
            settings = settings.changed(localisation={"origin": _ORIGIN})
            self.link = contest.radio.link(own.name, lambda: self.world.timeline.t_s)
        self.scenario = replace(
            scenario,
            settings=settings,
            arena=scenario.arena.model_copy(update=stands),
            props=(*contest.field.shapes(), *surroundings(scenario.arena, self.seed)),
        )
        self.write_arena(contest.arena)
        self._drawn_m = [[puck.top_m(0.0), puck.support_m(0.0)] for puck in contest.field.pucks]
        self._touches_before: int | None = None  # at the start of the attempt under way

    def companions(self) -> list[Game]:
        places = range(1, self.table.vehicles)
        return [PickAndPlace(*self._given, self.contest, place) for place in places]

    def start(self, world: World) -> None:
        super().start(world)
        games, table = self.contest.games, self.table
        if games:
            world.vehicle.wind_m_s = games[0].world.vehicle.wind_m_s
        games.append(self)
        self.gripper = Gripper(
            self.contest.field, world.vehicle, self.rng, table.failing_share, table.lying_share
        )
        world.fit("gripper", self.gripper)
        camera = self.scenario.sim.camera
        late_s = (camera.readout_s + camera.exposure_s) / 2
        world.timeline.every(world.camera.period_s, lambda t_s: self._show(t_s - late_s), -1e-6)

    def hear(self, message: Stamped) -> None:
        if isinstance(message, Magnet):
            self.gripper.take(message)
        elif isinstance(message, MissionStatus):
            if self._touches_before is not None:
                self.touches += self.gripper.touches > self._touches_before
            begun = message.state == "servo" and message.stage is Stage.RUNNING
            self.attempts += begun
            self._touches_before = self.gripper.touches if begun else None

    def observe(self, state: PilotState | None) -> None:
        """Each pair is compared by the vehicle that is behind in time."""
        contest, vehicle = self.contest, self.world.vehicle
        for other in (game.world.vehicle for game in contest.games if game is not self):
            if other.t_s >= vehicle.t_s:
                apart_m = math.dist(other.pose_at(vehicle.t_s).position_m, vehicle.pose.position_m)
                contest.least_apart_m = min(contest.least_apart_m, apart_m)

    def _show(self, t_s: float) -> None:
        here_m, scene = self.world.vehicle.pose.position_m[:2], self.world.arena.scene
        self.gripper.follow()
        for index, puck in enumerate(self.contest.field.pucks):
            if puck is self.gripper.held:  # it may land with it
                self.harmless.add(2 * index)
            else:
                self.harmless.discard(2 * index)
            if not (puck.moves or puck.loose_m):
                continue
            now_m = (puck.top_m(t_s), puck.support_m(t_s))
            for part, (was_m, is_m) in enumerate(zip(self._drawn_m[index], now_m, strict=True)):
                nearest_m = min(math.dist(was_m[:2], here_m), math.dist(is_m[:2], here_m))
                if was_m != is_m and nearest_m < _SHOWN_M:
                    scene.move(2 * index + part, puck.poses(t_s)[part])
                    self._drawn_m[index][part] = is_m

    def score(self) -> Metrics:
        contest, pucks = self.contest, self.contest.field.pucks
        if self is not contest.games[0]:
            return {}
        limit_s = self.table.flight_s
        delivered = [p for p in pucks if p.delivered_s is not None and p.delivered_s <= limit_s]
        moving = sum(puck.moves for puck in delivered)
        if contest.least_apart_m < APART_M:
            self.faults.append(f"Two vehicles came within {contest.least_apart_m:.2f} m.")
        if (fall_m := contest.field.highest_fall_m) > _HIGHEST_FALL_M:
            self.faults.append(f"A disc was let fall from {fall_m:.1f} m.")
        if len(delivered) < _DELIVERED_SHARE * len(pucks):
            self.faults.append(f"Only {len(delivered)} of {len(pucks)} discs were delivered.")
        if self.table.moving and not moving:
            self.faults.append("No moving disc was delivered.")
        return {
            "score": len(delivered),
            "moving_delivered": moving,
            "in_box": sum(puck.in_box for puck in delivered),
            "least_separation_m": contest.least_apart_m if len(contest.games) > 1 else None,
            "attempts": sum(game.attempts for game in contest.games),
            "touches": sum(game.touches for game in contest.games),
            "grips": sum(game.gripper.grips for game in contest.games),
            "last_delivery_s": max((puck.delivered_s or 0.0 for puck in delivered), default=None),
        }


GAME = PickAndPlace
