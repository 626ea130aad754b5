"""The shapes of printed digits, as pen strokes, in the forms that common typefaces give them."""

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array

Ink = NDArray[np.float32]  # 0 is paper and 1 is full ink
Stroke = list[tuple[float, float]]  # in a unit box, with y down

_HEIGHT_PX, _MARGIN_PX = 56, 16


def _arc(x: float, y: float, across: float, up: float, from_deg: float, to_deg: float) -> Stroke:
    """Of an ellipse, anticlockwise from the right."""
    turns = np.radians(np.linspace(from_deg, to_deg, 20))
    return list(zip(x + across * np.cos(turns), y - up * np.sin(turns), strict=True))


def _upside_down(strokes: list[Stroke]) -> list[Stroke]:
    return [[(1 - x, 1 - y) for x, y in stroke] for stroke in strokes]


_RING = _arc(0.5, 0.3, 0.5, 0.3, 0, 180) + _arc(0.5, 0.7, 0.5, 0.3, 180, 360) + [(1.0, 0.3)]
_OVAL = _arc(0.5, 0.5, 0.5, 0.5, 0, 360)
_FOOT: Stroke = [(0.08, 1), (0.92, 1)]
_BASE: Stroke = [(0, 1), (1, 1)]
_BELLY = _arc(0.45, 0.73, 0.55, 0.27, 100, -145)
_BOWL = _arc(0.5, 0.69, 0.5, 0.31, 0, 360)
_SIXES: list[list[Stroke]] = [
    [_BOWL, [*_arc(0.62, 0.45, 0.62, 0.45, 62, 180), (0, 0.69)]],
    [_BOWL, [*_arc(0.52, 0.22, 0.42, 0.22, 15, 140), (0.02, 0.35), (0, 0.69)]],
    [_BOWL, _arc(0.85, 0.66, 0.85, 0.66, 90, 180)],
    [_BOWL, [(0.65, 0), (0.06, 0.56)]],
]
FORMS: dict[int, list[list[Stroke]]] = {
    0: [[_RING], [_OVAL], [_RING, [(0.5, 0.45), (0.5, 0.55)]], [_OVAL, [(0.85, 0.2), (0.15, 0.8)]]],
    1: [
        [[(0.5, 0), (0.5, 1)]],
        [[(0.2, 0.24), (0.7, 0), (0.7, 1)]],
        [[(0.08, 0.08), (0.5, 0), (0.5, 1)], _FOOT],
        [[(0.08, 0.22), (0.52, 0), (0.52, 1)], _FOOT],
        [[(0.2, 0.1), (0.5, 0), (0.5, 1)], [(0.2, 1), (0.8, 1)]],
    ],
    2: [
        [_arc(0.48, 0.25, 0.48, 0.25, 170, -35) + _BASE],
        [_arc(0.42, 0.25, 0.52, 0.25, 140, -35) + _BASE],
        [[*_arc(0.48, 0.26, 0.48, 0.26, 180, -50), (0.15, 0.76), *_BASE]],
        [[*_arc(0.45, 0.27, 0.42, 0.27, 170, -35), *_BASE, (1, 0.83)]],
    ],
    3: [
        [_arc(0.45, 0.23, 0.48, 0.23, 145, -100), _BELLY],
        [_arc(0.48, 0.23, 0.45, 0.23, 175, -100), _arc(0.5, 0.73, 0.5, 0.27, 100, -175)],
        [_arc(0.45, 0.2, 0.4, 0.2, 160, -70), _arc(0.4, 0.72, 0.58, 0.28, 100, -130)],
        [[(0.05, 0), (0.92, 0), (0.38, 0.44)], _BELLY],
    ],
    4: [
        [[(0.76, 1), (0.76, 0), (0.68, 0), (-0.04, 0.72), (1.04, 0.72)]],
        [[(0.72, 1), (0.72, 0), (-0.04, 0.7), (1.04, 0.7)], [(0.42, 1), (1, 1)]],
        [[(0.4, 0), (0, 0.72), (1, 0.72)], [(0.75, 0.35), (0.75, 1)]],
    ],
    5: [
        [[(0.88, 0), (0.1, 0), (0.1, 0.42), *_arc(0.42, 0.68, 0.58, 0.32, 120, -135)]],
        [[(0.9, 0), (0.17, 0), (0.06, 0.48), *_arc(0.5, 0.67, 0.5, 0.33, 140, -168)]],
        [[(0.95, 0), (0.3, 0), (0.1, 0.32), *_arc(0.3, 0.67, 0.65, 0.33, 100, -118)]],
    ],
    6: _SIXES,
    7: [
        [[(0, 0), (1, 0), (0.32, 1)]],
        [[(0, 0), (1, 0), (0.55, 0.48), (0.36, 1)]],
        [[(0, 0.2), (0.03, 0), (1, 0), (0.4, 1)]],
    ],
    8: [
        [_arc(0.5, 0.23, 0.45, 0.23, 0, 360), _arc(0.5, 0.73, 0.5, 0.27, 0, 360)],
        [
            _arc(0.5, 0.21, 0.44, 0.21, -40, 220)
            + _arc(0.5, 0.76, 0.5, 0.24, 45, -225)
            + [(0.84, 0.35)]
        ],
    ],
    9: [_upside_down(strokes) for strokes in _SIXES],
}

# The pen's width and height, and a digit's width, as shares of its height. Serif faces have a
# broad nib, which draws thick uprights and thin bars.
PENS = ((0.1, 0.1, 0.55), (0.21, 0.18, 0.58), (0.14, 0.06, 0.55), (0.24, 0.09, 0.55))


def drawn(strokes: list[Stroke], pen: tuple[float, float, float]) -> Ink:
    nib_across, nib_up, width = (share * _HEIGHT_PX for share in pen)
    page = np.zeros((_HEIGHT_PX + 2 * _MARGIN_PX, round(width) + 2 * _MARGIN_PX), np.uint8)
    lines: list[Array] = [np.multiply(line, (width, _HEIGHT_PX)) + _MARGIN_PX for line in strokes]
    cv2.polylines(page, [np.rint(line).astype(np.int32) for line in lines], False, (1,))
    nib_px = (round(nib_across) | 1, round(nib_up) | 1)
    return cv2.dilate(page, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, nib_px)).astype(np.float32)
