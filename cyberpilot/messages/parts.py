"""What messages are made of."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]  # Hamilton: w, x, y, z
Pixel = tuple[float, float]  # OpenCV's convention: the centre of the top-left pixel is (0, 0)
Image = NDArray[np.uint8]


class Stamped(Protocol):
    @property
    def t_s(self) -> float: ...
