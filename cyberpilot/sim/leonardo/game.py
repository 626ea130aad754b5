"""What the Leonardo contests' referees share: the town, and what counts as a landing."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cyberpilot.config.leonardo import Pad
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import PilotState
from cyberpilot.sim import dynamics
from cyberpilot.sim.chance import spread
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.props.town import PAD_M, Place, Town
from cyberpilot.sim.render.scene import Shape
from cyberpilot.sim.scenario import Scenario

CYAN, BLUE = (200.0, 190.0, 40.0), (190.0, 80.0, 20.0)  # of pads, as blue, green and red
MARKER_M = 0.5

_ALOFT_M = 0.3  # lower than this, a bounce is the same landing
_START_ERROR_M, _START_ERROR_DEG = 0.05, 2.0  # of setting it down by eye


@dataclass
class Landing:
    t_s: float
    until_s: float
    place_m: Place  # where it came to stand
    pad: int | None  # its index in the town, if every foot stayed on it


class LeonardoGame(Game):
    """A subclass fills `town`, and then calls `lay_out` and `write_arena`."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        self.town = Town(self.table, scenario.arena.size_m, self.rng)
        self.landings: list[Landing] = []
        self.lift_off_s: float | None = None  # the first
        self._aloft = False

    def lay_out(
        self, start_m: Place, props: Sequence[Shape], markers: MarkerMap
    ) -> dict[str, object]:
        """Returns the arena file's keys for the size and the start, as a team would know them."""
        heading_deg = round(spread(self.rng, 180))
        true_m = tuple(at_m + spread(self.rng, _START_ERROR_M) for at_m in start_m)
        true = {
            "boxes": tuple(self.town.buildings),
            "start_m": true_m,
            "start_heading_deg": heading_deg,
            "start_heading_spread_deg": _START_ERROR_DEG,
            "random_heading": False,
        }
        arena = self.scenario.arena.model_copy(update=true)
        self.scenario = replace(self.scenario, arena=arena, markers=markers, props=tuple(props))
        return {"size_m": arena.size_m, "start_m": start_m, "start_heading_deg": heading_deg}

    def marked_pads(self, family: str) -> tuple[MarkerMap, tuple[Pad, ...]]:
        """The town's pads with markers from 1 up: as they are, and as they were measured."""
        true, measured = {}, []
        error_m = self.scenario.sim.calibration.marker_spread_m
        for number, place_m in enumerate(self.town.pads_m, 1):
            true[number] = MappedTag(number, MARKER_M, Pose((*place_m, 0.0), rotations.IDENTITY))
            x, y = (round(at_m + spread(self.rng, error_m), 3) for at_m in place_m)
            measured.append(Pad(id=number, position_m=(x, y)))
        return MarkerMap(family, true), tuple(measured)

    def observe(self, state: PilotState | None) -> None:
        vehicle = self.world.vehicle
        x, y, z = vehicle.pose.position_m
        if z > _ALOFT_M:
            self._aloft, self.lift_off_s = True, self.lift_off_s or vehicle.t_s
        if not (vehicle.on_ground and self.lift_off_s):
            return
        pad = self._pad_under(vehicle.pose)
        if self._aloft:
            self._aloft = False
            self.landings.append(Landing(vehicle.t_s, vehicle.t_s, (x, y), pad))
        last = self.landings[-1]
        last.until_s, last.place_m, last.pad = vehicle.t_s, (x, y), pad if pad == last.pad else None

    def score(self) -> Metrics:
        """Each landing on a pad, so that a campaign can pool them."""
        pads_m = self.town.pads_m
        errors_m = [
            math.dist(it.place_m, pads_m[it.pad]) for it in self.landings if it.pad is not None
        ]
        each: Metrics = {f"pad_landing_{n}_m": error for n, error in enumerate(errors_m, 1)}
        return {"median_pad_landing_m": statistics.median(errors_m) if errors_m else None} | each

    def _pad_under(self, body: Pose) -> int | None:
        feet_m = [body.apply(foot_m) for foot_m in dynamics.FEET_M]
        for index, (x, y) in enumerate(self.town.pads_m):
            if all(max(abs(foot[0] - x), abs(foot[1] - y)) <= PAD_M / 2 for foot in feet_m):
                return index
        return None
