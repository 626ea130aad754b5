"""Where the camera is, from tag corners and a known attitude.

A tag seen head-on fits two poses, and its own rotation scatters by degrees, which at 4 m is
decimetres. So no tag's pose is ever solved alone. Position comes from the corners with the
attitude given, and what the corners say about attitude is returned as evidence to be averaged.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.rotations import Array, Quat
from cyberpilot.messages import Detections, Marker

HEADINGS_RAD = np.radians(np.arange(-180.0, 180.0, 1.0))

_NEAREST_M = 0.01
# A tag disagrees with the rest when it is off by more than both of these. The first is well
# past a detector's error, and the second past a tape measure's.
STRAY_RAD = 0.005
STRAY_M = 0.04


class MappedCorners:
    def __init__(self, markers: MarkerMap) -> None:
        self._corners_m = {tag.id: tag.corners_m() for tag in markers.tags.values()}

    def usable(self, detections: Detections) -> list[Marker]:
        """The mapped tags, less any id that shows twice and any corner that is not a number."""
        counts = Counter(marker.id for marker in detections.markers)
        return [
            marker
            for marker in detections.markers
            if marker.id in self._corners_m
            and counts[marker.id] == 1
            and math.isfinite(sum(map(sum, marker.corners_px)))
        ]

    def points_m(self, markers: Sequence[Marker]) -> Array:
        return np.concatenate([self._corners_m[marker.id] for marker in markers])


@dataclass(frozen=True, slots=True)
class Sighting:
    """Mapped corners, four to a tag, and the x/z and y/z of the rays that they were seen along."""

    points_m: Array
    rays: Array

    def keep(self, tags: NDArray[np.bool_]) -> "Sighting":
        corners = np.repeat(tags, 4)
        return Sighting(self.points_m[corners], self.rays[corners])


@dataclass(frozen=True, slots=True)
class Fix:
    """A camera position, with the normal equations of a small turn about the world's axes.

    The turn that best explains the corners is `solve(turn_information, turn_evidence)`.
    """

    position_m: Array
    covariance_m2: Array
    range_m: float
    turn_information: Array
    turn_evidence: Array
    misfit: Array  # for each tag; above 1 it disagrees with the rest


def locate(sighting: Sighting, world_from_camera: Quat, noise_rad: float) -> Fix | None:
    """The fix from the tags that agree, or None unless most of them do."""
    rotation = rotations.to_matrix(world_from_camera)
    tags_seen = len(sighting.rays) // 4
    while 2 * (len(sighting.rays) // 4) > tags_seen:
        fix = _solve(sighting, rotation, noise_rad)
        if fix is not None and fix.misfit.max() <= 1:
            return fix
        sighting = sighting.keep(_without_worst(sighting, rotation))
    return None


def heading_costs(sighting: Sighting, level_from_camera: Quat) -> Array:
    """Mean squared ray error at each of `HEADINGS_RAD`, for a camera whose tilt is known."""
    rays = _directions(sighting, rotations.to_matrix(level_from_camera))
    # Turning the map backwards is the same as turning the camera, and keeps the rays fixed.
    cos, sin = np.cos(HEADINGS_RAD)[:, None], np.sin(HEADINGS_RAD)[:, None]
    x, y, z = sighting.points_m.T
    points = np.stack(np.broadcast_arrays(cos * x + sin * y, cos * y - sin * x, z), axis=-1)
    offsets = points - _meeting_point(rays, points)[:, None]
    lengths = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), _NEAREST_M)
    costs: Array = ((offsets / lengths - rays) ** 2).sum(axis=-1).mean(axis=-1)
    return costs


def _directions(sighting: Sighting, world_from_camera: Array) -> Array:
    rays = np.column_stack((sighting.rays, np.ones(len(sighting.rays)))) @ world_from_camera.T
    unit: Array = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    return unit


def _meeting_point(rays: Array, points_m: Array) -> Array:
    """The point nearest to all the lines that run along `rays` through `points_m`."""
    across = points_m - rays * (points_m * rays).sum(axis=-1, keepdims=True)
    normal = len(rays) * np.eye(3) - rays.T @ rays
    point: Array = across.sum(axis=-2) @ np.linalg.pinv(normal, hermitian=True)
    return point


def _without_worst(sighting: Sighting, rotation: Array) -> NDArray[np.bool_]:
    """Each tag alone gives a position; the one farthest from their median goes."""
    rays = _directions(sighting, rotation).reshape(-1, 4, 3)
    points = sighting.points_m.reshape(-1, 4, 3)
    positions = np.array([_meeting_point(*tag) for tag in zip(rays, points, strict=True)])
    distances = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    keep: NDArray[np.bool_] = np.arange(len(distances)) != distances.argmax()
    return keep


def _solve(sighting: Sighting, rotation: Array, noise_rad: float) -> Fix | None:
    """One Gauss-Newton step on the image error, from the lines' meeting point."""
    start = _meeting_point(_directions(sighting, rotation), sighting.points_m)
    offsets = sighting.points_m - start
    in_camera = offsets @ rotation
    depth = in_camera[:, 2:]
    if not depth.min() > _NEAREST_M:
        return None
    predicted = in_camera[:, :2] / depth
    residual = (sighting.rays - predicted).ravel()
    by_point = (rotation.T[:2] - predicted[:, :, None] * rotation[:, 2]) / depth[:, :, None]
    by_move = -by_point.reshape(-1, 3)
    by_turn = np.cross(by_point, offsets[:, None, :]).reshape(-1, 3)

    spread = np.linalg.pinv(by_move.T @ by_move, hermitian=True)
    mover = spread @ by_move.T
    move = mover @ residual
    # Take out of both whatever a move alone can explain.
    residual = residual - by_move @ move
    by_turn = by_turn - by_move @ (mover @ by_turn)
    information, evidence = by_turn.T @ by_turn / noise_rad**2, by_turn.T @ residual / noise_rad**2

    # An attitude that is a few degrees out must not make honest tags look stray.
    turn = np.linalg.solve(information + np.eye(3) / math.radians(5) ** 2, evidence)
    left_rad = np.abs(residual - by_turn @ turn).reshape(-1, 8).max(axis=1)
    misfit = left_rad / np.maximum(STRAY_RAD, STRAY_M / depth.reshape(-1, 4).mean(axis=1))
    return Fix(
        start + move, spread * noise_rad**2, float(depth.mean()), information, evidence, misfit
    )
