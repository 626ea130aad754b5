"""Looks for each tag where it is expected, in one call that does not hold the interpreter."""

import math

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.alignment import cell_px, slide, snap
from cyberpilot.vision.codes import Integers, Layout, bears_code
from cyberpilot.vision.edges import MOST_CROSSINGS, trace_corners

# What became of an expected tag. UNSEEN is one that is too small, or not wholly in the frame.
FOUND, MISSING, UNSEEN, DUPLICATE = range(4)
_SNAPPED, _AS_PREDICTED, _SLID = range(3)

_SMALLEST_CELL_PX = 1.4
_OVERHANG_CELLS = 1.75  # a corner may be this far outside the frame, if its edges can be traced
_CLEAR_CELLS = 1.0  # nearer to the frame's side, a tag that is not found may just be leaving
_SQUEEZED_PX = 8.0  # nearer to the frame's side, the tracer's widest window may not fit
_FINE_CELL_PX = 4.0
_NEAR_CELLS, _FAR_CELLS = 2.0, 10.0  # how far a tag is sought, with and without one to go by
_FAR_TRIES = 3  # in a frame, for each source of predictions
_SAME_PLACE_SIDES = 0.5
_SAME_TAG_SIDES = 3.0  # a tag this near to where the map has it shows the error of the prediction
# A few tags have every pixel of their edges traced. Many share this number of crossings an edge.
_SHARED_CROSSINGS, _FEWEST_CROSSINGS = 128, 16


@njit(cache=True, nogil=True)
def follow(
    grey: Image, layout: Layout, codes: Integers, expected: Array, tracked: int
) -> tuple[Integers, Array]:
    """What became of each of the (n, 4, 2) `expected` squares, and its corners or best guess.

    The first `tracked` come from earlier frames and the rest from the map. Predictions from one
    source err alike, so each is first corrected by the error of the nearest that was found.
    """
    count = len(codes)
    outcomes, corners = np.full(count, MISSING), expected.copy()
    crossings = min(max(_SHARED_CROSSINGS // max(tracked, 1), _FEWEST_CROSSINGS), MOST_CROSSINGS)
    for first, last in ((0, tracked), (tracked, count)):
        for i in range(first, last):
            if _take_twin(codes, corners, outcomes, i, first, _SAME_TAG_SIDES):
                outcomes[i] = DUPLICATE
        far_tries = _FAR_TRIES
        # Those that came before any that was found get a second try, with it to go by.
        unguided = np.ones(count, np.bool_)
        for attempt in range(2):
            for i in range(first, last):
                if outcomes[i] == FOUND or outcomes[i] == DUPLICATE or not unguided[i]:
                    continue
                unguided[i] = not _correct(expected, corners, outcomes, i, first, last)
                if unguided[i] and attempt > 0:
                    continue
                cell = cell_px(corners[i], layout.size_cells)
                room_px = _room_px(grey, corners[i])
                outcomes[i] = UNSEEN
                if cell < _SMALLEST_CELL_PX or room_px < -_NEAR_CELLS * cell:
                    continue
                reach_cells = _NEAR_CELLS
                if unguided[i] and far_tries > 0:
                    reach_cells, far_tries = _FAR_CELLS, far_tries - 1
                if _lock_on(grey, layout, codes[i], corners[i], reach_cells, crossings):
                    twin = _take_twin(codes, corners, outcomes, i, count, _SAME_PLACE_SIDES)
                    outcomes[i] = DUPLICATE if twin else FOUND
                elif room_px > _CLEAR_CELLS * cell:
                    outcomes[i] = MISSING
    return outcomes, corners


@njit(cache=True, nogil=True)
def _lock_on(
    grey: Image, layout: Layout, code: int, corners: Array, reach_cells: float, crossings: int
) -> bool:
    """Changes `corners` only if the tag is there."""
    for attempt in (_SNAPPED, _AS_PREDICTED, _SLID):
        # A side that runs out of the frame has too little outline to snap to.
        if attempt == _AS_PREDICTED and _room_px(grey, corners) > _SQUEEZED_PX:
            continue
        trial = corners.copy()
        if attempt == _SLID:
            slide(grey, trial, layout, code, reach_cells)
        if (
            (attempt == _AS_PREDICTED or snap(grey, trial, layout))
            and _traced(grey, trial, layout, crossings)
            and bears_code(grey, trial, layout, code)
        ):
            _shift(trial, 0.0, 0.0, corners)
            return True
    return False


@njit(cache=True, nogil=True)
def _traced(grey: Image, corners: Array, layout: Layout, crossings: int) -> bool:
    room_px, cells, sign = _room_px(grey, corners), layout.size_cells, layout.outward_sign
    if room_px < -_OVERHANG_CELLS * cell_px(corners, cells):
        return False
    rough = corners.copy()
    if trace_corners(grey, corners, cells, sign, crossings):
        return True
    # Told of finer cells, the tracer uses its narrowest window, which fits beside the frame's side.
    finer = int(cell_px(rough, 1) / _FINE_CELL_PX)
    _shift(rough, 0.0, 0.0, corners)
    squeezed = room_px < _SQUEEZED_PX and finer > cells
    return bool(squeezed and trace_corners(grey, corners, finer, sign, crossings))


@njit(cache=True, nogil=True)
def _correct(
    expected: Array, corners: Array, outcomes: Integers, i: int, first: int, last: int
) -> bool:
    """Shifts square `i` as the nearest that was found had to be. False if none was."""
    nearest_px, dx, dy = math.inf, 0.0, 0.0
    for other in range(first, last):
        if outcomes[other] == FOUND or outcomes[other] == DUPLICATE:
            apart_px = math.hypot(*_offset_px(expected, i, expected, other))
            if apart_px < nearest_px:
                nearest_px = apart_px
                dx, dy = _offset_px(expected, other, corners, other)
    _shift(expected[i], dx, dy, corners[i])
    return nearest_px < math.inf


@njit(cache=True, nogil=True)
def _take_twin(
    codes: Integers, corners: Array, outcomes: Integers, i: int, among: int, within_sides: float
) -> bool:
    """Gives square `i` the corners of a tag near it, with its code, that is found already."""
    for other in range(among):
        if outcomes[other] == FOUND and codes[other] == codes[i]:
            reach_px = within_sides * cell_px(corners[other], 1)
            if math.hypot(*_offset_px(corners, i, corners, other)) < reach_px:
                _shift(corners[other], 0.0, 0.0, corners[i])
                return True
    return False


@njit(cache=True, nogil=True, inline="always")
def _offset_px(starts: Array, start: int, ends: Array, end: int) -> tuple[float, float]:
    dx = dy = 0.0
    for corner in range(4):
        dx += ends[end, corner, 0] - starts[start, corner, 0]
        dy += ends[end, corner, 1] - starts[start, corner, 1]
    return dx / 4, dy / 4


@njit(cache=True, nogil=True)
def _shift(corners: Array, dx: float, dy: float, out: Array) -> None:
    for corner in range(4):
        out[corner, 0], out[corner, 1] = corners[corner, 0] + dx, corners[corner, 1] + dy


@njit(cache=True, nogil=True)
def _room_px(grey: Image, corners: Array) -> float:
    """From the square to the nearest side of the frame; negative if it sticks out."""
    room_px = math.inf
    for corner in range(4):
        x, y = corners[corner, 0], corners[corner, 1]
        room_px = min(room_px, x, y, grey.shape[1] - 1 - x, grey.shape[0] - 1 - y)
    return room_px
