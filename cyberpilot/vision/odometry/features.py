"""Features in one picture: choosing them, and finding them again in another."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

Points = NDArray[np.float32]

BORDER_PX = 8
_WINDOW_PX, _PYRAMID_LEVELS = 13, 3
_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.01)
_SHADING_PX = 31  # anything broader is lighting, and is taken out
_LEAST_CORNER = 8e-5  # OpenCV's smaller eigenvalue, for a slope of about 1.2 grey levels a pixel
_SPACING_PX = 10
_LEAST_LIKENESS = 0.8  # correlation of the two patches; noise has none
_PATCH_PX = np.stack(np.meshgrid(*2 * [np.arange(-5, 6)]), axis=-1).reshape(-1, 2).astype("f4")


def flattened(grey: Image, shrink: int) -> Image:
    """Smaller by a whole factor, and with the lighting taken out."""
    height, width = (side // shrink for side in grey.shape)
    whole = grey[: height * shrink, : width * shrink]
    small = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    shading = cv2.blur(small, (_SHADING_PX, _SHADING_PX))
    return np.asarray(cv2.addWeighted(small, 1.0, shading, -1.0, 128.0), np.uint8)


def choose(image: Image, kept: Points, most: int) -> Points:
    """The best corner in each cell of a grid that has none, up to `most` with those kept.

    A grid, so that something small and bold, such as a rover, cannot take them all.
    """
    inner = cv2.cornerMinEigenVal(image, 5)[BORDER_PX:-BORDER_PX, BORDER_PX:-BORDER_PX]
    height, width = inner.shape
    cell = math.sqrt(height * width / most)
    rows, columns = max(round(height / cell), 1), max(round(width / cell), 1)
    high, wide = height // rows, width // columns
    free = np.ones((rows, columns), bool)
    for x, y in np.maximum(kept - BORDER_PX, 0).astype(int).tolist():
        free[min(y // high, rows - 1), min(x // wide, columns - 1)] = False
        near = _SPACING_PX
        inner[max(y - near, 0) : y + near, max(x - near, 0) : x + near] = 0
    # The margin keeps neighbouring cells from choosing the same corner.
    grid = inner[: rows * high, : columns * wide].reshape(rows, high, columns, wide)
    cells = grid[:, 2:-2, :, 2:-2].transpose(0, 2, 1, 3).reshape(rows, columns, -1)
    row, column = np.nonzero(free & (cells.max(axis=2) > _LEAST_CORNER))
    down, across = np.divmod(cells[row, column].argmax(axis=1), wide - 4)
    found = np.column_stack((column * wide + across, row * high + down)) + 2 + BORDER_PX
    best_first = np.argsort(-cells[row, column].max(axis=1), kind="stable")
    return np.asarray(found[best_first[: max(most - len(kept), 0)]], np.float32)


def find(
    key: Image, key_px: Points, image: Image, expected_px: Points
) -> tuple[Points, NDArray[np.bool_]]:
    """Where the keyframe's features are in `image`, and whether each was found.

    The keyframe is first warped to the expected view, so that a turn or a climb biases nothing.
    """
    warp = _warp(key_px, expected_px)
    size = (image.shape[1], image.shape[0])
    warped = np.asarray(cv2.warpPerspective(key, warp, size, borderValue=(128,)), np.uint8)
    from_px = cv2.perspectiveTransform(key_px[None], warp)[0]
    found_px, status, _ = cv2.calcOpticalFlowPyrLK(
        warped,
        image,
        from_px,
        expected_px.copy(),
        winSize=(_WINDOW_PX, _WINDOW_PX),
        maxLevel=_PYRAMID_LEVELS,
        criteria=_UNTIL,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    points = np.nan_to_num(np.asarray(found_px, np.float32).reshape(-1, 2))
    before, after = _patches(warped, np.asarray(from_px, np.float32)), _patches(image, points)
    scale = np.sqrt((before * before).sum(axis=1) * (after * after).sum(axis=1))
    alike = (before * after).sum(axis=1) > _LEAST_LIKENESS * scale
    inside = ((points >= BORDER_PX - 1) & (points <= np.subtract(size, BORDER_PX))).all(axis=1)
    return points, (status.ravel() == 1) & alike & inside


def _patches(image: Image, centres_px: Points) -> Points:
    patches = cv2.remap(image, centres_px[:, None] + _PATCH_PX, None, cv2.INTER_LINEAR)
    centred: Points = patches - patches.mean(axis=1, keepdims=True, dtype=np.float32)
    return centred


def _warp(from_px: Points, to_px: Points) -> Array:
    """The homography that suits most of the features, or failing that their mean shift."""
    if len(from_px) >= 8:
        warp = cv2.findHomography(from_px, to_px, cv2.RANSAC, 4.0, maxIters=30)[0]
        if warp is not None:
            depths = from_px @ warp[2, :2] + warp[2, 2]
            if 0.7 < depths.min() <= depths.max() < 1.4 and np.linalg.det(warp) > 0.2:
                return np.asarray(warp, np.float64)
    x, y = (to_px - from_px).mean(axis=0).tolist()
    return np.array(((1.0, 0.0, x), (0.0, 1.0, y), (0.0, 0.0, 1.0)))
