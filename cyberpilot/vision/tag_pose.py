"""Where one tag is, from its four corners alone.

Two poses, mirrored about the line of sight, explain a flat square almost equally well unless it
is large in the picture and slanted. Both are found, so that the caller can tell which case it is.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Marker

_SAME_TILT_RAD = math.radians(1.0)
# The other pose is ruled out when its error is this many times the best one's, or a real
# camera's usual corner error if that is more: four corners can fit better than that by luck.
_CLEARLY_WORSE = 3.0
_CORNER_ERROR_PX = 0.15
_LENS_ROUND_TRIP_PX = 0.1
_REFINE_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 200, 1e-12)


@dataclass(frozen=True, slots=True)
class TagFit:
    camera_from_tag: Pose
    error_px: float  # RMS distance of the corners from where this pose puts them


@dataclass(frozen=True, slots=True)
class TagPose:
    best: TagFit
    other: TagFit | None  # the mirrored pose, if it is a different one

    @property
    def ambiguous(self) -> bool:
        """The rotation may be the other one. The tag's position holds either way."""
        believable_px = _CLEARLY_WORSE * max(self.best.error_px, _CORNER_ERROR_PX)
        return self.other is not None and self.other.error_px < believable_px


def tag_pose(marker: Marker, camera: Camera, size_m: float) -> TagPose | None:
    """None if the lens model has no ray for a corner, as at the rim of a fisheye."""
    pixels = np.array(marker.corners_px)
    rays = np.column_stack((camera.normalise(pixels), np.ones(4)))
    if not np.abs(camera.project(rays) - pixels).max() < _LENS_ROUND_TRIP_PX:
        return None
    # In a view aimed at the tag, angles are in proportion to pixels, whatever the lens.
    camera_from_view = _aimed_along((rays / np.linalg.norm(rays, axis=1)[:, None]).sum(axis=0))
    in_view = rays @ camera_from_view
    seen = in_view[:, :2] / in_view[:, 2:]
    fits = []
    for start in _mirrored_starts(seen):
        view_from_tag, place = _refined(seen, camera.fx, *start)
        pose = Pose(
            rotations.vec3(camera_from_view @ place * size_m),
            rotations.from_matrix(camera_from_view @ view_from_tag),
        )
        misses = camera.project(pose.apply_all(tag_corners_m(size_m))) - pixels
        fits.append(TagFit(pose, float(np.linalg.norm(misses)) / 2))
    best, other = sorted(fits, key=lambda fit: fit.error_px)
    between = (best.camera_from_tag.inverse() @ other.camera_from_tag).rotation
    return TagPose(best, other if rotations.tilt_of(between) > _SAME_TILT_RAD else None)


def _aimed_along(direction: Array) -> Array:
    forward = direction / np.linalg.norm(direction)
    right = np.array((forward[2], 0.0, -forward[0])) / math.hypot(forward[0], forward[2])
    return np.column_stack((right, np.cross(forward, right), forward))


def _mirrored_starts(seen: Array) -> list[tuple[Array, Array]]:
    """The rotations and position of a unit tag that fit if perspective is left out."""
    centre = seen.mean(axis=0)
    affine = (seen - centre).T @ tag_corners_m(1.0)[:, :2]
    _, (scale, shortened), (_, slope_direction) = np.linalg.svd(affine)
    depths = math.sqrt(max(1 - (shortened / scale) ** 2, 0.0)) * slope_direction
    starts = []
    for sign in (1, -1):
        x, y = np.vstack((affine / scale, sign * depths)).T
        starts.append((np.column_stack((x, y, np.cross(x, y))), np.append(centre, 1.0) / scale))
    return starts


def _refined(seen: Array, focal_px: float, rotation: Array, place: Array) -> tuple[Array, Array]:
    # Solving for a small turn from the start avoids half turns, where rotation vectors fail.
    turn, moved = cv2.solvePnPRefineLM(
        tag_corners_m(1.0) @ rotation.T,
        seen * focal_px,
        np.diag((focal_px, focal_px, 1.0)),
        np.zeros(4),
        np.zeros((3, 1)),
        place.reshape(3, 1).copy(),
        _REFINE_UNTIL,
    )
    return cv2.Rodrigues(turn)[0] @ rotation, np.asarray(moved, dtype=np.float64).ravel()
