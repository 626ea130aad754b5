"""The safe ending of a mission: a landing on open floor that has been seen."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping.cells import BLOCKED, SEEN
from cyberpilot.messages import GoTo, Land, Severity
from cyberpilot.missions import moves
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.travel import travel

Place = tuple[float, float]

_SPEED_M_S = 0.8
_ATTEMPTS = 6
_ROOMY_M = 1.0  # from anything that stands; less is taken only to save a long way
_DETOUR = 10.0  # metres that it will fly for each metre more of room
_SEEN_FROM_M = 0.35  # above the floor; lower than that, a depth camera cannot tell things from it
_AVOIDED_M = 2.5  # what a rover covers while the vehicle comes down, and some more
_INTRUDES_M = 1.2
_PASSING_S = 3.0
_TRIED_M = 1.0
_COMMITTED_M = 0.45  # lower than this, going around is no safer than landing
_SURVEY_M = 1.2  # the least height to look for a place from


def land_in_a_clear_place(helm: Helm, avoid_m: Sequence[Place] = ()) -> Doing[None]:
    """Far from `avoid_m`, such as where rovers were seen. It goes around if one drives in.

    If it can find or reach no such place, it says so and lands where it is.
    """
    if not helm.flying:
        return
    shunned = [(place_m, _AVOIDED_M) for place_m in avoid_m]
    why = "there is no map"
    for _ in range(_ATTEMPTS if helm.chart else 0):
        try:
            if (yield from _try_a_place(helm, shunned)):
                return
            why = "no open floor is free"
        except MissionError as error:
            why = str(error)
            if helm.blind or not helm.state.localised:
                break
    helm.say(f"Landing where it is: {why}", Severity.WARNING)
    yield from moves.land(helm)


def land_if_clear(helm: Helm) -> Doing[None]:
    """Straight down, once no rover is near. It fails if the map shows something below."""
    x, y, z = helm.here_m
    if chart := helm.chart:
        room_m = chart.clearance_m(np.linspace((x, y, _SEEN_FROM_M), (x, y, z), 20))
        if room_m.min() < chart.settings.least_clearance_m:
            raise MissionError("something stands where it was to land")
    while (yield from _come_down(helm)):
        yield from helm.wait(_PASSING_S)


def clear_place_m(
    chart: Chart, here_m: Vec3, shunned: Sequence[tuple[Place, float]] = ()
) -> Place | None:
    """The best one to come down on from this height. Each of `shunned` is a place and a radius."""
    grid, flags, least_m = chart.voxels.grid, chart.voxels.flags, chart.settings.least_clearance_m
    below = flags[:, :, grid.span(2, grid.cell_m, here_m[2] + least_m)]
    room_m = ndimage.distance_transform_edt(~(below & BLOCKED).any(axis=2)) * grid.cell_m
    open_floor = room_m >= chart.settings.clearance_m + grid.cell_m
    if chart.can_see:
        # Whatever stands on the floor passes through this layer.
        low = flags[:, :, grid.span(2, _SEEN_FROM_M, _SEEN_FROM_M + 2 * grid.cell_m)]
        seen = (low & SEEN).any(axis=2)
        open_floor &= ndimage.distance_transform_edt(seen) * grid.cell_m > least_m
    places_m = grid.origin_m[:2] + (np.argwhere(open_floor) + 0.5) * grid.cell_m
    cost_m = np.linalg.norm(places_m - here_m[:2], axis=1)
    cost_m += _DETOUR * np.maximum(_ROOMY_M - room_m[open_floor], 0)
    aloft_m = np.column_stack((places_m, np.full(len(places_m), here_m[2])))
    cost_m[chart.clearance_m(aloft_m) < least_m] = math.inf  # outside the fence
    for place_m, radius_m in shunned:
        cost_m[np.linalg.norm(places_m - place_m, axis=1) < radius_m] = math.inf
    if not np.isfinite(cost_m).any():
        return None
    x, y = places_m[cost_m.argmin()].tolist()
    return (x, y)


def _try_a_place(helm: Helm, shunned: list[tuple[Place, float]]) -> Doing[bool]:
    assert helm.chart
    yield from moves.steady(helm)
    x, y, z = helm.here_m
    height_m = min(max(z, _SURVEY_M), helm.ceiling_m)
    if height_m > z + 0.1:
        yield from travel(helm, (x, y, height_m), _SPEED_M_S, move_goal_m=_TRIED_M)
    shunned += [(at_m, _AVOIDED_M) for at_m in _stray_tags_m(helm)]
    if (place_m := clear_place_m(helm.chart, helm.here_m, shunned)) is None:
        yield from moves.turn_to(helm, rotations.wrap(helm.yaw_rad + math.pi / 2))
        return False
    shunned.append((place_m, _TRIED_M))
    yield from travel(helm, (*place_m, height_m), _SPEED_M_S)
    if intruder_m := (yield from _come_down(helm)):
        shunned.append((intruder_m, _AVOIDED_M))
    return intruder_m is None


def _come_down(helm: Helm) -> Doing[Place | None]:
    """If a rover drives in, it climbs back, and returns where that was."""
    above_m, landing = helm.here_m, helm.ask(Land)
    while not helm.done(landing):
        near_m = [at for at in _stray_tags_m(helm) if math.dist(at, above_m[:2]) < _INTRUDES_M]
        if near_m and helm.here_m[2] > _COMMITTED_M:
            helm.say("Going around: a rover is in the way", Severity.WARNING)
            yield from helm.do(GoTo, above_m, helm.settings.control.climb_m_s)
            return near_m[0]
        yield
    return None


def _stray_tags_m(helm: Helm) -> list[Place]:
    """Where the newest picture shows the floor to carry tags that are not in the marker map."""
    if not helm.detections:
        return []
    seen, places_m = helm.detections[-1], []
    for marker in seen.markers:
        if marker.id not in helm.header.markers.tags:
            camera = helm.world_from_body(seen.t_s) @ helm.body_from_camera
            middle: Array = helm.header.camera.normalise(np.array(marker.corners_px)).mean(axis=0)
            x, y, z = camera.position_m
            dx, dy, dz = rotations.rotate(camera.rotation, (middle[0], middle[1], 1.0))
            if dz < 0:
                places_m.append((x - dx * z / dz, y - dy * z / dz))
    return places_m
