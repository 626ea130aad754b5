"""How a frame is cut into four overlapping tiles."""

from dataclasses import dataclass

from cyberpilot.geometry.rotations import Array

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

    def cuts(self, corners_px: Array, frame: "Region", margin_px: float) -> bool:
        """Whether a side of this region that lies inside the frame comes near the corners."""
        xs, ys = corners_px.T.tolist()
        return bool(
            (self.left > frame.left and min(xs) < self.left + margin_px)
            or (self.top > frame.top and min(ys) < self.top + margin_px)
            or (self.right < frame.right and max(xs) > self.right - 1 - margin_px)
            or (self.bottom < frame.bottom and max(ys) > self.bottom - 1 - margin_px)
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
