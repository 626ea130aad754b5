"""The track as tables, so that thousands of places on it are looked up at once."""

import numpy as np
from numpy.typing import NDArray

from cyberpilot.config.figure_eight import FigureEight
from cyberpilot.geometry.rotations import Array

_SPACING_M = 0.1


class Track:
    def __init__(self, shape: FigureEight) -> None:
        self.length_m, self.width_m = shape.length_m, shape.width_m
        self.along_m = np.linspace(0, self.length_m, round(self.length_m / _SPACING_M), False)
        x, y, heading_rad, self._curvature = np.array([shape.at(s) for s in self.along_m]).T
        self._points_m = np.column_stack((x, y))
        self._ahead = np.column_stack((np.cos(heading_rad), np.sin(heading_rad)))
        self._left = self._ahead[:, ::-1] * (-1, 1)

    def place_m(self, along_m: Array, left_m: Array) -> Array:
        """(n, 2), for distances along the centre line and to the left of it."""
        rows, past_m = self._rows(along_m)
        aside_m = self._left[rows] * left_m[:, None]
        place_m: Array = self._points_m[rows] + self._ahead[rows] * past_m[:, None] + aside_m
        return place_m

    def motion(self, along_m: Array, left_m: float, speed_m_s: float) -> tuple[Array, Array]:
        """Velocities and accelerations, each (n, 2). A negative speed is the other way round."""
        rows, past_m = self._rows(along_m)
        curvature, left = self._curvature[rows, None], self._left[rows]
        ahead = self._ahead[rows] + left * curvature * past_m[:, None]
        lane_m_s = speed_m_s * (1 - curvature * left_m)  # the inside of a bend is shorter
        return ahead * lane_m_s, left * curvature * speed_m_s * lane_m_s

    def distances_m(self, place_m: Array) -> Array:
        """To each of `along_m`."""
        distances_m: Array = np.hypot(*(self._points_m - place_m).T)
        return distances_m

    def left_of(self, along_m: Array, place_m: Array) -> Array:
        rows, _ = self._rows(along_m)
        left_m: Array = ((place_m - self._points_m[rows]) * self._left[rows]).sum(axis=1)
        return left_m

    def _rows(self, along_m: Array) -> tuple[NDArray[np.intp], Array]:
        spacing_m = self.along_m[1]
        steps = np.rint(along_m / spacing_m)
        return steps.astype(np.intp) % len(self.along_m), along_m - steps * spacing_m
