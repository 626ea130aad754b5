"""From one end of a town to a pad at the other, past columns that its floor plan lacks."""

import math
from dataclasses import replace

import numpy as np

from cyberpilot.config.mission import Step
from cyberpilot.config.navigation import NavigationSettings
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.site import starting_map
from cyberpilot.messages import PilotState
from cyberpilot.planning.planner import Planner
from cyberpilot.planning.pruning import lengths
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.props.town import Count, Town, TownTable, pad_panel
from cyberpilot.sim.scenario import Scenario

_HEIGHT_M, _SPEED_M_S = 1.5, 1.0
_MARKER_M, _FAMILY, _CYAN = 0.5, "DICT_4X4_50", (200.0, 190.0, 40.0)
_FROM_THE_END_M = 1.3
_TOWNS, _TRIES = 300, 200


class CourseTable(TownTable):
    pads: Count = 2
    """Besides the two at the ends."""
    buildings: Count = 8
    columns: Count = 5


class ObstacleCourse(Game):
    Table = CourseTable

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        town = next(filter(None, (self._town() for _ in range(_TOWNS))), None)
        if town is None:
            raise InputError("No route has room for so many columns. Lower game.columns.")
        tags = {}
        for number, place_m in enumerate(town.pads_m):
            pose = Pose((*place_m, 0.0), rotations.from_yaw(0.0))
            tags[number] = MappedTag(number, _MARKER_M, pose)
        self.scenario = replace(
            scenario,
            settings=scenario.settings.changed(
                navigation={"size_m": town.size_m, "boxes": town.floor_plan}
            ),
            arena=scenario.arena.model_copy(
                update={"boxes": tuple(town.buildings), "start_m": town.pads_m[0]}
            ),
            markers=MarkerMap(_FAMILY, tags),
            mission=scenario.mission
            or (
                Step(do="take_off", height_m=_HEIGHT_M),
                Step(do="land", tag=1, speed_m_s=_SPEED_M_S),
            ),
            props=(*town.columns(seed), *(pad_panel(place_m, _CYAN) for place_m in town.pads_m)),
        )
        self._least_m = math.inf

    def observe(self, state: PilotState | None) -> None:
        clearance_m = self.world.arena.scene.clearance(self.world.vehicle.pose.position_m, 0.0)
        self._least_m = min(self._least_m, clearance_m - self.scenario.sim.body.radius_m)

    def score(self) -> Metrics:
        return {"least_clearance_m": self._least_m}

    def _town(self) -> Town | None:
        """Every column stands on the route that the floor plan gives."""
        town = Town(self.table, self.scenario.arena.size_m, self.rng)
        far_m, aside_m = (side_m / 2 - _FROM_THE_END_M for side_m in town.size_m[:2])
        for x in (-far_m, far_m):
            town.add_pad((x, round(self.rng.uniform(-aside_m, aside_m), 2)))
        town.add_buildings()
        route_m = _route_m(town)
        so_far_m = lengths(route_m)
        for _ in range(self.table.columns):
            for along_m in self.rng.uniform(0, so_far_m[-1], _TRIES):
                place_m = [np.interp(along_m, so_far_m, route_m[:, i]) for i in (0, 1)]
                x, y = (place_m + self.rng.uniform(-0.25, 0.25, 2)).tolist()
                if town.add_column((x, y)):
                    break
            else:
                return None
        for _ in range(self.table.pads):
            town.add_pad()
        return town


def _route_m(town: Town) -> Array:
    known = NavigationSettings(size_m=town.size_m, boxes=town.floor_plan)
    band = starting_map(known, None, False).occupancy().band(_HEIGHT_M - 0.5, _HEIGHT_M + 0.5)
    start_m, goal_m = ((x, y, _HEIGHT_M) for x, y in town.pads_m[:2])
    return Planner(DistanceField.of(band)).plan(start_m, goal_m, known.clearance_m, 0.2).waypoints_m


GAME = ObstacleCourse
