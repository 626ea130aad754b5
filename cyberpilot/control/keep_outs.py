"""What the vehicle must keep clear of: the listed obstacles, and the last report of others."""

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.circumstances import Zone
from cyberpilot.control.trajectory import scaled
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.messages import KeepOut

MOST_NEIGHBOURS = 32

_ENDLESS_M = 1e6


class KeepOuts:
    def __init__(self, settings: ControlSettings) -> None:
        self.warnings: list[str] = []  # for the commander to take and say
        self._heeded, self._stale_s = settings.law == "nmpc", settings.nmpc.stale_s
        self._obstacles = [
            Zone(
                (*o.position_m, _ENDLESS_M if o.top_m is None else o.top_m),
                o.radius_m,
                2 * _ENDLESS_M,
            )
            for o in settings.nmpc.obstacles
        ]
        self._report: KeepOut | None = None
        self._heard_s: float | None = None  # the first step that had it
        self._problem: str | None = None
        self._lapsed = False  # so that a run of stale reports is warned of once

    def take(self, report: KeepOut) -> None:
        """One that is refused leaves the last in force. A run of them is warned of once."""
        problem = self._problem_with(report)
        if problem and problem != self._problem:
            self.warnings.append(f"KeepOut refused: {problem}")
        self._problem = problem
        if not problem:
            self._report, self._heard_s = report, None

    def _problem_with(self, report: KeepOut) -> str | None:
        if report.neighbours and not self._heeded:
            return 'only control.law = "nmpc" keeps clear of other vehicles'
        if len(report.neighbours) > MOST_NEIGHBOURS:
            return f"it lists more than {MOST_NEIGHBOURS} vehicles; send the nearest"
        for other in report.neighbours:
            numbers = (*other.position_m, *other.velocity_m_s, other.radius_m)
            if not (all(abs(x) < _ENDLESS_M for x in numbers) and other.radius_m > 0):
                return "its numbers must be finite, and each radius above zero"
        return None if abs(report.t_s) < float("inf") else "its time must be finite"

    def step(self, t_s: float) -> None:
        if self._report is None:
            return
        if self._heard_s is None:  # a stamp from the future must not make it last longer
            self._heard_s = min(t_s, self._report.t_s)
        if t_s - self._heard_s > self._stale_s:
            stale = "The other vehicles' places are stale: they are no longer kept clear of"
            if self._report.neighbours and not self._lapsed:
                self.warnings.append(stale)
            self._report, self._lapsed = None, True
        else:
            self._lapsed = False

    def zones(self, t_s: float, estimate: Estimate, in_bounds: bool) -> tuple[Zone, ...]:
        """In the start frame. There are none until the vehicle has a place in the map.

        Other vehicles count only `in_bounds`, or a wrong report could drive it away without end.
        """
        zones = list(self._obstacles)
        if in_bounds and self._report and self._heard_s is not None:
            for other in self._report.neighbours:
                now_m = scaled(other.velocity_m_s, t_s - self._heard_s, other.position_m)
                zones.append(Zone(now_m, other.radius_m, 0.0, other.velocity_m_s))
        if not (zones and estimate.localised):
            return ()
        start_from_world = estimate.world_from_start.inverse()
        return tuple(
            Zone(
                start_from_world.apply(zone.top_m),
                zone.radius_m,
                zone.depth_m,
                rotations.rotate(start_from_world.rotation, zone.velocity_m_s),
            )
            for zone in zones
        )
