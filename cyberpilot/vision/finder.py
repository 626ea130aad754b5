"""Finds every tag in a frame, once."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import cv2
import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.formats.tag_families import APRILTAG_IDS
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image, Marker
from cyberpilot.vision.apriltag import AprilTagSearch
from cyberpilot.vision.aruco import ArucoSearch
from cyberpilot.vision.edges import refine_corners
from cyberpilot.vision.families import canonical_family, tag_pattern
from cyberpilot.vision.tiles import Region, four_tiles

RunAll = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
Search = Callable[[Image], list[tuple[int, Array]]]

LARGEST_DECIMATION = 8
_TILES = 4
_COARSE_FACTOR = 2  # the whole-frame search takes every second sample, at a quarter of the cost
_CUT_MARGIN_SAMPLES = 3  # corners nearer to a cut than this may have been made by it
_SAME_PLACE_SIZES = 0.25  # two sightings of an id whose centres are this near are one tag


class TagFinder:
    """Searches four overlapping tiles, and the whole frame coarsely for tags too large for them.

    `decimation` thins the pixels in which outlines are sought; corners always come from the full
    frame. `run_all` is a `map` that runs the five searches, such as an executor's, or the built-in
    one for no threads. Left out, the finder keeps four threads of its own until `close`.
    One thread at a time may call `find`.
    """

    def __init__(self, family: str, decimation: int = 1, run_all: RunAll | None = None) -> None:
        if decimation not in range(1, LARGEST_DECIMATION + 1):
            raise InputError(
                f"decimation cannot be {decimation}. "
                f"Use a whole number from 1 to {LARGEST_DECIMATION}."
            )
        self.family = canonical_family(family)
        self._decimation = int(decimation)
        self._pattern = tag_pattern(self.family, 0)
        search = AprilTagSearch if self.family in APRILTAG_IDS else ArucoSearch
        factors = [1] * _TILES + [_COARSE_FACTOR]
        self._searches: list[Search] = [search(self.family, self._decimation * n) for n in factors]
        self._threads = None
        if run_all is None:
            self._threads = ThreadPoolExecutor(_TILES, thread_name_prefix="tile")
            run_all = self._threads.map
        self._run_all = run_all
        # Compiling the kernel takes seconds, which must not fall on the first tag of a flight.
        self._refined(np.zeros((1, 1), np.uint8), np.zeros((4, 2)))

    def find(self, image: Image) -> tuple[Marker, ...]:
        """The tags in a grey or BGR picture, by id and then by place."""
        if not self._searches:
            raise ValueError("the finder is closed")
        grey = _as_grey(image)
        frame = Region(0, 0, grey.shape[1], grey.shape[0])
        regions = [*four_tiles(frame.right, frame.bottom, self._decimation), frame]

        def search(index: int) -> list[tuple[int, Array]]:
            region = regions[index]
            found = self._searches[index](
                grey[region.top : region.bottom, region.left : region.right]
            )
            placed = [(tag_id, quad + (region.left, region.top)) for tag_id, quad in found]  # noqa: RUF005
            margin_px = _CUT_MARGIN_SAMPLES * self._decimation
            return [tag for tag in placed if not region.cuts(tag[1], frame, margin_px)]

        markers: dict[int, list[Marker]] = {}
        for sightings in list(self._run_all(search, range(len(regions)))):
            for tag_id, rough in sightings:
                namesakes = markers.setdefault(tag_id, [])
                if any(_same_place(rough, marker) for marker in namesakes):
                    continue
                if (corners := self._refined(grey, rough)) is not None:
                    a, b, c, d = ((x, y) for x, y in corners.tolist())
                    namesakes.append(Marker(tag_id, (a, b, c, d)))
        every = (marker for namesakes in markers.values() for marker in namesakes)
        return tuple(sorted(every, key=lambda marker: (marker.id, marker.corners_px)))

    def _refined(self, grey: Image, rough: Array) -> Array | None:
        corners = refine_corners(grey, rough, self._pattern.size_cells, self._pattern.white_inside)
        if corners is not None:
            return corners
        # Edges too small or blurred to trace leave the detector's own corners, unless the frame
        # may have cut the tag.
        margin_px = _CUT_MARGIN_SAMPLES * self._decimation
        last = np.array(grey.shape[::-1]) - 1
        return rough if np.all((rough >= margin_px) & (rough <= last - margin_px)) else None

    def close(self) -> None:
        if self._threads is not None:
            self._threads.shutdown()
        self._searches = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _as_grey(image: Image) -> Image:
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise ValueError(f"need an 8-bit grey or BGR picture, not {image.dtype} {image.shape}")
    if image.size == 0:
        return np.zeros((1, 1), np.uint8)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    # Any other layout, or a read-only array, would make numba compile the kernel again.
    return np.require(grey, np.uint8, ("C", "W"))


def _same_place(corners_px: Array, marker: Marker) -> bool:
    known = np.array(marker.corners_px)
    size_px = min(math.dist(known[i], known[i - 1]) for i in range(4))
    return math.dist(corners_px.mean(axis=0), known.mean(axis=0)) < _SAME_PLACE_SIZES * size_px
