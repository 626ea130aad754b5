"""Moves a predicted square on to the tag near it, closely enough for its edges to be traced."""

import math

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.codes import Layout, brightness, homography, pixel_at

_SLIDE_STEP_CELLS = 0.6  # so that some trial has every sample well inside its cell
_SNAP_STEP_CELLS = 0.25
_SNAP_STEPS = 4  # each way: the next edge of the same sense is two cells off
_SNAP_SAMPLES = 3  # along each half of a side


@njit(cache=True, nogil=True)
def cell_px(corners: Array, size_cells: int) -> float:
    """The narrowest that a cell is. Not positive unless the corners are convex and clockwise."""
    narrowest = math.inf
    for side in range(4):
        after, far = (side + 1) % 4, (side + 2) % 4
        dx, dy = corners[after, 0] - corners[side, 0], corners[after, 1] - corners[side, 1]
        area = dx * (corners[far, 1] - corners[side, 1]) - dy * (corners[far, 0] - corners[side, 0])
        if not 0 < area < math.inf:
            return 0.0
        narrowest = min(narrowest, area / math.sqrt(dx * dx + dy * dy))
    return narrowest / size_cells


@njit(cache=True, nogil=True)
def slide(grey: Image, corners: Array, layout: Layout, code: int, reach_cells: float) -> None:
    """Shifts `corners` to where the picture is most like the tag, cell by cell."""
    view, bits = homography(corners), len(layout.bits)
    ring = layout.outline.shape[2]
    count = bits + 8 * ring
    cell = cell_px(corners, layout.size_cells)
    step = max(round(_SLIDE_STEP_CELLS * cell), 1)
    reach = math.ceil(reach_cells * cell / step)
    white = 4 * ring
    for bit in range(bits):
        white += code >> bit & 1
    scores = np.zeros((2 * reach + 1, 2 * reach + 1), np.int64)
    for i in range(count):
        if i < bits:
            u, v, is_white = layout.bits[i, 0], layout.bits[i, 1], code >> i & 1 == 1
        else:
            side, outside, along = (i - bits) % 4, (i - bits) // 4 % 2, (i - bits) // 8
            u, v = layout.outline[side, outside, along, 0], layout.outline[side, outside, along, 1]
            is_white = (outside == 1) == (layout.outward_sign > 0)
        x, y = pixel_at(view, u, v)
        left, top = round(x) - reach * step, round(y) - reach * step
        weight = count - white if is_white else -white  # they sum to zero
        for down in range(len(scores)):
            row = min(max(top + down * step, 0), grey.shape[0] - 1)
            for right in range(len(scores)):
                column = min(max(left + right * step, 0), grey.shape[1] - 1)
                scores[down, right] += weight * grey[row, column]
    best_down = best_right = reach
    for down in range(len(scores)):
        for right in range(len(scores)):
            if scores[down, right] > scores[best_down, best_right]:
                best_down, best_right = down, right
    for corner in range(4):
        corners[corner, 0] += (best_right - reach) * step
        corners[corner, 1] += (best_down - reach) * step


@njit(cache=True, nogil=True, error_model="numpy")
def snap(grey: Image, corners: Array, layout: Layout) -> bool:
    """Moves each half of each side to the outline within a cell of it. False if there is none."""
    view, step = homography(corners), _SNAP_STEP_CELLS / layout.size_cells
    points, levels = np.empty((4, 2, 2)), np.empty(2 * _SNAP_STEPS + 3)
    for side in range(4):
        for half in range(2):
            middle = 0.27 + 0.46 * half
            for k in range(len(levels)):
                levels[k] = 0.0
                for sample in range(_SNAP_SAMPLES):
                    along = middle + 0.14 * (sample - (_SNAP_SAMPLES - 1) / 2)
                    x, y = _beside(view, side, along, (k - _SNAP_STEPS - 1) * step)
                    levels[k] += layout.outward_sign * brightness(grey, x, y)
            peak = 1
            for k in range(2, len(levels) - 1):
                if levels[k + 1] - levels[k - 1] > levels[peak + 1] - levels[peak - 1]:
                    peak = k
            mass = moment = 0.0
            for k in range(max(peak - 2, 0), min(peak + 2, len(levels) - 1)):
                rise = max(levels[k + 1] - levels[k], 0.0)
                mass, moment = mass + rise, moment + rise * (k + 0.5)
            if not mass > 0:
                return False
            outward = (moment / mass - _SNAP_STEPS - 1) * step
            points[side, half, 0], points[side, half, 1] = _beside(view, side, middle, outward)
    for corner in range(4):
        before = (corner + 3) % 4
        px, py = points[before, 0, 0], points[before, 0, 1]
        qx, qy = points[corner, 0, 0], points[corner, 0, 1]
        pdx, pdy = points[before, 1, 0] - px, points[before, 1, 1] - py
        qdx, qdy = points[corner, 1, 0] - qx, points[corner, 1, 1] - qy
        along = ((qx - px) * qdy - (qy - py) * qdx) / (pdx * qdy - pdy * qdx)
        corners[corner, 0], corners[corner, 1] = px + along * pdx, py + along * pdy
    return bool(cell_px(corners, layout.size_cells) > 0)


@njit(cache=True, nogil=True)
def _beside(view: tuple[float, ...], side: int, along: float, out: float) -> tuple[float, float]:
    """The pixel that is a share of the way clockwise along a side, and a share outside it."""
    u, v = along, -out
    for _ in range(side):
        u, v = 1 - v, u
    return pixel_at(view, u, v)
