"""AprilTag detectors that share one decode table for each family."""

import ctypes
import functools
import threading
import weakref
from typing import Any

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.libapriltag import Family, Picture, family_codes, library

# Wrong bits forgiven in a code. Two in the families of 48 bits and more would take a table of
# 5 to 8 GB; in the short codes, each bit forgiven lets tens of times more clutter pass as a tag.
CORRECTED_BITS = {
    "tag36h11": 2,
    "tag25h9": 1,
    "tag16h5": 0,
    "tagCircle21h7": 0,
    "tagCircle49h12": 1,
    "tagCustom48h12": 1,
    "tagStandard41h12": 2,
    "tagStandard52h13": 1,
}
# The library reads out of bounds in a picture of a few rows, and no tag fits in fewer than these.
_SMALLEST_SEARCH_PX = 8

_building = threading.Lock()


@functools.cache
def _family_with_table(name: str) -> Family:
    """Built once and kept. Detectors only read the table, so threads may share it."""
    family = Family.from_buffer_copy(family_codes(name))
    # This detector is never destroyed, because that would free the table.
    builder = library().apriltag_detector_create()
    library().apriltag_detector_add_family_bits(builder, family, CORRECTED_BITS[name])
    return family


def _destroy(detector: Any, family: Family) -> None:
    family.table = None  # or the shared table would be freed with this detector
    library().apriltag_detector_destroy(detector)


class AprilTagSearch:
    """One detector, for one thread at a time."""

    def __init__(self, family: str, decimation: int) -> None:
        with _building:
            own_family = Family.from_buffer_copy(_family_with_table(family))
        self._decimation = decimation
        self._detector = library().apriltag_detector_create()
        library().apriltag_detector_add_family_bits(
            self._detector, own_family, CORRECTED_BITS[family]
        )
        settings = self._detector.contents
        settings.nthreads = 1
        settings.quad_decimate = decimation
        settings.quad_sigma = 0.0  # blurring would write into the caller's picture
        settings.refine_edges = 1
        settings.decode_sharpening = 0.25
        # At exit another thread may still be searching, so the detector is left to the system.
        weakref.finalize(self, _destroy, self._detector, own_family).atexit = False

    def __call__(self, grey: Image) -> list[tuple[int, Array]]:
        """Ids and corners, in our order and pixel centres. Each row of `grey` is contiguous."""
        height, width = grey.shape
        if min(height, width) < _SMALLEST_SEARCH_PX * self._decimation:
            return []
        picture = Picture(width, height, grey.strides[0], grey.ctypes.data)
        found = library().apriltag_detector_detect(self._detector, ctypes.byref(picture))
        try:
            tags = [found.contents.items[index].contents for index in range(found.contents.size)]
            # The library starts at the bottom left, runs the other way, and centres pixels at 0.5.
            return [(tag.id, np.array(tag.corners[:]).reshape(4, 2)[::-1] - 0.5) for tag in tags]
        finally:
            library().apriltag_detections_destroy(found)
