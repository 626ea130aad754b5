"""Which pixels have a colour, and the colour of the thing under a click."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.config.colour import ColourRange
from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.blobs import find_blobs

Mask = NDArray[np.bool_]

MOST_SHARE = 0.3  # of a picture: all of its ground, or all of its sky, is more

_HUES_DEG = np.arange(0, 512, 2, dtype=np.float64)  # OpenCV's 8-bit hue
_PATCH_PX = 2  # round a click
_LEAST_VALUE = 0.12  # darker, hue is noise
_PALE = 0.18  # and so it is with less saturation
# How far a pixel may differ in hue, saturation and value, and be of the clicked thing.
_SAME, _SAME_IF_PALE = (14.0, 0.25, 0.45), (0.0, 0.09, 0.15)
_EDGE = 3.0  # percent of its pixels are rim, glint or print
# What other views of it may add. Shade and exposure change the value far more than the rest.
_HUE_SLACK_DEG, _SATURATION_SLACK, _VALUE_FACTOR = 8.0, 0.2, 1.8


def mask_of(bgr: Image, colour: ColourRange) -> Image:
    """255 where the colour is, and 0 elsewhere."""
    hsv = cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV)
    low, high = np.rint(255 * np.column_stack(((0, 1), colour.saturation, colour.value)))
    mask = cv2.inRange(hsv, low, high)
    near = np.abs(_turn_deg(_HUES_DEG, colour.hue_deg)) <= colour.hue_within_deg
    hues = cv2.LUT(cv2.extractChannel(hsv, 0), 255 * near.astype(np.uint8))
    return np.asarray(cv2.bitwise_and(mask, hues), np.uint8)


def colour_problem(picture: Image, colour: ColourRange | None) -> str | None:
    """Why nothing could be picked out of this picture by that colour, and the fix."""
    if picture.ndim == 2:
        return "the camera gives grey pictures; use one that gives colour"
    if colour is None:
        return "no colour is calibrated; press Pick colour in the station, and click the target"
    if (share := np.count_nonzero(mask_of(picture, colour)) / picture[..., 0].size) > MOST_SHARE:
        return (
            f"the colour matches {share:.0%} of the picture; press Pick colour in the station, "
            "and click the target, a few metres off, against a background of another colour"
        )
    return None


def colour_at(picture: Image, x_px: int, y_px: int) -> ColourRange:
    """The range of the evenly coloured patch there. InputError if it would pick nothing out."""
    if picture.ndim == 2:
        raise InputError(str(colour_problem(picture, None)))
    hsv = _as_hsv(np.asarray(cv2.medianBlur(picture, 3), np.uint8))
    spot = np.zeros(picture.shape[:2], np.uint8)
    cv2.circle(spot, (x_px, y_px), _PATCH_PX, (1,), cv2.FILLED)
    colour, patch = _patch_round(picture, hsv, spot > 0)
    if colour.hue_within_deg == 180:
        colour = _round_a_glint(picture, hsv, patch, x_px, y_px) or colour
    if problem := colour_problem(picture, colour):
        raise InputError(problem)
    return colour


def _round_a_glint(
    picture: Image, hsv: Array, patch: Mask, x_px: int, y_px: int
) -> ColourRange | None:
    """A pale spot inside a round, coloured thing is that thing's glint."""
    away_px = cv2.distanceTransform((~patch).astype(np.uint8), cv2.DIST_L2, 3)
    radius_px = math.sqrt(np.count_nonzero(patch) / math.pi)
    try:
        colour, _ = _patch_round(picture, hsv, np.abs(away_px - radius_px - 1) <= 1)
    except InputError:
        return None
    boxes_px = (blob.box_px for blob in find_blobs(mask_of(picture, colour)))
    round_it = any(x0 < x_px < x1 and y0 < y_px < y1 for x0, y0, x1, y1 in boxes_px)
    return colour if round_it and not colour_problem(picture, colour) else None


def _patch_round(picture: Image, hsv: Array, spot: Mask) -> tuple[ColourRange, Mask]:
    """The pixels that join the spot and are like it, and their range."""
    middle = np.median(picture[spot], axis=0) if spot.any() else np.zeros(3)
    hue_deg, saturation, value = _as_hsv(middle.astype(np.uint8).reshape(1, 1, 3))[0, 0].tolist()
    if value < _LEAST_VALUE:
        raise InputError("that spot is too dark to have a colour; click a lit part of the target")
    pale, off = saturation < _PALE, hsv - (0.0, saturation, value)
    off[..., 0] = 0.0 if pale else _turn_deg(hsv[..., 0], hue_deg)
    alike = (np.abs(off) <= (_SAME_IF_PALE if pale else _SAME)).all(axis=2)
    labels = cv2.connectedComponents(np.asarray(alike, np.uint8), connectivity=4)[1]
    if not len(under := labels[spot & alike]):
        raise InputError("that spot has no even colour; click the middle of the target")
    patch = labels == np.bincount(under).argmax()
    ends = np.percentile(off[patch], (_EDGE, 100 - _EDGE), axis=0)
    low, high = (ends + np.array((hue_deg, saturation, value))).tolist()
    if pale:  # a white thing has any hue, so only its brightness tells it apart
        within_deg, saturations = 180.0, (0.0, high[1] + _PALE / 3)
        values = (low[2] / 1.1, high[2] * 1.1)
    else:  # shine only ever dilutes a colour, so there is no most saturation
        within_deg = (high[0] - low[0]) / 2 + _HUE_SLACK_DEG
        saturations = (max(low[1] - _SATURATION_SLACK, _PALE), 1.0)
        values = (max(low[2] / _VALUE_FACTOR, _LEAST_VALUE), high[2] * _VALUE_FACTOR)
    colour = ColourRange(
        hue_deg=round((low[0] + high[0]) / 2 % 360, 1),
        hue_within_deg=round(within_deg, 1),
        saturation=_shares(*saturations),
        value=_shares(*values),
    )
    return colour, patch


def _as_hsv(bgr: Image) -> Array:
    """In degrees and shares."""
    return np.asarray(cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV) / (0.5, 255, 255), np.float64)


def _shares(least: float, most: float) -> tuple[float, float]:
    return round(float(least), 2), round(min(float(most), 1.0), 2)


def _turn_deg(hues_deg: Array, from_deg: float) -> Array:
    turn_deg: Array = (hues_deg - from_deg + 180) % 360 - 180
    return turn_deg
