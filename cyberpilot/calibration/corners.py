"""Finds a chessboard's inner corners in one photo."""

import cv2
import numpy as np

from cyberpilot.calibration.board import CORNER_RANGE, Board
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

_SEARCH_SIDE_PX = 1280  # OpenCV's searches are slow, and no surer, in larger pictures
_QUICK_SEARCH = (
    cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
)
_WINDOW_SQUARES = 0.3  # half the refining window: wide, yet clear of the next corners
_REFINE_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 0.001)
_CHEQUERED_SHARE = 0.5  # of the board's own contrast, at which a row beyond it is more board


def find_corners(grey: Image, board: Board) -> Array | None:
    """The corners as (rows, columns, 2) pixels, or None if they are not all in view."""
    small, scale = _shrunk(grey)
    shape = (board.columns, board.rows)
    try:
        found, corners = cv2.findChessboardCorners(small, shape, flags=_QUICK_SEARCH)
        if not found:
            found, corners = cv2.findChessboardCornersSB(small, shape)
        if not found:
            return None
        grid = (corners.reshape(board.rows, board.columns, 2) + 0.5) * scale - 0.5
        square_px = min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1))
        half = max(round(_WINDOW_SQUARES * float(square_px)), 2)
        rough = grid.reshape(-1, 1, 2).astype(np.float32)
        refined = cv2.cornerSubPix(grey, rough, (half, half), (-1, -1), _REFINE_UNTIL)
    except cv2.error:  # as OpenCV answers a picture smaller than its own windows
        return None
    return np.asarray(refined, dtype=np.float64).reshape(grid.shape)


def is_part_of_larger_board(grey: Image, grid: Array) -> bool:
    """Whether the squares go on past a side. OpenCV matches any patch of the size it is given."""
    sides = (grid, grid[::-1], grid.swapaxes(0, 1), grid.swapaxes(0, 1)[::-1])
    for side in sides:
        between = (side[:3, 1:] + side[:3, :-1]) / 2
        # Square centres, carried outwards along a parabola to follow perspective and lens.
        along = np.polynomial.polynomial.polyfit((0, 1, 2), between.reshape(3, -1), 2)
        inside, beyond = (
            _chequering(grey, (np.array((1, row, row**2)) @ along).reshape(-1, 2))
            for row in (0.5, -1.35)
        )
        if inside and beyond / inside > _CHEQUERED_SHARE:
            return True
    return False


def measure_board(grey: Image) -> tuple[int, int] | None:
    """The inner corners of whatever board is in view, longer side first."""
    smallest = (CORNER_RANGE[0], CORNER_RANGE[0])
    try:
        found, _, layout = cv2.findChessboardCornersSBWithMeta(
            _shrunk(grey)[0], smallest, cv2.CALIB_CB_LARGER
        )
    except cv2.error:
        return None
    return (max(layout.shape), min(layout.shape)) if found else None


def _shrunk(grey: Image) -> tuple[Image, float]:
    scale = max(grey.shape) / _SEARCH_SIDE_PX
    if scale <= 1 or min(grey.shape) < scale:
        return grey, 1.0
    small = cv2.resize(grey, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
    return np.asarray(small, dtype=np.uint8), scale


def _chequering(grey: Image, centres_px: Array) -> float:
    """The typical step in brightness from even squares to odd ones; 0 outside the picture."""
    x, y = np.rint(centres_px).astype(int).T
    if x.min() < 0 or y.min() < 0 or x.max() >= grey.shape[1] or y.max() >= grey.shape[0]:
        return 0.0
    steps = np.diff(grey[y, x].astype(float))
    return float(np.median(steps * (-1.0) ** np.arange(len(steps))))
