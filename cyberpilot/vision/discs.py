"""Coloured discs that lie level: found in L*a*b*, and placed by their known size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.blobs import Blob, find_blobs

_LEAST_CHROMA_SHARE = 0.5  # which a pixel that is half covered has
_LIGHTNESS_FACTOR = 2.0
_LEAST_DOWN = 0.3  # the cosine from straight down, past which a ray meets the ground too flatly
_RAGGED_SHARE, _RAGGED_PX = 0.04, 0.45  # of the radius, that an outline may be off a circle
_EDGE_PX, _SIZE_SHARE = 0.35, 0.01  # σ of a radius
_AIM_RAD, _LEAST_SIGMA_M = 0.012, 0.004


@dataclass(frozen=True, slots=True, eq=False)
class DiscSighting:
    colour: int
    place_m: Array  # of its top's centre, in the map
    covariance_m2: Array


class DiscFinder:
    """Each colour is red, green and blue, with the degrees by which its hue may differ."""

    def __init__(
        self, colours: Sequence[tuple[Sequence[int], float]], lens: Camera, diameter_m: float
    ) -> None:
        self._lens, self._radius_m = lens, diameter_m / 2
        swatches = np.array([[rgb for rgb, _ in colours]], np.uint8)
        labs = cv2.cvtColor(swatches, cv2.COLOR_RGB2LAB)[0].astype(float)
        levels = np.arange(256) - 128
        tints, own = levels[:, None] + 1j * levels, labs[:, 1] - 128 + 1j * (labs[:, 2] - 128)
        off_deg = np.abs(np.angle(tints / own[:, None, None], deg=True))
        within_deg = np.array([within_deg for _, within_deg in colours])[:, None, None]
        strong = np.abs(tints) >= _LEAST_CHROMA_SHARE * np.abs(own)[:, None, None]
        off_deg[~(strong & (off_deg <= within_deg))] = np.inf
        # By a* and b*: one more than the index of the nearest colour, or zero.
        nearest = np.where(np.isfinite(off_deg.min(axis=0)), 1 + off_deg.argmin(axis=0), 0)
        self._table = nearest.astype(np.uint8)
        self._lightness = labs[:, 0]
        self._grey = int(_LEAST_CHROMA_SHARE * np.abs(own).min() / math.sqrt(2)) - 1

    def find(self, bgr: Image, world_from_camera: Pose) -> list[DiscSighting]:
        found = []
        for colour, mask in self._masks(bgr):
            for blob in find_blobs(mask):
                if sighting := self._placed(colour, blob, world_from_camera):
                    found.append(sighting)
        return found

    def _masks(self, bgr: Image) -> list[tuple[int, Image]]:
        """Most of a picture is grey, so only the box round the rest is looked up."""
        lab = np.asarray(cv2.cvtColor(bgr, cv2.COLOR_BGR2LAB), np.uint8)
        low, high = 128 - self._grey, 128 + self._grey
        grey = cv2.inRange(lab, np.array((0, low, low)), np.array((255, high, high)))
        left, top, width, height = cv2.boundingRect(cv2.bitwise_not(grey))
        box = np.s_[top : top + height, left : left + width]
        lightness, labels = lab[box][..., 0], self._table[lab[box][..., 1], lab[box][..., 2]]
        masks = []
        for colour, usual in enumerate(self._lightness):
            if (mine := labels == colour + 1).any():
                mine &= lightness > usual / _LIGHTNESS_FACTOR
                mine &= lightness < usual * _LIGHTNESS_FACTOR
                masks.append((colour, mask := np.zeros(bgr.shape[:2], np.uint8)))
                mask[box][mine] = 255
        return masks

    def _placed(self, colour: int, blob: Blob, world_from_camera: Pose) -> DiscSighting | None:
        """On a level plane a metre down, its outline is a circle, whose size gives its depth."""
        flat = np.column_stack(
            (self._lens.normalise(blob.outline_px), np.ones(len(blob.outline_px)))
        )
        rays = flat @ rotations.to_matrix(world_from_camera.rotation).T
        if not (-rays[:, 2] > _LEAST_DOWN * np.linalg.norm(rays, axis=1)).all():
            return None
        points = rays[:, :2] / -rays[:, 2:]
        terms = np.column_stack((2 * points, np.ones(len(points))))
        centre = np.linalg.lstsq(terms, (points * points).sum(axis=1), rcond=None)[0][:2]
        radii = np.linalg.norm(points - centre, axis=1)
        if radii.std() > radii.mean() * (_RAGGED_SHARE + _RAGGED_PX / blob.radius_px):
            return None
        radius = radii.mean() * blob.radius_px / (blob.radius_px - 0.5)  # to the pixels' far edge
        offset_m = np.append(centre, -1.0) * self._radius_m / radius
        along_m = offset_m * (_SIZE_SHARE + _EDGE_PX / blob.radius_px)
        across_m2 = _LEAST_SIGMA_M**2 + _AIM_RAD**2 * (offset_m @ offset_m)
        covariance_m2 = np.outer(along_m, along_m) + across_m2 * np.eye(3)
        return DiscSighting(colour, offset_m + world_from_camera.position_m, covariance_m2)
