"""Where the tags are.

A tag's frame has its origin at the centre, x to the right and y up as printed, and z out of the
paper towards the viewer.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

_UNIT_CORNERS: Array = np.array(((-0.5, 0.5, 0), (0.5, 0.5, 0), (0.5, -0.5, 0), (-0.5, -0.5, 0)))


def tag_corners_m(size_m: float) -> Array:
    """Top-left, top-right, bottom-right and bottom-left, in the tag's frame."""
    return size_m * _UNIT_CORNERS


@dataclass(frozen=True, slots=True)
class MappedTag:
    id: int
    size_m: float  # the edge of the square whose corners the detector reports
    world_from_tag: Pose

    def corners_m(self) -> Array:
        """The four corners in the map."""
        return self.world_from_tag.apply_all(tag_corners_m(self.size_m))


@dataclass(frozen=True, slots=True)
class MarkerMap:
    family: str
    tags: Mapping[int, MappedTag]
