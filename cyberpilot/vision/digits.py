"""Reads a row of printed digits that lies beside a marker.

The marker's corners rectify the label. The row is cut where there is least ink, and each piece is
matched to `numerals` by the directions of its edges, which change little between typefaces.
"""

import functools
import itertools
from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image, Marker
from cyberpilot.vision.finder import as_grey
from cyberpilot.vision.numerals import FORMS, PENS, Ink, drawn

_LABEL_PX = 360  # the width of a rectified label
_LEAST_TALL_PX = 10.0  # of a digit in the camera's picture; below it, 3, 5, 6 and 8 run together
_LEAST_CONTRAST = 0.2
_INKED = 0.45  # of the darkest ink
_GLYPH_PX, _BORDER_PX = (20, 28), 4
_DIRECTIONS = 8
_BLURS = (0.025, 0.06)  # σ of the templates, as shares of a digit's height
_LEAST_LIKENESS = 0.80
_LEAST_LEAD = 1.25  # the next best digit must be this many times as unlike
_VOTES, _MAJORITY = 3, 0.75


@dataclass(frozen=True, slots=True)
class Label:
    """The part of the paper that has the digits and nothing else. They stand as the marker does."""

    marker_m: float
    centre_m: tuple[float, float]  # from the marker's, to its right and its top
    size_m: tuple[float, float]
    count: int = 10


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    picture: Image  # of the label, upright
    px_per_m: float  # that the camera had of it
    digits: tuple[int | None, ...]  # None is illegible


def read_label(image: Image, lens: Camera, marker: Marker, label: Label) -> Reading | None:
    """None if the label is not all in the picture."""
    pixels = _pixels_of(label, lens, marker)
    if not ((pixels >= 0) & (pixels <= (lens.width - 1, lens.height - 1))).all():
        return None
    across, down = pixels.astype(np.float32).transpose(2, 0, 1).copy()
    picture = np.asarray(cv2.remap(as_grey(image), across, down, cv2.INTER_CUBIC), np.uint8)
    ends = (pixels[0, -1] - pixels[0, 0], pixels[-1, 0] - pixels[0, 0])
    px_per_m = float((np.linalg.norm(ends, axis=1) / label.size_m).min())
    least_tall_px = _LEAST_TALL_PX * _LABEL_PX / (px_per_m * label.size_m[0])
    return Reading(picture, px_per_m, read_digits(picture, label.count, least_tall_px))


def read_digits(picture: Image, count: int, least_tall_px: float = 0.0) -> tuple[int | None, ...]:
    """One upright row, dark on light. A row of another length is illegible."""
    illegible = (None,) * count
    if (ink := _ink(picture)) is None:
        return illegible
    top, bottom = _tallest_run(np.percentile(ink, 90, axis=1))
    if bottom - top < max(least_tall_px, 4):
        return illegible
    profile = ink[int(top) : int(bottom) + 1].max(axis=0)
    if (cuts := _cuts(profile, count)) is None:
        return illegible
    pieces = [np.pad(ink[:, a:b], ((0, 0), (1, 1))) for a, b in itertools.pairwise(cuts)]
    spans = [_span(piece[int(top) : int(bottom) + 1].max(axis=0)) for piece in pieces]
    usual_px = float(np.percentile([right - left for left, right in spans], 75))
    digits = tuple(
        _recognised(_features(piece, span, (top, bottom), usual_px))
        for piece, span in zip(pieces, spans, strict=True)
    )
    # Wrong cuts spoil several pieces, and shift the rest into other digits' places.
    return digits if digits.count(None) <= count // 5 else illegible


class Vote:
    """Over several pictures of one label."""

    def __init__(self, count: int) -> None:
        self._tallies: list[Counter[int]] = [Counter() for _ in range(count)]
        self.best: Reading | None = None  # the most legible, and then the largest

    def add(self, reading: Reading) -> None:
        for tally, digit in zip(self._tallies, reading.digits, strict=True):
            if digit is not None:
                tally[digit] += 1
        self.best = max(reading, self.best or reading, key=_merit)

    @property
    def digits(self) -> str | None:
        """None until every place has been read alike several times, and seldom otherwise."""
        text = ""
        for tally in self._tallies:
            digit, votes = max(tally.items(), key=lambda item: item[1], default=(0, 0))
            if votes < max(_VOTES, _MAJORITY * tally.total()):
                return None
            text += str(digit)
        return text


def _merit(reading: Reading) -> tuple[int, float]:
    return -reading.digits.count(None), reading.px_per_m


def _pixels_of(label: Label, lens: Camera, marker: Marker) -> Array:
    """For each pixel of the rectified label, the camera's. The lens is worked out on a mesh."""
    (x, y), (wide_m, tall_m) = label.centre_m, label.size_m
    rays = lens.normalise(np.array(marker.corners_px)).astype(np.float32)
    square_m = tag_corners_m(label.marker_m)[:, :2].astype(np.float32)
    size_px, mesh = (_LABEL_PX, max(round(_LABEL_PX * tall_m / wide_m), 2)), (25, 7)
    across, down = np.meshgrid(*(np.linspace(-0.5, 0.5, count) for count in mesh))
    points = np.dstack((x + across * wide_m, y - down * tall_m, np.ones_like(down))).reshape(-1, 3)
    nodes = lens.project(points @ cv2.getPerspectiveTransform(square_m, rays).T)
    scale = np.diag(np.subtract(mesh, 1) / np.subtract(size_px, 1))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    fine = cv2.warpAffine(
        nodes.reshape(*mesh[::-1], 2),
        np.column_stack((scale, (0, 0))),
        size_px,
        flags=flags,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return np.asarray(fine, float)


def _ink(picture: Image) -> Ink | None:
    """The paper's own brightness is taken from nearby, so that a shadow is not ink."""
    grey = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 0.7)
    side = len(grey) // 2 | 1
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    dark = 1 - grey / np.maximum(paper, 1)
    blank, full = np.percentile(dark, (30, 98))
    if full - blank < _LEAST_CONTRAST:
        return None
    return np.asarray(((dark - blank) / (full - blank)).clip(0, 1), np.float32)


def _tallest_run(profile: Array) -> tuple[float, float]:
    """Its ends. The edge of the paper, or of the marker, makes a shorter one."""
    level = _INKED * profile.max()
    edges = np.flatnonzero(np.diff(np.pad(profile > level, 1))).reshape(-1, 2)
    if not len(edges):
        return 0.0, 0.0
    first, beyond = edges[np.diff(edges).argmax()]
    return first - 0.5, beyond - 0.5


def _span(profile: Array) -> tuple[float, float]:
    inked = np.flatnonzero(profile >= _INKED * profile.max())
    return inked[0] - 0.5, inked[-1] + 0.5


def _cuts(profile: Array, count: int) -> list[int] | None:
    """Through the least ink, into pieces of nearly one width, by dynamic programming."""
    left, right = _span(profile)
    first, last = max(int(left) - 1, 0), min(int(right) + 3, len(profile))
    if (pitch := (last - first) / count) < 4:
        return None
    columns = np.arange(first, last + 1)
    widths = (columns - columns[:, None]) / pitch
    toll = np.append(profile[first:last], 0.0)
    step = np.where((widths > 0.4) & (widths < 1.5), (widths - 1) ** 2 + toll, np.inf)
    cost, came_from = np.where(columns == first, 0.0, np.inf), []
    for _ in range(count):
        came_from.append((cost[:, None] + step).argmin(axis=0))
        cost = (cost[:, None] + step).min(axis=0)
    cuts = [len(columns) - 1]
    for earlier in reversed(came_from):
        cuts.append(int(earlier[cuts[-1]]))
    return [first + cut for cut in reversed(cuts)]


def _features(
    ink: Ink, across: tuple[float, float], down: tuple[float, float], usual_px: float
) -> Array:
    """A unit vector. The glyph is stretched to fill a box, unless it is as narrow as a 1."""
    sides_px = (max(across[1] - across[0], 0.9 * usual_px), down[1] - down[0])
    size_px = np.add(_GLYPH_PX, 2 * _BORDER_PX)
    scale = np.divide(_GLYPH_PX, sides_px)
    shift = (size_px - 1) / 2 - scale * (np.mean(across), np.mean(down))
    glyph = cv2.warpAffine(ink, np.column_stack((np.diag(scale), shift)), size_px.tolist())
    glyph = cv2.GaussianBlur(glyph, (0, 0), 0.8)
    slope, way_rad = cv2.cartToPolar(cv2.Sobel(glyph, -1, 1, 0), cv2.Sobel(glyph, -1, 0, 1))
    off = (
        way_rad[..., None] / (2 * np.pi) * _DIRECTIONS - np.arange(_DIRECTIONS) + 1
    ) % _DIRECTIONS
    planes = (slope[..., None] * np.maximum(1 - np.abs(off - 1), 0)).astype(np.float32)
    pooled = cv2.GaussianBlur(planes, (0, 0), 1.8)[2::4, 2::4]
    vector: Array = pooled.astype(float).ravel() ** 0.7
    return vector / (float(np.linalg.norm(vector)) or 1.0)


def _recognised(features: Array) -> int | None:
    unlike = np.array([1 - (shapes @ features).max() for shapes in templates()])
    best, second = np.sort(unlike)[:2]
    sure = best <= 1 - _LEAST_LIKENESS and second >= _LEAST_LEAD * best
    return int(unlike.argmin()) if sure else None


@functools.cache
def templates() -> list[Array]:
    """For each digit, its forms' features. Call it on the ground, as the first call is slow."""
    found: list[list[Array]] = [[] for _ in FORMS]
    for pen in PENS:
        left, right = _span(drawn(FORMS[0][0], pen).max(axis=0).astype(float))
        for digit, forms in FORMS.items():
            for sharp in (drawn(strokes, pen) for strokes in forms):
                top, bottom = _span(sharp.max(axis=1).astype(float))
                for blur in _BLURS:
                    ink = cv2.GaussianBlur(sharp, (0, 0), blur * (bottom - top)).astype(np.float32)
                    across = _span(ink.max(axis=0))
                    found[digit].append(_features(ink, across, (top, bottom), right - left))
    return [np.array(shapes) for shapes in found]
