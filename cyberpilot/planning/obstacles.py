"""Unmapped cells, gathered into separate obstacles as seen from above."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cyberpilot.geometry.rotations import Array

_JOINED_M = 0.3  # nothing could fly between cells this near


@dataclass(frozen=True, eq=False)
class Obstacle:
    points_m: Array  # (n, 2)

    @property
    def centre_m(self) -> Array:
        centre_m: Array = self.points_m.mean(axis=0)
        return centre_m

    def nearest_m(self, to_m: Array) -> Array:
        nearest_m: Array = self.points_m[np.linalg.norm(self.points_m - to_m, axis=1).argmin()]
        return nearest_m


def cluster(points_m: Array) -> list[Obstacle]:
    """Of (n, 2) or (n, 3) points near one place."""
    if not len(points_m):
        return []
    flat_m = np.unique(points_m[:, :2], axis=0)
    cells = tuple(((flat_m - flat_m.min(axis=0)) / _JOINED_M).astype(int).T)
    picture = np.zeros([int(axis.max()) + 1 for axis in cells], bool)
    picture[cells] = True
    labels, count = ndimage.label(picture, np.ones((3, 3)))
    return [Obstacle(flat_m[labels[cells] == label]) for label in range(1, count + 1)]
