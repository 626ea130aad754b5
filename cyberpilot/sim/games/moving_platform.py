"""A cart drives round a figure of eight on a windy field; the vehicle is to land on its deck."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from cyberpilot.config.contests.moving_platform import Arena, Platform
from cyberpilot.config.figure_eight import FigureEight
from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import GnssFix, MissionStatus, PilotState, Stamped
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.dynamics import LEG_M
from cyberpilot.sim.game import Game, Metrics
from cyberpilot.sim.props.cart import Cart, distractors
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.sim.sensors.gnss import Gnss
from cyberpilot.sim.world import Reading, World

_SOFT_M_S = 0.75
_DRIVING_S = 0.02
_START_SPREAD_RAD = math.radians(20)
_HEADING_ERROR_DEG = 1.5
_HOME_M = 5.0  # wide enough for a plain fix
_CLIMBED_M, _CLIMB_WITHIN_S = 3.0, 6.0  # above the deck, after trouble


class PlatformTable(Section):
    track: FigureEight = FigureEight()
    platform: Platform = Platform()
    start_from_crossing_m: Annotated[Number, Field(ge=0, le=200)] = 25.0
    search_height_m: Number = 8.0
    distractors: Annotated[Whole, Field(ge=0, le=60)] = 12
    cart_from_crossing_m: Number | None = None
    """How far the cart has to drive to the crossing at power-up. Unset, it is anywhere."""
    trouble: Literal["none", "stop", "swerve", "rtk"] = "none"
    """In the first descent the cart brakes, or veers from its line, or the RTK fix is lost."""
    trouble_height_m: Annotated[Number, Field(ge=0, le=10)] = 0.8
    """Of the feet above the deck, when it begins."""
    trouble_s: Annotated[Number, Field(ge=2, le=3600)] = 8.0


class MovingPlatform(Game):
    Table = PlatformTable
    LEAST_SUCCEEDED_SHARE = 0.95
    MOST_MEDIANS: ClassVar[Mapping[str, float]] = {"time_to_land_s": 45.0}

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        table, rng = self.table, self.rng
        track, platform = table.track, table.platform
        self.cart = cart = Cart(track, platform, rng)
        if table.cart_from_crossing_m is not None:
            cart.start_m = -math.copysign(1, cart.speed_m_s) * table.cart_from_crossing_m
        # Between the loops, on either side.
        bearing_rad = math.radians(track.heading_deg + rng.choice((-90, 90)))
        bearing_rad += spread(rng, _START_SPREAD_RAD)
        (x, y), away_m = track.crossing_m, table.start_from_crossing_m
        self._start_m = (x + away_m * math.cos(bearing_rad), y + away_m * math.sin(bearing_rad))
        heading_deg = spread(rng, 180)
        facing = {"start_m": self._start_m, "start_heading_deg": heading_deg}
        props = (*cart.shapes(), *distractors(track, platform, table.distractors, rng))
        self.harmless = set(range(len(props)))
        self.scenario = replace(
            scenario,
            arena=scenario.arena.model_copy(update=facing),
            markers=MarkerMap(scenario.markers.family, {}),
            props=props,
        )
        told = {
            "contest": "moving-platform",
            "start_m": self._start_m,
            "start_heading_deg": heading_deg + spread(rng, _HEADING_ERROR_DEG),
            "track": track,
            "platform": platform,
            "search_height_m": table.search_height_m,
        }
        self.write_arena(check(Arena, told, "[game]"))
        self._took_off_s: float | None = None
        self._touched_s: float | None = None
        self._trouble_s: float | None = None
        self._climbed_s: float | None = None
        self._touchdown: Metrics = {}
        self._lowest_m = math.inf
        self._aborts = 0
        self._risen = self._contact = False

    def start(self, world: World) -> None:
        super().start(world)
        camera = self.scenario.sim.camera
        # A picture is drawn once its last row is exposed, and shows the cart at its middle one.
        late_s = (camera.readout_s + camera.exposure_s) / 2
        world.timeline.every(world.camera.period_s, lambda t_s: self._show(t_s - late_s), -1e-6)
        world.timeline.every(_DRIVING_S, self._drive, -1e-3)
        self._drive(0.0)

    def hear(self, message: Stamped) -> None:
        self._aborts += isinstance(message, MissionStatus) and message.state == "abort"

    def _show(self, t_s: float) -> None:
        for index, pose in enumerate(self.cart.poses(t_s)):
            self.world.arena.scene.move(index, pose)

    def _drive(self, t_s: float) -> None:
        vehicle, platform = self.world.vehicle, self.table.platform
        place, motion = self.cart.place(t_s), self.cart.motion(t_s)
        vehicle.move_deck(platform.side_m, platform.height_m, place, motion)
        self._show(t_s)
        if vehicle.feet_on_deck and self._touched_s is None:
            self._touched_s = t_s
            self._touchdown = {
                "deck_error_m": math.dist(vehicle.pose.position_m[:2], place[:2]),
                "slip_m_s": math.dist(vehicle.velocity_m_s[:2], motion[:2]),
                "tilt_deg": math.degrees(rotations.tilt_of(vehicle.pose.rotation)),
            }

    def observe(self, state: PilotState | None) -> None:
        vehicle, platform = self.world.vehicle, self.table.platform
        t_s, here_m = vehicle.t_s, vehicle.pose.position_m
        if self._took_off_s is None and not vehicle.on_ground and here_m[2] > LEG_M + 0.005:
            self._took_off_s = t_s
        x, y, z = self.cart.poses(t_s)[0].inverse().apply(here_m)
        beside_m = math.hypot(*(max(abs(each) - platform.side_m / 2, 0) for each in (x, y)))
        above_m, over = z - LEG_M, beside_m == 0 and z > 0
        if not over and math.hypot(beside_m, max(z, 0)) < self.scenario.sim.body.radius_m:
            self._fault("It struck the cart", contact=True)
        self._risen |= above_m > _CLIMBED_M / 2
        if self._risen and not over and math.dist(here_m[:2], self._start_m) > _HOME_M:
            if above_m < 0:
                self._fault("It descended beside the platform")
            if vehicle.on_ground and not vehicle.feet_on_deck:
                self._fault("It touched the ground", contact=True)
        if self._trouble_s is None:
            due = self._risen and over and above_m < self.table.trouble_height_m
            if due and self.table.trouble != "none":
                self._make_trouble(t_s)
        elif self._climbed_s is None:
            self._lowest_m = min(self._lowest_m, above_m)
            self._climbed_s = t_s - self._trouble_s if above_m > _CLIMBED_M else None

    def _make_trouble(self, t_s: float) -> None:
        self._trouble_s, until_s = t_s, t_s + self.table.trouble_s
        if self.table.trouble == "stop":
            self.cart.stop(t_s, until_s)
        elif self.table.trouble == "swerve":
            self.cart.swerve(t_s, until_s)
        else:
            config = self.scenario.sim.gnss.model_copy(update={"receiver": "plain"})
            plain = Gnss(config, stream(self.seed, "plain fix"), self.world.vehicle)

            def degrade(delivered_s: float, fix: Sample) -> Reading:
                lost = isinstance(fix, GnssFix) and fix.t_s < until_s
                return plain.read(fix.t_s) if lost else (delivered_s, fix)

            self.world.tampering["gnss"] = degrade

    def _fault(self, what: str, contact: bool = False) -> None:
        self._contact |= contact
        if not any(fault.startswith(what) for fault in self.faults):
            self.faults.append(f"{what} at {self.world.vehicle.t_s:.1f} s.")

    def score(self) -> Metrics:
        vehicle = self.world.vehicle
        aboard = vehicle.feet_on_deck == 4
        at_home = vehicle.on_ground and (
            math.dist(vehicle.pose.position_m[:2], self._start_m) < _HOME_M
        )
        if self.table.trouble != "none":
            if self._trouble_s is None:
                self.faults.append("It never came low enough for the trouble to begin.")
            elif self._climbed_s is None or self._climbed_s > _CLIMB_WITHIN_S:
                self.faults.append("It did not abort and climb.")
        # After trouble, giving up is as sound a response as trying again.
        if not (aboard or (at_home and self._trouble_s is not None)):
            self.faults.append("It did not end on the platform.")
        if vehicle.impact_m_s >= _SOFT_M_S:
            self.faults.append(f"It touched down at {vehicle.impact_m_s:.2f} m/s.")
        landing_s = None
        if aboard and self._touched_s is not None and self._took_off_s is not None:
            landing_s = self._touched_s - self._took_off_s
        return {
            "score": int(aboard),
            "time_to_land_s": landing_s,
            **self._touchdown,
            "aborts": self._aborts,
            "climbed_after_s": self._climbed_s,
            "lowest_after_trouble_m": None if self._trouble_s is None else self._lowest_m,
            "contacts": 1 if self._contact else None,
        }


GAME = MovingPlatform
