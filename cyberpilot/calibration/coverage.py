"""How much of the picture the board has visited. Elsewhere the lens model is a guess."""

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.calibration.views import View

_CELLS = 120  # along each side of the picture
_NINTHS = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)
_BARE_SHARE = 0.15


def covered_cells(views: list[View], size_px: tuple[int, int]) -> NDArray[np.bool_]:
    """A coarse picture, true wherever some view has it among the board's inner corners."""
    cells = np.zeros((_CELLS, _CELLS), np.uint8)
    for view in views:
        grid = (view.corners_px + 0.5) / size_px * _CELLS - 0.5
        outline = np.vstack((grid[0], grid[:, -1], grid[-1, ::-1], grid[::-1, 0]))
        cv2.fillPoly(cells, [np.rint(outline).astype(np.int32)], (1,))
    return cells > 0


def bare_parts(cells: NDArray[np.bool_]) -> list[str]:
    """The ninths of the picture that the board has hardly entered."""
    shares = cells.reshape(3, _CELLS // 3, 3, _CELLS // 3).mean(axis=(1, 3))
    return [_NINTHS[row][column] for row, column in np.argwhere(shares < _BARE_SHARE)]
