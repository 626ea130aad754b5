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

# Wrong bits forgiven in a code. Two would take a table of 170 MB for 41 bits, and 5 to 8 GB for
# longer codes; in short ones, each bit forgiven lets tens of times more clutter pass as a tag.
CORRECTED_BITS = {
    "tag36h11": 2,
    "tag25h9": 1,
    "tag16h5": 0,
    "tagCircle21h7": 0,
    "tagCircle49h12": 1,
    "tagCustom48h12": 1,
    "tagStandard41h12": 1,
    "tagStandard52h13": 1,
}
# The library reads out of bounds in a picture of a few rows, and no tag fits in fewer than these.
_SMALLEST_SEARCH_PX = 8
# The library traces outlines wherever brightness varies by this many grey levels. At its own
# setting, the lower one, a noisy picture of a blank wall is all outlines and ten times slower.
_CONTRAST_RANGE = (5, 20)
_CONTRAST_SIGMAS = 6.7  # noise alone hardly ever spans this in the library's 12 by 12 samples
_NOISE_STRIDE_PX = 7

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


def _contrast_above_noise(grey: Image) -> int:
    rim = min(grey.shape) // 8  # which may be padding, or a lens's black corners
    middle = grey[rim:-rim, rim:-rim]
    a, b, c, d = (
        middle[row : row - 2 : _NOISE_STRIDE_PX, column : column - 2 : _NOISE_STRIDE_PX]
        for row in (0, 1)
        for column in (0, 1)
    )
    # Blind to slopes and to upright edges. Its median is 1.35 sigma of independent noise.
    chequer = np.abs(a.astype(np.int16) - b - c + d)
    sigma = np.searchsorted(np.bincount(chequer.ravel()).cumsum(), chequer.size / 2) / 1.35
    return min(max(round(_CONTRAST_SIGMAS * sigma), _CONTRAST_RANGE[0]), _CONTRAST_RANGE[1])


class AprilTagSearch:
    """One detector, for one thread at a time."""

    def __init__(self, family: str, decimation: int, min_contrast: int = 0) -> None:
        with _building:
            own_family = Family.from_buffer_copy(_family_with_table(family))
        self._decimation = decimation
        self._min_contrast = min_contrast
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
        contrast = max(self._min_contrast, _contrast_above_noise(grey))
        self._detector.contents.min_white_black_diff = contrast
        picture = Picture(width, height, grey.strides[0], grey.ctypes.data)
        found = library().apriltag_detector_detect(self._detector, ctypes.byref(picture))
        try:
            tags = [found.contents.items[index].contents for index in range(found.contents.size)]
            # The library starts at the bottom left, runs the other way, and centres pixels at 0.5.
            return [(tag.id, np.array(tag.corners[:]).reshape(4, 2)[::-1] - 0.5) for tag in tags]
        finally:
            library().apriltag_detections_destroy(found)
