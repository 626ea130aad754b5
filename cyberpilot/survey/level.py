"""Stands a solved group of tags upright, and gives it an origin."""

import math
from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey.footage import Mask, listed

_ROUGHLY = math.sin(math.radians(12))  # a tag this near to flat or plumb counts as that
_GRAVITY_RAD = math.radians(1.5)  # an accelerometer's bias and the camera's mounting
# How true people and builders are.
_FLAT_RAD, _PLUMB_RAD, _UPRIGHT_RAD = math.radians(1.0), math.radians(1.0), math.radians(3.0)
_FLOOR_M = 0.003
_STEP_M, _STEP_SHARE = 0.03, 0.005  # a flat tag is on something if higher, by this and by its range
_CLEAR_MARGIN = 0.2  # of an up direction's score over any other's
_MOST_CANDIDATES = 200


@dataclass(frozen=True, slots=True)
class Hints:
    """What the user says, by tag id."""

    floor: Set[int] = frozenset()
    walls: Set[int] = frozenset()
    ceiling: Set[int] = frozenset()
    origin: int | None = None
    origin_height_m: float | None = None


@dataclass(frozen=True, slots=True)
class Level:
    by: str  # named tags, gravity, found tags or guess
    origin: int
    floor: tuple[int, ...]  # the tags that were taken to lie on it, and that put it at z = 0
    walls: tuple[int, ...]
    tilt_sigma_deg: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Unlevelled:
    ids: list[int]
    world_from_tag: Array
    tilt_sigma_rad: Array
    world_from_camera: Array
    gravity_up: Array | None


def stand_upright(group: Unlevelled, hints: Hints) -> tuple[Array, Level]:
    """`map_from_world`, and how it was found."""
    ids, tags = np.array(group.ids), group.world_from_tag
    said_floor, said_wall = np.isin(ids, list(hints.floor)), np.isin(ids, list(hints.walls))
    said_ceiling = np.isin(ids, list(hints.ceiling))
    up, by = _rough_up(group, said_floor, said_wall, said_ceiling)
    # Tags trim what gravity says, but a leaning board of them must not overrule it.
    sigma_rad, slack = math.inf, 3 * _GRAVITY_RAD if by == "gravity" else _ROUGHLY
    for _ in range(6):
        floor, walls = _surfaces(tags, up, slack, said_floor, said_wall)
        up, sigma_rad = _refined_up(group, up, slack, floor, walls)
    overhead = tags[:, :3, 2] @ up < -math.sqrt(1 - _ROUGHLY**2)
    warnings = [
        f"{option} names {listed(ids[wrong].tolist())}, but the other tags or gravity disagree."
        for option, wrong in (
            ("--floor", said_floor & ~floor),
            ("--walls", said_wall & ~walls),
            ("--ceiling", said_ceiling & ~overhead),
        )
        if wrong.any()
    ]
    if by == "guess":
        warnings.append(
            "The pictures do not show for sure which way is up. Check the picture of the map "
            "before flying, or name tags with --floor, --walls or --ceiling."
        )
    if group.gravity_up is not None and up @ group.gravity_up < math.cos(4 * _GRAVITY_RAD):
        warnings.append("The log's gravity disagrees with the tags. Check the camera's mounting.")

    given = ids == hints.origin
    origin = int(np.argmax(given if given.any() else floor))
    right, _, out, place_m = tags[origin, :3].T
    east = np.cross(up, out) if abs(out @ up) < math.sqrt(0.5) else right - (right @ up) * up
    east = east / np.linalg.norm(east)
    map_from_world = np.eye(4)
    map_from_world[:3, :3] = (east, np.cross(up, east), up)
    map_from_world[:3, 3] = -map_from_world[:3, :3] @ place_m
    if given.any() and hints.origin_height_m is not None:
        map_from_world[2, 3] += hints.origin_height_m
    elif floor.any():
        map_from_world[2, 3] = -np.median(tags[floor, :3, 3] @ up)
    else:
        warnings.append(
            f"No tag lies on the floor, so z = 0 is at the centre of tag {ids[origin]}. Lay a tag "
            "on the floor, or give --origin and --origin-height."
        )
    on_floor, on_walls = tuple(ids[floor].tolist()), tuple(ids[walls].tolist())
    tilt_deg = math.degrees(sigma_rad)
    return map_from_world, Level(by, int(ids[origin]), on_floor, on_walls, tilt_deg, (*warnings,))


def _rough_up(
    group: Unlevelled, said_floor: Mask, said_wall: Mask, said_ceiling: Mask
) -> tuple[Array, str]:
    right, top, out = np.moveaxis(group.world_from_tag[:, :3, :3], 2, 0)
    if said_floor.any() or said_ceiling.any():
        return _commonest(np.concatenate((out[said_floor], -out[said_ceiling]))), "named tags"
    if group.gravity_up is not None:
        return group.gravity_up, "gravity"
    if said_wall.any():
        return _commonest(top[said_wall]), "named tags"
    candidates = np.concatenate((out, top, -out, -top, right, -right))
    candidates = candidates.reshape(6, -1, 3)[:, :: -(-len(out) // _MOST_CANDIDATES)].reshape(-1, 3)
    tag_scores, held, carried = np.array([_plausibility(group, up) for up in candidates]).T
    best = int((tag_scores + held + carried).argmax())
    # One surface could be a floor or a wall, however its tags are turned and the camera travels.
    one_surface = np.abs(out @ out[0]).min() > math.sqrt(0.5)
    scores = held + (np.minimum(tag_scores, 0.5) if one_surface else tag_scores)
    rival = scores[candidates @ candidates[best] < math.sqrt(0.5)].max()
    sure = scores[best] - rival > _CLEAR_MARGIN and tag_scores[best] > 0.5
    return candidates[best], "found tags" if sure else "guess"


def _commonest(directions: Array) -> Array:
    return np.asarray(directions[np.exp(20 * directions @ directions.T).sum(axis=1).argmax()])


def _plausibility(group: Unlevelled, up: Array) -> tuple[float, float, float]:
    """With this up, how usual the tags look, and the way that the camera is held and carried."""
    _, top, out, heights_m = (up @ group.world_from_tag[:, :3]).T
    across, down, _, carried_m = (up @ group.world_from_camera[:, :3]).T
    flat = math.sqrt(1 - _ROUGHLY**2)
    on_wall = (np.abs(out) < _ROUGHLY) * np.where(top > flat, 1.0, 0.5)
    if (out > flat).any():  # nothing hangs below the floor
        lowest_m = heights_m[out > flat].min() - _ROUGHLY * np.ptp(heights_m)
        below = np.mean(np.append(heights_m, carried_m) < lowest_m - _STEP_M)
    else:
        below = 0.0
    tags = np.mean(on_wall + (out > flat) + 0.45 * (out < -flat)) - below
    # A camera is held square to the horizon, seldom upside down, and at about one height.
    square = np.mean(np.maximum(np.abs(across) < _ROUGHLY / 2, 0.7 * (np.abs(down) < _ROUGHLY / 2)))
    upside_down = np.mean(down > 0.5)
    roamed_m = np.linalg.norm(group.world_from_camera[:, :3, 3].std(axis=0))
    bobbing = carried_m.std() / (roamed_m + 0.1)
    return float(tags), float(square - upside_down) / 2, -float(bobbing) / 2


def _surfaces(
    tags: Array, up: Array, slack: float, said_floor: Mask, said_wall: Mask
) -> tuple[Mask, Mask]:
    """The floor is the lowest level of tags that face up, unless the user names its tags."""
    out, heights_m = tags[:, :3, 2] @ up, tags[:, :3, 3] @ up
    floor = (out > math.sqrt(1 - slack**2)) & ~said_wall
    if floor.any():
        named = np.flatnonzero(floor & said_floor)
        ranked = named if len(named) else np.flatnonzero(floor)
        ranked = ranked[np.argsort(heights_m[ranked])]
        base = ranked[len(named) // 2]
        slack_m = _STEP_M + _STEP_SHARE * np.linalg.norm(tags[:, :3, 3] - tags[base, :3, 3], axis=1)
        above_m = heights_m - heights_m[base]
        # With a tag below them, they lie on a table.
        floor &= (np.abs(above_m) < slack_m) & bool(len(named) or (above_m > -3 * slack_m).all())
    return floor, (np.abs(out) < slack) & ~said_floor


def _refined_up(
    group: Unlevelled, up: Array, slack: float, floor: Mask, walls: Mask
) -> tuple[Array, float]:
    """The direction most nearly square to everything that should be horizontal."""
    right, top, out, places_m = np.moveaxis(group.world_from_tag[:, :3], 2, 0)
    flat = np.abs(out @ up) > math.sqrt(1 - slack**2)

    def scaled(axes: Array, chosen: Mask, sigma_rad: float) -> Array:
        return np.asarray((axes / np.hypot(group.tilt_sigma_rad, sigma_rad)[:, None])[chosen])

    rows = [scaled(right, flat, _FLAT_RAD), scaled(top, flat, _FLAT_RAD)]
    rows += [scaled(out, walls, _PLUMB_RAD)]
    rows += [
        scaled(edge, walls & (np.abs(edge @ up) < slack), _UPRIGHT_RAD) for edge in (right, top)
    ]
    if floor.any():
        rows.append((places_m[floor] - places_m[floor].mean(axis=0)) / _FLOOR_M)
    horizontal = np.concatenate(rows)
    weight = 1 / (1 + (horizontal @ up / 3) ** 2)
    information = (horizontal.T * weight) @ horizontal + 1e-2 * (np.eye(3) - np.outer(up, up))
    if (gravity := group.gravity_up) is not None and gravity @ up > math.sqrt(1 - _ROUGHLY**2):
        information += (np.eye(3) - np.outer(gravity, gravity)) / _GRAVITY_RAD**2
    strengths, directions = np.linalg.eigh(information)
    sigma_rad = 1 / math.sqrt(max(strengths[1] - strengths[0], 1.0))
    return directions[:, 0] * math.copysign(1, directions[:, 0] @ up), sigma_rad
