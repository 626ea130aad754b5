"""How a frame is cut into four overlapping tiles."""

from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

# Of the frame's longer side. A tag that is too large for the overlap must be large enough for the
# coarse search of the whole frame, even when turned and seen at a slant.
_OVERLAP_SHARE = 1 / 6
_SMALLEST_OVERLAP_SAMPLES = 48  # a sample is a pixel after decimation
_THRESHOLD_BLOCK_SAMPLES = 4  # AprilTag thresholds in blocks; tiles keep the frame's own grid


@dataclass(frozen=True, slots=True)
class Region:
    """The pixels from (left, top) up to but excluding (right, bottom)."""

    left: int
    top: int
    right: int
    bottom: int

    def crop(self, image: Image) -> Image:
        return image[self.top : self.bottom, self.left : self.right]

    def to_frame(self, points_px: Array) -> Array:
        return np.add(points_px, (self.left, self.top))

    def holds(self, points_px: Array) -> bool:
        return all(
            self.left <= x <= self.right - 1 and self.top <= y <= self.bottom - 1
            for x, y in points_px.tolist()
        )


def four_tiles(width: int, height: int, decimation: int) -> list[Region]:
    overlap = max(
        round(_OVERLAP_SHARE * max(width, height)), _SMALLEST_OVERLAP_SAMPLES * decimation
    )
    block = _THRESHOLD_BLOCK_SAMPLES * decimation

    def halves(length: int) -> tuple[tuple[int, int], tuple[int, int]]:
        start = max(length - overlap, 0) // 2 // block * block
        return (0, length - start), (start, length)

    return [
        Region(left, top, right, bottom)
        for top, bottom in halves(height)
        for left, right in halves(width)
    ]
