"""Round patches in a mask, and where a ball of known size must be to look like one."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

LEAST_ACROSS_PX = 6.0  # smaller, a patch has no shape

_MOST_PATCHES = 40  # the largest are looked at, so that a speckled picture costs no more
_LEAST_ASPECT = 0.6  # a balloon is an egg of about 0.8
_LEAST_OVERLAP = 0.87  # with its own ellipse; a square has 0.83
_LEAST_FILL = 0.6  # glints and print make holes, but a ring is no ball
_LEAST_ARC = 0.5  # of the outline must be inside the picture
_RAGGED_PX = 0.3  # that any outline is off by
_OUTLINE_POINTS = 48


@dataclass(frozen=True, slots=True, eq=False)
class Blob:
    box_px: tuple[int, int, int, int]  # left, top, and one past right and bottom
    radius_px: float  # of a disc with its area
    outline_px: Array  # the centres of some of its outermost pixels, but not where it is cut


def find_blobs(mask: Image, least_across_px: float = LEAST_ACROSS_PX) -> list[Blob]:
    """Those that are filled ellipses and not slender, largest first."""
    contours = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    large = sorted((c for c in contours if len(c) >= 2 * least_across_px), key=len, reverse=True)
    blobs = (_blob(mask, contour) for contour in large[:_MOST_PATCHES])
    found = [blob for blob in blobs if blob and 2 * blob.radius_px >= least_across_px]
    return sorted(found, key=lambda blob: -blob.radius_px)


def ball_centre_m(blob: Blob, lens: Camera, diameter_m: float) -> Array:
    """In the camera's frame. The rays that graze a ball form a cone, wherever in the picture it is
    and whatever the lens, and the cone's angle gives the range."""
    rays = np.column_stack((lens.normalise(blob.outline_px), np.ones(len(blob.outline_px))))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    axis = np.linalg.lstsq(rays, np.ones(len(rays)), rcond=None)[0]
    axis /= np.linalg.norm(axis)
    half_rad = float(np.arccos(np.minimum(rays @ axis, 1.0)).mean())
    half_rad *= blob.radius_px / (blob.radius_px - 0.5)  # the edge is half a pixel further out
    centre_m: Array = axis * diameter_m / 2 / math.sin(half_rad)
    return centre_m


def _blob(mask: Image, contour: cv2.typing.MatLike) -> Blob | None:
    left, top, width, height = cv2.boundingRect(contour)
    patch = np.zeros((height, width), np.uint8)
    cv2.drawContours(patch, [contour], 0, (1,), cv2.FILLED, offset=(-left, -top))
    coloured = np.count_nonzero(patch & mask[top : top + height, left : left + width])
    if coloured < _LEAST_FILL * np.count_nonzero(patch):
        return None
    # Strings, knots and specks that touch it are taken off.
    if (side_px := min(width, height) // 10 * 2 + 1) > 1:
        square = np.ones((side_px, side_px), np.uint8)
        opened = cv2.morphologyEx(patch, cv2.MORPH_OPEN, square, borderValue=(0,))
        patch = np.asarray(opened, np.uint8)
    outlines = cv2.findContours(patch, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if not outlines:
        return None
    points_px = max(outlines, key=len).reshape(-1, 2) + np.array((left, top))
    inside = ((points_px > 0) & (points_px < np.subtract(mask.shape[::-1], 1))).all(axis=1)
    radius_px = math.sqrt(np.count_nonzero(patch) / math.pi)
    if inside.mean() < _LEAST_ARC or radius_px < 1 or not _is_round(patch, radius_px):
        return None
    (left, top), (right, bottom) = points_px.min(0).tolist(), (points_px.max(0) + 1).tolist()
    outline_px = points_px[inside][:: 1 + len(points_px) // _OUTLINE_POINTS].astype(float)
    return Blob((left, top, right, bottom), radius_px, outline_px)


def _is_round(patch: Image, radius_px: float) -> bool:
    """Against the ellipse that has the same moments."""
    moments = cv2.moments(patch, binaryImage=True)
    area = moments["m00"]
    xx, xy, yy = (moments[name] / area for name in ("mu20", "mu11", "mu02"))
    xx, yy = xx + 1 / 12, yy + 1 / 12  # a pixel's own
    mean, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    if mean - half < _LEAST_ASPECT**2 * (mean + half):
        return False
    x = np.arange(patch.shape[1]) - moments["m10"] / area
    y = np.arange(patch.shape[0])[:, None] - moments["m01"] / area
    determinant = xx * yy - xy * xy
    within = yy * x * x - 2 * xy * x * y + xx * y * y <= 4 * determinant
    both = np.count_nonzero(within & (patch > 0))
    overlap = both / (area + 4 * math.pi * math.sqrt(determinant) - both)
    return bool(overlap >= _LEAST_OVERLAP - _RAGGED_PX / radius_px)
