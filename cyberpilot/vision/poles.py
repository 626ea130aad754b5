"""Upright poles of one strong colour each."""

from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.messages import Image

HUES_DEG = {"red": 0, "yellow": 55, "green": 125, "cyan": 180, "blue": 230, "magenta": 305}

_HUE_SLACK_DEG = 22  # for the paint and the light; under half the way to the next colour
_LEAST_SATURATION = 160  # of 255; brick has about 145
_LEAST_VALUE = 35  # darker, hue is noise
_LEAST_ROWS = 12
_SLENDER = 3.0  # the least length over width
_MOST_LEAN = 0.5  # across over down, in the picture: the vehicle banks
_RAGGED_PX, _RAGGED_SHARE = 0.8, 0.1  # how far its rows' middles may stray from a line


@dataclass(frozen=True, slots=True)
class Stripe:
    """The ends of its middle line, and its width across the picture."""

    colour: str
    top_px: tuple[float, float]
    bottom_px: tuple[float, float]
    width_px: float


def find_stripes(bgr: Image) -> list[Stripe]:
    """Those that are straight, slender, near upright and not cut by the picture's sides."""
    hue, saturation, value = cv2.split(cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV))
    strong = (saturation >= _LEAST_SATURATION) & (value >= _LEAST_VALUE)
    stripes = []
    for colour, hue_deg in HUES_DEG.items():
        near = np.abs((2 * np.arange(256) - hue_deg + 180) % 360 - 180) <= _HUE_SLACK_DEG
        mask = np.asarray(cv2.LUT(hue, near.astype(np.uint8)), np.uint8) & strong
        if np.count_nonzero(mask) < _LEAST_ROWS:
            continue
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
        for label in 1 + np.flatnonzero(boxes[1:, cv2.CC_STAT_HEIGHT] >= _LEAST_ROWS):
            left, top, width, height, _ = boxes[label].tolist()
            if left == 0 or left + width == bgr.shape[1]:
                continue
            blob = labels[top : top + height, left : left + width] == label
            widths = blob.sum(axis=1)
            width_px = float(np.median(widths))
            # Rows that something half hides, and the slanted ends, would pull the line aside.
            rows = np.flatnonzero(np.abs(widths - width_px) <= 1 + 0.15 * width_px)
            if len(rows) < max(_LEAST_ROWS, _SLENDER * width_px, 0.6 * height):
                continue
            middles = left + blob[rows] @ np.arange(width) / widths[rows]
            lean, start = np.polyfit(rows, middles, 1).tolist()
            ragged_px = np.std(middles - start - lean * rows)
            if abs(lean) < _MOST_LEAN and ragged_px < _RAGGED_PX + _RAGGED_SHARE * width_px:
                ends = [(start + lean * row, float(top + row)) for row in rows[[0, -1]].tolist()]
                stripes.append(Stripe(colour, ends[0], ends[1], width_px))
    return stripes
