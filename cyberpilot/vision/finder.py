"""Finds every tag in a frame, once."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Self

import cv2
import numpy as np

from cyberpilot.config.tag_families import APRILTAG_IDS
from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image, Marker
from cyberpilot.vision.apriltag import AprilTagSearch
from cyberpilot.vision.aruco import ArucoSearch
from cyberpilot.vision.edges import refine_corners
from cyberpilot.vision.families import canonical_family, tag_pattern
from cyberpilot.vision.lighting import LEVELLED_WHITE, levelled
from cyberpilot.vision.tiles import Region, four_tiles

RunAll = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
Search = Callable[[Image], list[tuple[int, Array]]]
Sightings = Sequence[tuple[int, Array]]

LARGEST_DECIMATION = 8
_TILES = 4
PARTS = _TILES + 1
_COARSE_FACTOR = 2  # the whole-frame search takes every second sample, at a quarter of the cost
_COARSE_WINDOW = 160  # samples across, from which a window's tag is large enough for that
# AprilTag reads white half a cell outside a tag, which for one that fills the frame is outside
# the frame. So the whole-frame search sees the frame's outermost pixels continued this far.
_RIM_SHARE = 1 / 16
# A tag cut by the side of a tile or the frame can come out as a smaller, wrong outline. An outline
# that could not be traced is believed only if it would still be whole at this many times its size.
_CLEARANCE = 1.5
_SAME_PLACE_DIAGONALS = 0.2  # sightings of an id whose corners are this near are one tag
# Clutter matches these by chance, so their edges must be traced as a second proof.
SHORT_CODES = ("tag16h5", "tagCircle21h7")


class TagFinder:
    """Searches four overlapping tiles, and the whole frame coarsely for tags too large for them.

    `decimation` thins the pixels in which outlines are sought; corners always come from the full
    frame. `run_all` is a `map` that runs the five searches, such as an executor's, or the built-in
    one for no threads. Left out, the finder keeps four threads of its own until `close`.
    `min_contrast` passes over AprilTag outlines fainter than that share of the brightness around
    them, which is much quicker on textured surfaces but blind to washed-out tags.
    One thread at a time may call `find`.
    """

    def __init__(
        self,
        family: str,
        decimation: int = 1,
        run_all: RunAll | None = None,
        min_contrast: float = 0.0,
    ) -> None:
        if decimation not in range(1, LARGEST_DECIMATION + 1):
            raise InputError(
                f"decimation cannot be {decimation}. "
                f"Use a whole number from 1 to {LARGEST_DECIMATION}."
            )
        self.family = canonical_family(family)
        self._decimation = int(decimation)
        self._pattern = tag_pattern(self.family, 0)
        self._long_code = self.family not in SHORT_CODES
        self._level = min_contrast > 0 and self.family in APRILTAG_IDS
        apriltag_search = partial(AprilTagSearch, min_contrast=round(min_contrast * LEVELLED_WHITE))
        search = apriltag_search if self.family in APRILTAG_IDS else ArucoSearch
        factors = [1] * _TILES + [_COARSE_FACTOR]
        self._searches: list[Search] = [search(self.family, self._decimation * n) for n in factors]
        self._threads = None
        if run_all is None:
            self._threads = ThreadPoolExecutor(_TILES, thread_name_prefix="tile")
            run_all = self._threads.map
        self._run_all = run_all
        # Compiling the kernel takes seconds, which must not fall on the first tag of a flight.
        self._traced(np.zeros((1, 1), np.uint8), np.zeros((4, 2)))

    def find(self, image: Image) -> tuple[Marker, ...]:
        """The tags in a grey or BGR picture, by id and then by place."""
        return self.find_in_parts(as_grey(image), range(PARTS))

    def find_in_parts(
        self, grey: Image, parts: Sequence[int], known: Sightings = ()
    ) -> tuple[Marker, ...]:
        """Runs some of the five searches, each at most once. `known` tags are left out."""
        if not self._searches:
            raise ValueError("the finder is closed")
        frame = Region(0, 0, grey.shape[1], grey.shape[0])
        regions = [*four_tiles(frame.right, frame.bottom, self._decimation), frame]
        shared = self._prepared(grey) if _TILES in parts else None

        def search(part: int) -> list[tuple[int, Array]]:
            region = regions[part]
            pixels = self._prepared(region.crop(grey)) if shared is None else region.crop(shared)
            if region is frame:
                return self._search_whole(pixels)
            found = self._searches[part](pixels)
            return [(tag_id, region.to_frame(corners)) for tag_id, corners in found]

        results = list(self._run_all(search, parts) if len(parts) > 1 else map(search, parts))
        return self._confirmed(grey, [regions[part] for part in parts], results, known)

    def find_in_window(
        self, grey: Image, window: Region, known: Sightings = ()
    ) -> tuple[Marker, ...]:
        """Searches a window of a few times one tag's size, so a large one is searched coarsely."""
        side_px = max(window.right - window.left, window.bottom - window.top)
        search = self._searches[_TILES if side_px > _COARSE_WINDOW * self._decimation else 0]
        found = search(self._prepared(window.crop(grey)))
        in_frame = [(tag_id, window.to_frame(corners)) for tag_id, corners in found]
        return self._confirmed(grey, [window], [in_frame], known)

    def _prepared(self, grey: Image) -> Image:
        return levelled(grey) if self._level else grey

    def _confirmed(
        self, grey: Image, regions: Sequence[Region], results: Sequence[Sightings], known: Sightings
    ) -> tuple[Marker, ...]:
        sightings = [
            (not region.holds(_enlarged(rough)), tag_id, rough)
            for region, found in zip(regions, results, strict=True)
            for tag_id, rough in found
        ]
        tags = _TagSet(known)
        untraced = []
        for near_cut, tag_id, rough in sorted(sightings, key=lambda sighting: sighting[0]):
            if tags.has(tag_id, rough):
                continue
            # Edges are traced in the whole frame, so no tile's side can have made these corners.
            if (corners := self._traced(grey, rough)) is not None:
                tags.add(tag_id, corners)
            elif self._long_code and not near_cut:
                untraced.append((tag_id, rough))
        # A tag too small or blurred to trace keeps its detector's corners.
        for tag_id, rough in untraced:
            tags.add(tag_id, rough)
        return tags.in_order()

    def _search_whole(self, grey: Image) -> list[tuple[int, Array]]:
        rim = int(_RIM_SHARE * min(grey.shape))
        widened = cv2.copyMakeBorder(grey, rim, rim, rim, rim, cv2.BORDER_REPLICATE)
        found = self._searches[_TILES](np.asarray(widened, dtype=np.uint8))
        return [(tag_id, corners - rim) for tag_id, corners in found]

    def _traced(self, grey: Image, rough: Array) -> Array | None:
        return refine_corners(grey, rough, self._pattern.size_cells, self._pattern.white_inside)

    def close(self) -> None:
        if self._threads is not None:
            self._threads.shutdown()
        self._searches = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def as_grey(image: Image) -> Image:
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise ValueError(f"need an 8-bit grey or BGR picture, not {image.dtype} {image.shape}")
    if image.size == 0:
        return np.zeros((1, 1), np.uint8)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    # Any other layout, or a read-only array, would make numba compile the kernel again.
    return np.require(grey, np.uint8, ("C", "W"))


def _enlarged(corners_px: Array) -> Array:
    centre = corners_px.mean(axis=0)
    enlarged: Array = centre + _CLEARANCE * (corners_px - centre)
    return enlarged


class _TagSet:
    """An id may be at several places, but is at each place once."""

    def __init__(self, known: Sightings) -> None:
        self._corners: dict[int, list[Array]] = {}
        self._new: list[tuple[int, Array]] = []
        for tag_id, corners_px in known:
            self._corners.setdefault(tag_id, []).append(corners_px)

    def add(self, tag_id: int, corners_px: Array) -> None:
        if not self.has(tag_id, corners_px):
            self._corners.setdefault(tag_id, []).append(corners_px)
            self._new.append((tag_id, corners_px))

    def has(self, tag_id: int, corners_px: Array) -> bool:
        for known in self._corners.get(tag_id, ()):
            # Tags within tags share a centre, so sizes are compared too, through the corners.
            apart_px = np.linalg.norm(known[:, None] - corners_px, axis=2).min(axis=1).mean()
            if apart_px < _SAME_PLACE_DIAGONALS * math.dist(known[0], known[2]):
                return True
        return False

    def in_order(self) -> tuple[Marker, ...]:
        """Those that were added."""
        return as_markers((tag_id, corners.tolist()) for tag_id, corners in self._new)


def as_markers(tags: Iterable[tuple[int, list[list[float]]]]) -> tuple[Marker, ...]:
    """By id and then by place."""
    return tuple(
        Marker(tag_id, ((ax, ay), (bx, by), (cx, cy), (dx, dy)))
        for tag_id, ((ax, ay), (bx, by), (cx, cy), (dx, dy)) in sorted(tags)
    )
