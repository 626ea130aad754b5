"""The arena from above, as the mission mapped it."""

import io

import numpy as np
import PIL.Image
from matplotlib.colors import to_rgb

from cyberpilot.flightlog.report.chart import Chart
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import MapLayer

OBSTACLE_COLOUR = "#6b7280"
_MOST_PX = 2048


def draw_obstacles(chart: Chart, layer: MapLayer) -> list[Array]:
    """Returns its two far corners, or nothing if it cannot be read."""
    try:
        picture = PIL.Image.open(io.BytesIO(layer.png), formats=("PNG",))
        if max(picture.size) > _MOST_PX:
            return []
        full = np.asarray(picture.convert("L")) / 255
    except (OSError, ValueError, PIL.Image.DecompressionBombError):
        return []
    low_m = np.array(layer.origin_m[:2])
    high_m = low_m + layer.cell_m * np.array(picture.size)
    if not (layer.cell_m > 0 and np.abs((low_m, high_m)).max() < 1e6):
        return []
    colours = np.dstack((np.broadcast_to(to_rgb(OBSTACLE_COLOUR), (*full.shape, 3)), full))
    extent = (low_m[0], high_m[0], low_m[1], high_m[1])
    chart.axes.imshow(colours, extent=extent, aspect="auto", interpolation="none", zorder=0.8)
    chart.explain("obstacle, as mapped", OBSTACLE_COLOUR, "area")
    return [np.array((low_m, high_m))]
