"""A recording of the vehicle being turned by hand, and the attitude that its gyro gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.marker_map import MappedTag
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Marker


@dataclass(frozen=True, slots=True)
class TagFrame:
    t_s: float
    tags: tuple[tuple[Marker, MappedTag], ...]  # at least one


def crossing(vectors: Array) -> Array:
    """The matrices that take the cross product with each vector from the left."""
    matrices: Array = np.cross(np.eye(3), vectors[..., None, :])
    return matrices


def turned(vectors_rad: Array) -> Array:
    """Rotation vectors as matrices, for any number at once."""
    half_turns = np.linalg.norm(vectors_rad, axis=-1)[..., None, None] / np.pi
    cross = crossing(vectors_rad)
    matrices: Array = (
        np.eye(3) + np.sinc(half_turns) * cross + np.sinc(half_turns / 2) ** 2 / 2 * cross @ cross
    )
    return matrices


def small_turns(matrices: Array) -> Array:
    """The inverse of `turned`, for turns well short of a half."""
    sines = (matrices - matrices.swapaxes(-1, -2))[..., (2, 0, 1), (1, 2, 0)] / 2
    cosines = (np.trace(matrices, axis1=-2, axis2=-1) - 1) / 2
    angles = np.arctan2(np.linalg.norm(sines, axis=-1), cosines)
    vectors: Array = sines / np.maximum(np.sinc(angles / np.pi), 1e-9)[..., None]
    return vectors


class GyroPath:
    """The body's attitude at any time, from `start` at the first sample."""

    def __init__(self, t_s: Array, rates_rad_s: Array, start: Array) -> None:
        self._t_s = t_s
        self._rates_rad_s = (rates_rad_s[1:] + rates_rad_s[:-1]) / 2
        attitudes = [start]
        for step in turned(self._rates_rad_s * np.diff(t_s)[:, None]):
            attitudes.append(attitudes[-1] @ step)
        self.attitudes = np.array(attitudes)

    def index(self, t_s: Array) -> NDArray[np.intp]:
        return np.clip(np.searchsorted(self._t_s, t_s) - 1, 0, len(self._t_s) - 2)

    def rates(self, t_s: Array) -> Array:
        return self._rates_rad_s[self.index(t_s)]

    def at(self, t_s: Array) -> Array:
        index = self.index(t_s)
        since = turned(self._rates_rad_s[index] * (t_s - self._t_s[index])[:, None])
        attitudes: Array = self.attitudes[index] @ since
        return attitudes
