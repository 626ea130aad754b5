"""The two detectors of a deck with a dark square, circle and cross on white (Bähnemann, 5.1).

Both work in a plan view at the deck's height, where whatever lies lower has the wrong size.
"""

import itertools
import math
from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.vision.plan_view import PlanView

_LEVELS = (0.25, 0.45, 0.7)  # thresholds, from the ground's grey to the brightest
_GROUND_PERCENTILE = 40
_LEAST_CONTRAST = 15  # grey levels
_LEAST_FILL = 0.8  # of its outline's hull that a quadrilateral covers; a disc's covers 0.64
_OUTLINE_ERROR = 0.05  # of the perimeter
_SQUARE_COSINE = 0.25  # between edges that count as meeting at a right angle
_MOST_EDGES = 80  # the longest
# Standard deviations of the measures, as shares of what they should be.
_SHAPE_SIGMA, _SIZE_SIGMA, _LINE_SIGMA = 0.1, 0.1, 0.2


@dataclass(frozen=True, slots=True)
class Mark:
    centre_m: Array
    likelihood: float  # of its size and shape, which is 1 if they are exact


def likelihood(value: float, mean: float, sigma: float) -> float:
    return math.exp(-(((value - mean) / sigma) ** 2) / 2)


def find_quadrilaterals(view: PlanView, side_m: float, line_m: float) -> list[Mark]:
    """For long range: the white inside the square's outline, whether the lines show or not."""
    inside_m = side_m - 2 * line_m
    across = 2 * round(line_m / view.cell_m) + 1
    blank = cv2.morphologyEx(view.image, cv2.MORPH_CLOSE, np.ones((across, across), np.uint8))
    sample = blank[::4, ::4]
    if not sample.any():
        return []
    ground, brightest = np.percentile(sample[sample > 0], _GROUND_PERCENTILE), int(sample.max())
    if brightest - ground < _LEAST_CONTRAST:
        return []
    marks, cells = [], inside_m / view.cell_m
    for level in _LEVELS:
        bright = (blank > ground + level * (brightest - ground)).astype(np.uint8)
        for outline in cv2.findContours(bright, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            if not 0.4 * cells**2 < (area := cv2.contourArea(outline)) < 2 * cells**2:
                continue
            hull = cv2.convexHull(outline)
            corners = cv2.approxPolyDP(hull, _OUTLINE_ERROR * cv2.arcLength(hull, True), True)
            areas = (area, cv2.contourArea(corners))
            if len(corners) == 4 and min(areas) > _LEAST_FILL * cv2.contourArea(hull):
                moments = cv2.moments(hull)
                centre = np.array((moments["m10"], moments["m01"])) / moments["m00"]
                fit = _squareness(corners.reshape(4, 2) / cells)
                marks.append(Mark(view.to_map(centre), fit))
    return _best_apart(marks, inside_m / 2)


def _squareness(corners: Array) -> float:
    """Against a unit square. The paper's diagonals alone would pass an oblong, so sides count."""
    one, other = np.linalg.norm(corners[:2] - corners[2:], axis=1)
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
    return (
        likelihood(one / other, 1, _SHAPE_SIGMA)
        * likelihood(math.log(sides[::2].sum() / sides[1::2].sum()), 0, 1.5 * _SHAPE_SIGMA)
        * likelihood((one + other) / (2 * math.sqrt(2)), 1, _SIZE_SIGMA)
    )


def find_crosses(view: PlanView, line_m: float) -> list[Mark]:
    """For close range: eight edges that meet in four white corners, round a dark middle."""
    line = line_m / view.cell_m
    tips, outward = _white_corners(view, line)
    middles = tips - outward * line / math.sqrt(2)
    marks = []
    for middle in middles:
        near = np.flatnonzero(np.linalg.norm(middles - middle, axis=1) < 0.6 * line)
        near = near[np.argsort(np.arctan2(outward[near, 1], outward[near, 0]))]
        for four in map(list, itertools.combinations(near[:6], 4)):
            turns = (outward[four] * np.roll(outward[four], 1, axis=0)).sum(axis=1)
            if abs(turns).max() < 2 * _SQUARE_COSINE:
                fit = _crossness(tips[four] / line)
                marks.append(Mark(view.to_map(tips[four].mean(axis=0)), fit))
    return _best_apart(marks, line_m)


def _crossness(tips: Array) -> float:
    """The paper's two widths and two diagonals, in line widths."""
    sides = np.linalg.norm(tips - np.roll(tips, 1, axis=0), axis=1)
    diagonals = np.linalg.norm(tips[:2] - tips[2:], axis=1) / math.sqrt(2)
    measures = (sides[::2].mean(), sides[1::2].mean(), *diagonals)
    return math.prod(likelihood(measure, 1, _LINE_SIGMA) for measure in measures)


def _white_corners(view: PlanView, line: float) -> tuple[Array, Array]:
    """Their tips, and the unit vectors that halve them, in cells."""
    found = cv2.createLineSegmentDetector().detect(view.image)[0]
    edges = np.zeros((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(np.float64)
    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    kept = np.argsort(-lengths)[: min(_MOST_EDGES, int((lengths > 0.6 * line).sum()))]
    starts, ends = edges[kept, 0], edges[kept, 1]
    along = (ends - starts) / lengths[kept, None]
    # An edge runs with its bright side on the left, so round a white corner they turn one way.
    sines = np.outer(along[:, 0], along[:, 1]) - np.outer(along[:, 1], along[:, 0])
    meeting = np.linalg.norm(ends[:, None] - starts, axis=2) < 0.7 * line
    first, second = np.nonzero(meeting & (sines < 0) & (abs(along @ along.T) < _SQUARE_COSINE))
    gap, turned = starts[second] - ends[first], along[second]
    further = (gap[:, 0] * turned[:, 1] - gap[:, 1] * turned[:, 0]) / sines[first, second]
    outward = turned - along[first]
    tips = ends[first] + along[first] * further[:, None]
    return tips, outward / np.linalg.norm(outward, axis=1, keepdims=True)


def _best_apart(marks: list[Mark], apart_m: float) -> list[Mark]:
    kept: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: -mark.likelihood):
        if all(math.dist(mark.centre_m, other.centre_m) > apart_m for other in kept):
            kept.append(mark)
    return kept
