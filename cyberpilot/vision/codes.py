"""Checks that a square in a picture bears a given tag's code.

Places on a tag are (u, v), from (0, 0) at the top-left corner to (1, 1) at the bottom-right one.
"""

import functools
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.config.tag_families import APRILTAG_IDS
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.apriltag import CORRECTED_BITS
from cyberpilot.vision.families import aruco_dictionary, tag_pattern
from cyberpilot.vision.libapriltag import family_codes

Integers = NDArray[np.int64]

_ARUCO_CORRECTED_SHARE = 0.5  # of the bits that a dictionary could correct; OpenCV takes 0.6
_FAINTEST_GREY = 4.0  # between the two sides of the outline
_CLEAR_SHARE = 0.05  # of that contrast; a cell nearer than this to mid-grey counts as wrong
_OUTLINE_WRONG_SHARE = 0.1


class Layout(NamedTuple):
    """What the tags of a family have in common."""

    size_cells: int
    outward_sign: float  # 1 if the outline is brighter outside, else -1
    bits: Array  # (n, 2) places, the lowest bit first
    outline: Array  # (4, 2, m, 2) places: top, right, bottom, left; the cells inside, then outside
    forgiven_bits: int


@functools.cache
def layout_of(family: str) -> Layout:
    pattern = tag_pattern(family, 0)
    size = pattern.size_cells
    if family in APRILTAG_IDS:
        codes = family_codes(family)
        cells = [(codes.bit_x[bit], codes.bit_y[bit]) for bit in range(codes.nbits)]
        forgiven = CORRECTED_BITS[family]
    else:
        cells = [(x, y) for y in range(1, size - 1) for x in range(1, size - 1)]
        forgiven = int(_ARUCO_CORRECTED_SHARE * aruco_dictionary(family).maxCorrectionBits)
    top = np.array([[(x, y) for x in range(size)] for y in (0, -1)])
    bottom = top * (1, -1) + (0, size - 1)
    outline = np.array((top, bottom[..., ::-1], bottom, top[..., ::-1]))
    sign = -1.0 if pattern.white_inside else 1.0
    return Layout(size, sign, (np.array(cells) + 0.5) / size, (outline + 0.5) / size, forgiven)


@functools.lru_cache(maxsize=1 << 16)
def code_of(family: str, tag_id: int) -> int:
    """A bit for each of the layout's, set where the tag is white."""
    layout, cells = layout_of(family), tag_pattern(family, tag_id).cells
    x, y = (layout.bits * layout.size_cells + (len(cells) - layout.size_cells) // 2).astype(int).T
    return sum(1 << bit for bit in np.flatnonzero(cells[y, x]).tolist())


@njit(cache=True, nogil=True)
def bears_code(grey: Image, corners: Array, layout: Layout, code: int) -> bool:
    """Mid-grey comes from the outline alone, so the code that is hoped for cannot sway it."""
    view = homography(corners)
    count = layout.outline.shape[2]
    outline, middles, contrast = np.empty((4, 2, count)), np.zeros(4), 0.0
    for side in range(4):
        for ring in range(2):
            for i in range(count):
                x, y = pixel_at(
                    view, layout.outline[side, ring, i, 0], layout.outline[side, ring, i, 1]
                )
                outline[side, ring, i] = level = brightness(grey, x, y)
                middles[side] += level / (2 * count)
                contrast += layout.outward_sign * (2 * ring - 1) * level / (4 * count)
    if not contrast >= _FAINTEST_GREY:
        return False
    wrong = 0
    for side in range(4):
        for ring in range(2):
            for i in range(count):
                u, v = layout.outline[side, ring, i, 0], layout.outline[side, ring, i, 1]
                above = outline[side, ring, i] - _mid_grey(middles, u, v)
                x, y = pixel_at(view, u, v)
                wrong += layout.outward_sign * (2 * ring - 1) * above <= 0 and _in_frame(grey, x, y)
    if wrong > _OUTLINE_WRONG_SHARE * outline.size:
        return False
    wrong = 0
    for bit in range(len(layout.bits)):
        u, v = layout.bits[bit, 0], layout.bits[bit, 1]
        x, y = pixel_at(view, u, v)
        above = brightness(grey, x, y) - _mid_grey(middles, u, v)
        clear = (2 * (code >> bit & 1) - 1) * above > _CLEAR_SHARE * contrast
        wrong += not (clear and _in_frame(grey, x, y))
    return bool(wrong <= layout.forgiven_bits)


@njit(cache=True, nogil=True, inline="always")
def _in_frame(grey: Image, x: float, y: float) -> bool:
    return bool(-1 <= x <= grey.shape[1] and -1 <= y <= grey.shape[0])


@njit(cache=True, nogil=True, inline="always")
def _mid_grey(middles: Array, u: float, v: float) -> float:
    top, right, bottom, left = middles[0], middles[1], middles[2], middles[3]
    slope = (right - left) * (u - 0.5) + (bottom - top) * (v - 0.5)
    return float((top + right + bottom + left) / 4 + slope)


@njit(cache=True, nogil=True, error_model="numpy")
def homography(corners: Array) -> tuple[float, ...]:
    """From places on a tag to pixels, row by row, without the last element, which is 1."""
    x0, x1, x2, x3 = corners[0, 0], corners[1, 0], corners[2, 0], corners[3, 0]
    y0, y1, y2, y3 = corners[0, 1], corners[1, 1], corners[2, 1], corners[3, 1]
    skew_x, skew_y = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    area = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    g = (skew_x * (y3 - y2) - (x3 - x2) * skew_y) / area
    h = ((x1 - x2) * skew_y - skew_x * (y1 - y2)) / area
    return x1 - x0 + g * x1, x3 - x0 + h * x3, x0, y1 - y0 + g * y1, y3 - y0 + h * y3, y0, g, h


@njit(cache=True, nogil=True, error_model="numpy")
def pixel_at(view: tuple[float, ...], u: float, v: float) -> tuple[float, float]:
    scale = 1 / (view[6] * u + view[7] * v + 1)
    x, y = view[0] * u + view[1] * v + view[2], view[3] * u + view[4] * v + view[5]
    return x * scale, y * scale


@njit(cache=True, nogil=True, inline="always")
def brightness(grey: Image, x: float, y: float) -> float:
    """Interpolated, in a picture of 2 by 2 or more whose outermost pixels go on for ever."""
    x = min(x, grey.shape[1] - 1.001) if x > 0 else 0.0  # which takes NaN too
    y = min(y, grey.shape[0] - 1.001) if y > 0 else 0.0
    column, row = int(x), int(y)
    right, down = x - column, y - row
    upper = (1 - right) * grey[row, column] + right * grey[row, column + 1]
    lower = (1 - right) * grey[row + 1, column] + right * grey[row + 1, column + 1]
    return float(upper + down * (lower - upper))
