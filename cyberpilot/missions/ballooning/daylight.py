"""Noticing that the light has changed since take-off, and undoing that in each picture."""

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

_CHANGE = 0.2  # in the logarithm of a channel; a calibrated range takes up less than this
_LASTING_S = 1.0
_MOST_GAIN = 4.0  # past this, the noise is too
_LEAST_SAMPLES = 12


class Daylight:
    """The light is taken to have changed only as far as the sky and the ground both have, so
    turning to other scenery is no change. Each channel is then scaled back (von Kries)."""

    def __init__(self) -> None:
        self._first: Array | None = None
        self._pictures = 0
        self._undone: Array = np.zeros(3)
        self._since_s: float | None = None

    @property
    def changing(self) -> bool:
        return self._since_s is not None

    @property
    def too_dark(self) -> bool:
        return bool(np.exp(-self._undone).max() > _MOST_GAIN)

    def watch(self, t_s: float, sky: NDArray[np.uint8], ground: NDArray[np.uint8]) -> bool:
        """Takes (n, 3) pixels of each. True at the moment that it takes up a new light."""
        if min(len(sky), len(ground)) < _LEAST_SAMPLES:
            return False
        now = np.log(np.maximum([np.median(sky, axis=0), np.median(ground, axis=0)], 1.0))
        self._pictures += 1
        # The first picture is from the ground, and shows only a patch of it. The next is better.
        if self._first is None or (
            self._pictures == 2 and abs(now - self._first)[0].max() < _CHANGE / 2
        ):
            self._first = now
        of_sky, of_ground = now - self._first - self._undone
        agreed = np.where(of_sky * of_ground > 0, np.minimum(abs(of_sky), abs(of_ground)), 0.0)
        if agreed.max() < _CHANGE:
            self._since_s = None
        elif self._since_s is None:
            self._since_s = t_s
        elif t_s - self._since_s >= _LASTING_S:
            self._undone, self._since_s = self._undone + np.sign(of_sky) * agreed, None
            return True
        return False

    def undo(self, bgr: Image) -> Image:
        if not self._undone.any():
            return bgr
        return np.asarray(cv2.transform(bgr, np.diag(np.exp(-self._undone))), np.uint8)
