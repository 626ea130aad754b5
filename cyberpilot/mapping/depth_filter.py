"""Averages the noise out of a depth picture, without blurring one surface into another.

It works on inverse depth. There, noise that grows with the square of range is the same
everywhere, and a plane is a linear ramp, which a mean over a window leaves in place.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry.depth_camera import DepthCamera

Floats = NDArray[np.float32]

_HALF_PX = 2  # a 20 cm column at 5 m is 4 pixels wide
# The first mean pulls an unlucky pixel back to its surface; the second is centred on that surface.
_GATES_SIGMA = (3.5, 2.5)
_HOLE = -1e9


def smooth(depth_m: Floats, camera: DepthCamera) -> tuple[Floats, Floats]:
    """Each pixel's inverse depth, and how many pixels agreed on it, which is 0 in a hole."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        inverse = np.where(depth_m >= camera.nearest_m, 1 / depth_m, _HOLE).astype(np.float32)
    padded = np.pad(inverse, _HALF_PX, constant_values=_HOLE)
    for gate in _GATES_SIGMA:
        inverse, support = _gated_mean(padded, inverse, np.float32(gate * camera.noise_per_m))
    support[inverse < 0] = 0
    return inverse, support


@njit(cache=True, nogil=True, error_model="numpy")
def _gated_mean(padded: Floats, centre: Floats, gate: np.float32) -> tuple[Floats, Floats]:
    height, width = centre.shape
    mean, support = np.zeros_like(centre), np.zeros_like(centre)
    one, zero = np.float32(1), np.float32(0)
    for v in range(height):
        middle, total, count = centre[v], mean[v], support[v]
        for down in range(2 * _HALF_PX + 1):
            for across in range(2 * _HALF_PX + 1):
                near = padded[v + down, across:]
                for u in range(width):
                    weight = one if abs(near[u] - middle[u]) <= gate else zero
                    total[u] += weight * near[u]
                    count[u] += weight
        for u in range(width):
            total[u] = total[u] / count[u] if count[u] > 0 else middle[u]
    return mean, support
