"""A cart with a marked deck, which drives round a figure of eight, and things that look like it."""

import math

import numpy as np

from cyberpilot.config.contests.moving_platform import Platform
from cyberpilot.config.figure_eight import FigureEight
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim.chance import spread
from cyberpilot.sim.render.scene import Box, Disc, Panel, Shape
from cyberpilot.sim.render.shapes import INK_ALBEDO, PAPER_ALBEDO
from cyberpilot.sim.render.textures import Material

_SPEED_SPREAD = 0.1
_WEAVE_M, _WEAVES = 0.15, 5  # in a lap: no driver keeps to the centre line
_BRAKING_M_S2 = 2.0
_SWERVE_M, _SWERVE_S = 1.2, 1.5
_TEXELS = 256
_WHITE, _BLACK = 255 * PAPER_ALBEDO, 255 * INK_ALBEDO
_RATE_S = 0.01


class Cart:
    def __init__(self, track: FigureEight, platform: Platform, rng: np.random.Generator) -> None:
        self._track, self._platform = track, platform
        self.start_m = rng.uniform(0, track.length_m)
        self.speed_m_s = platform.speed_m_s * (1 + spread(rng, _SPEED_SPREAD))
        self.speed_m_s *= float(rng.choice((-1, 1)))
        self._weave_rad = spread(rng, math.pi)
        self._stopped_s = self._swerved_s = (math.inf, math.inf)  # from and until

    def stop(self, from_s: float, until_s: float) -> None:
        self._stopped_s = (from_s, max(until_s, from_s + abs(self.speed_m_s) / _BRAKING_M_S2))

    def swerve(self, from_s: float, until_s: float) -> None:
        self._swerved_s = (from_s, until_s)

    def place(self, t_s: float) -> Vec3:
        """x, y and heading."""
        lost_s = self._braked_s(t_s - self._stopped_s[0]) - self._braked_s(t_s - self._stopped_s[1])
        along_m = self.start_m + self.speed_m_s * (t_s - lost_s)
        x, y, heading_rad, _ = self._track.at(along_m)
        phase_rad = math.tau * _WEAVES * along_m / self._track.length_m + self._weave_rad
        out, back = (_eased((t_s - at_s) / _SWERVE_S) for at_s in self._swerved_s)
        left_m = _WEAVE_M * math.sin(phase_rad) + _SWERVE_M * (out - back)
        return (x - left_m * math.sin(heading_rad), y + left_m * math.cos(heading_rad), heading_rad)

    def motion(self, t_s: float) -> Vec3:
        """The rates of `place`."""
        (x, y, heading_rad), later = self.place(t_s), self.place(t_s + _RATE_S)
        turn_rad = rotations.wrap(later[2] - heading_rad)
        return ((later[0] - x) / _RATE_S, (later[1] - y) / _RATE_S, turn_rad / _RATE_S)

    def shapes(self) -> tuple[Shape, Shape]:
        """The deck, and the body under it."""
        side_m = self._platform.side_m
        body = Box((side_m, side_m, self._platform.height_m - 0.01), Material(60.0))
        return Panel(side_m, side_m, marking(self._platform)), body

    def poses(self, t_s: float) -> tuple[Pose, Pose]:
        """Of `shapes`."""
        (x, y, heading_rad), top_m = self.place(t_s), self._platform.height_m
        turn = rotations.from_yaw(heading_rad)
        return Pose((x, y, top_m), turn), Pose((x, y, (top_m - 0.01) / 2), turn)

    def _braked_s(self, since_s: float) -> float:
        """The time that braking to a stand has cost by then."""
        braking_s = abs(self.speed_m_s) / _BRAKING_M_S2
        ramp_s = min(max(since_s, 0.0), braking_s)
        return ramp_s**2 / (2 * braking_s) + max(since_s - braking_s, 0.0)


def _eased(share: float) -> float:
    return (1 - math.cos(math.pi * min(max(share, 0.0), 1.0))) / 2


def marking(platform: Platform) -> Material:
    """A square round the edge, a circle, and a cross from corner to corner of that."""
    side_m, line_m = platform.side_m, platform.line_m
    x, y = abs((np.indices((_TEXELS, _TEXELS)) + 0.5) / _TEXELS - 0.5) * side_m
    out_m, radius_m = np.hypot(x, y), side_m / 3
    square = np.maximum(x, y) > side_m / 2 - line_m
    inner = (out_m > radius_m - line_m) | (abs(x - y) < line_m / math.sqrt(2))
    return Material(image=np.where(square | (inner & (out_m < radius_m)), _BLACK, _WHITE).round())


def distractors(
    track: FigureEight, platform: Platform, count: int, rng: np.random.Generator
) -> list[Shape]:
    """On the ground, in turn: a copy off the road, and on it wrong sizes and wrong shapes."""
    side_m, white, copy = platform.side_m, Material(_WHITE), marking(platform)
    road_m = track.centre_line_m()
    shapes: list[Shape] = []
    while len(shapes) < count:
        kind = len(shapes) % 6
        # The first six are by the crossing, where the vehicle waits.
        reach_m = track.loop_m / 3 if len(shapes) < 6 else track.length_m / 4
        along_m = spread(rng, reach_m) + int(rng.integers(2)) * track.length_m / 2
        x, y, heading_rad, _ = track.at(along_m)
        left_m = spread(rng, track.width_m * (3 if kind == 0 else 0.4))
        x, y = x - left_m * math.sin(heading_rad), y + left_m * math.cos(heading_rad)
        crowded = any(math.dist((x, y), s.pose.position_m[:2]) < 2.5 * side_m for s in shapes)
        on_road = min(math.dist((x, y), point_m) for point_m in road_m) < track.width_m
        if (crowded and len(shapes) < 12) or (kind == 0 and on_road):
            continue
        pose = Pose((x, y, 0.0), rotations.from_yaw(spread(rng, math.pi)))
        kinds: tuple[Shape, ...] = (
            Panel(1.2 * side_m, 1.2 * side_m, copy, pose),  # from the search, just the deck's size
            Panel(0.5 * side_m, 0.5 * side_m, white, pose),
            Panel(1.3 * side_m, 0.55 * side_m, white, pose),
            Disc(0.55 * side_m, white, pose),
            Panel(2 * side_m, 2 * side_m, copy, pose),
            Panel(side_m, side_m, white, pose),  # only its standing still gives this one away
        )
        shapes.append(kinds[kind])
    return shapes
