"""A map as the ground station shows it."""

import math

import numpy as np

from cyberpilot.formats.encoding import as_png
from cyberpilot.mapping.occupancy import Occupancy
from cyberpilot.messages.mission import MapLayer

_MOST_PX = 1024  # a side, which keeps the message small


def top_view(occupancy: Occupancy, t_s: float, name: str = "obstacles") -> MapLayer:
    """Full wherever any height is blocked. Take a `band` first to leave out a ceiling."""
    flat = occupancy.band(-math.inf, math.inf)
    flat = flat.coarsened(math.ceil(max(flat.grid.shape) / _MOST_PX))
    picture = np.where(flat.blocked[:, ::-1, 0].T, np.uint8(255), np.uint8(0))
    png = as_png(picture)
    return MapLayer(t_s, name, occupancy.grid.origin_m, flat.grid.cell_m, png)
