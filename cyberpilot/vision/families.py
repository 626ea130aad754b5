"""What each tag looks like."""

from dataclasses import dataclass

import cv2
import numpy as np

from cyberpilot.config.tag_families import APRILTAG_IDS, canonical_family, check_id
from cyberpilot.messages import Image
from cyberpilot.vision.libapriltag import family_codes

__all__ = ["TagPattern", "aruco_dictionary", "canonical_family", "tag_pattern"]


@dataclass(frozen=True, slots=True, eq=False)
class TagPattern:
    cells: Image  # square, 0 or 255, upright, with the white margin or the outer ring of bits
    size_cells: int  # the edge of the centred square whose corners are detected
    white_inside: bool = False  # that square is white on black, not black on white


def tag_pattern(family: str, id: int) -> TagPattern:
    family = canonical_family(family)
    check_id(family, id)
    if family in APRILTAG_IDS:
        return _apriltag_pattern(family, id)
    dictionary = aruco_dictionary(family)
    size = dictionary.markerSize + 2
    cells = np.asarray(dictionary.generateImageMarker(id, size), dtype=np.uint8)
    return TagPattern(np.pad(cells, 1, constant_values=255), size)


def aruco_dictionary(family: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, family))


def _apriltag_pattern(family: str, tag_id: int) -> TagPattern:
    layout = family_codes(family)
    size, white_inside = layout.width_at_border, layout.reversed_border
    cells = np.full((layout.total_width, layout.total_width), 255, np.uint8)
    start = (layout.total_width - size) // 2
    black = start - 1 if white_inside else start
    cells[black:-black, black:-black] = 0
    cells[black + 1 : -black - 1, black + 1 : -black - 1] = 255
    for bit in range(layout.nbits):
        white = layout.codes[tag_id] >> (layout.nbits - 1 - bit) & 1
        cells[start + layout.bit_y[bit], start + layout.bit_x[bit]] = 255 * white
    return TagPattern(cells, size, white_inside)
