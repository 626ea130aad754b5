"""The arena of a landing on a platform that drives round a figure of eight."""

import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import ArenaTable, FloorTag
from cyberpilot.config.fence import Coordinate
from cyberpilot.config.figure_eight import FigureEight
from cyberpilot.config.section import Number, Section
from cyberpilot.config.settings import Settings

FOLLOW_M = 2.0  # above the deck
CHASE_M_S2 = 1.8  # the most that a plan asks for
SETPOINT_M_S2 = 2.4  # which leaves the pilot's setpoint room to keep up with the plan

_FASTEST_SHARE = 1.1
_GAINING_M_S = 1.7
_DRAG_PER_S = 0.3  # the reference airframe's
_GRAVITY_M_S2 = 9.81
_TURNING_SHARE = 0.8  # of a plan's acceleration, that the loops may take
_CLEAR_OF_ROAD_M = 3.0
_FENCE_NOTICE_S = 0.9  # nearer than this to the fence, at the platform's speed, the pilot slows
_OVERSHOOT_M = 10.0
_DESCENT_M_S = (0.35, 0.6)  # slower, the gusts have too long; faster, it nears the limit of 0.75


class Platform(Section):
    side_m: Annotated[Number, Field(ge=1, le=5)] = 1.5
    line_m: Annotated[Number, Field(ge=0.05, le=0.5)] = 0.15
    """The width of the marking's lines."""
    height_m: Annotated[Number, Field(ge=0.6, le=3)] = 1.5
    """Of the deck. The rangefinder could not tell a lower one from the ground."""
    speed_m_s: Annotated[Number, Field(ge=1.5, le=6)] = 15 / 3.6
    """To within a tenth."""


class Arena(ArenaTable):
    start_m: tuple[Coordinate, Coordinate]
    """Where the vehicle stands when it is powered up, and lands if it gives up."""
    start_heading_deg: Number
    track: FigureEight = FigureEight()
    platform: Platform = Platform()
    search_height_m: Annotated[Number, Field(le=15)] = 8.0
    """Of the wait above the crossing."""
    wind_m_s: Annotated[Number, Field(ge=0, le=15)] = 3.0
    """The mean wind, which sets the tilt that is needed."""
    attempts: Annotated[int, Field(ge=1, le=20, strict=True)] = 5
    """After so many aborts it lands at the start."""
    rtk_wait_s: Annotated[Number, Field(ge=0, le=120)] = 15.0
    """How long it waits for an RTK fix, before take-off or after losing it."""

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        platform, track = self.platform, self.track
        if platform.line_m > platform.side_m / 8:
            raise ValueError("platform.line_m is over an eighth of side_m. Paint thinner lines")
        if self.search_height_m < (least_m := platform.height_m + FOLLOW_M + 1):
            raise ValueError(f"search_height_m is too near the deck. Raise it to {least_m:g}")
        if self.fastest_m_s**2 / (track.loop_m / 2) > _TURNING_SHARE * CHASE_M_S2:
            raise ValueError(
                "the platform turns too hard to follow. "
                "Lower platform.speed_m_s, or raise track.loop_m"
            )
        road_m = min(math.dist(self.start_m, point_m) for point_m in track.centre_line_m())
        if road_m < track.width_m / 2 + _CLEAR_OF_ROAD_M:
            raise ValueError(f"start_m is within {_CLEAR_OF_ROAD_M:g} m of the road. Move it")
        return self

    @property
    def fastest_m_s(self) -> float:
        return _FASTEST_SHARE * self.platform.speed_m_s

    @property
    def chase_m_s(self) -> float:
        return self.fastest_m_s + _GAINING_M_S

    @property
    def needed_tilt_deg(self) -> int:
        """To gain on the platform, into the wind."""
        push_m_s2 = _DRAG_PER_S * (self.chase_m_s + self.wind_m_s) + CHASE_M_S2
        return math.ceil(math.degrees(math.atan2(push_m_s2, _GRAVITY_M_S2)))

    def floor_tags(self) -> list[FloorTag]:
        return []

    def applied_to(self, settings: Settings) -> Settings:
        start = {"start_m": (*self.start_m, 0.0), "start_heading_deg": self.start_heading_deg}
        return settings.changed(localisation=start)

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        if settings.camera.facing != "down":
            return 'this contest needs camera.facing = "down"'
        if "rangefinder" not in senses:
            return "this contest needs a rangefinder. Set devices.rangefinder"
        if "gnss" not in senses:
            return "this contest needs an RTK receiver. Set devices.gnss"
        if settings.estimator != "ekf":
            return 'this contest needs estimator = "ekf"'
        return self._fence_problem(settings) or self._limit_problem(settings)

    def tilt_problem(self, settings: Settings, mixer_deg: float) -> str | None:
        if mixer_deg >= self.needed_tilt_deg:
            return None
        return (
            f"the mixer's limits allow {mixer_deg:.0f} degrees of tilt, and the chase needs "
            f"{self.needed_tilt_deg}. Raise sticks.tilt_limit_us, up to 400. If that is too "
            "little, raise the flight controller's greatest angle, and sticks.full_tilt_deg with it"
        )

    def _limit_problem(self, settings: Settings) -> str | None:
        control = settings.control
        range_m = max(math.dist(self.start_m, point_m) for point_m in self.track.centre_line_m())
        least = {
            "control.max_tilt_deg": (control.max_tilt_deg, self.needed_tilt_deg),
            "control.max_speed_m_s": (control.max_speed_m_s, math.ceil(self.chase_m_s)),
            "control.acceleration_m_s2": (control.acceleration_m_s2, SETPOINT_M_S2),
            "control.descent_m_s": (control.descent_m_s, _DESCENT_M_S[0]),
            "safety.max_range_m": (settings.safety.max_range_m, math.ceil(range_m + _OVERSHOOT_M)),
        }
        if low := [f"{key} to {need:g}" for key, (value, need) in least.items() if value < need]:
            return f"the pilot's limits are too narrow for this contest. Raise {', '.join(low)}"
        if control.descent_m_s > _DESCENT_M_S[1]:
            return f"it would land too hard. Lower control.descent_m_s to {_DESCENT_M_S[1]:g}"
        return None

    def _fence_problem(self, settings: Settings) -> str | None:
        fence = settings.fence
        if fence.ceiling_m is not None and self.search_height_m > fence.ceiling_m - fence.margin_m:
            return "search_height_m is above the fence's ceiling, or in its margin. Lower it"
        if fence.floor_m is not None and fence.floor_m + fence.margin_m > self.platform.height_m:
            return "the deck is under the fence's floor, or in its margin. Lower fence.floor_m"
        if not fence.polygon_m:
            return None
        import shapely  # only a fenced aircraft pays for its memory

        inside = shapely.Polygon(fence.polygon_m)
        room_m = fence.margin_m + max(self.track.width_m / 2, _FENCE_NOTICE_S * self.fastest_m_s)
        roomy = inside.buffer(-room_m)
        for x, y in self.track.centre_line_m():
            if not roomy.contains(shapely.Point(x, y)):
                return (
                    f"the track leaves the fence, or comes within {room_m:.1f} m of it, "
                    f"at [{x:.1f}, {y:.1f}]. Widen fence.polygon_m, or correct [track]"
                )
        way_out = shapely.LineString((self.start_m, self.track.crossing_m))
        if not inside.buffer(-fence.margin_m).contains(way_out):
            return "the line from start_m to the crossing leaves the fence. Move start_m"
        return None
