"""A plan drawn on its map."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.files.writing import replacing
from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.plan import Plan
from cyberpilot.planning.pruning import lengths
from cyberpilot.planning.request import Request

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_FREE, _MARGIN, _UNKNOWN, _BLOCKED = range(4)
_SHADES = ("white", "#fbe3c4", "#c9ccd1", "#30343b")
_NAMES = ("free", "within the radius", "unknown", "blocked")
_WIDTH_IN = 9.0
_MOST_CELLS = 1000  # a side: fewer than there are pixels, so that no thin wall drops out
_PROFILE_SAMPLES = 1000

Shades = NDArray[np.uint8]


def check_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_FORMATS)}.")


@dataclass(frozen=True, eq=False)
class Picture:
    """From above and, on a 3D map, in an upright cut along the path."""

    request: Request
    title: str
    radius_m: float
    plan: Plan | None = None
    curve_m: Array | None = None
    y_down: bool = False

    def save(self, path: Path) -> None:
        grid = self.request.occupancy.grid
        tall_in = min(max(_WIDTH_IN * grid.shape[1] / grid.shape[0], 2.0), 8.0)
        cut = self.plan if not grid.flat and self.plan and self.plan.length_m else None
        heights_in = [tall_in, 2.4] if cut else [tall_in]
        figure = Figure(figsize=(_WIDTH_IN, sum(heights_in) + 1.2), dpi=140, layout="constrained")
        panels = figure.subplots(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0]
        shown = self._from_above(panels[0])
        if cut:
            shown |= self._along(panels[1], cut.waypoints_m)
        key = panels[0].get_legend_handles_labels()[0]
        key += [Patch(color=_SHADES[n], label=_NAMES[n]) for n in sorted(shown - {_FREE})]
        figure.legend(handles=key, loc="lower center", ncol=len(key), frameon=False, fontsize=9)
        figure.set_layout_engine(
            "constrained",
            rect=(0, 0.4 / figure.get_figheight(), 1, 1 - 0.4 / figure.get_figheight()),
        )
        figure.suptitle(self.title.replace("$", r"\$"), wrap=True)  # a file's name is not maths
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower())

    def _shades(self, cells: tuple[Any, ...]) -> Shades:
        occupancy, field = self.request.occupancy, self.request.planner.field
        near = field.distance_m[cells] < self.radius_m + field.grid.cell_m * 0.499
        shades: Shades = near.astype(np.uint8)
        shades[~occupancy.known[cells]] = _UNKNOWN
        shades[occupancy.blocked[cells]] = _BLOCKED
        return shades

    def _from_above(self, axes: Axes) -> set[int]:
        request, grid = self.request, self.request.occupancy.grid
        ends_m = np.array((request.start_m, request.goal_m))
        path_m = self.plan.waypoints_m if self.plan else ends_m
        height_m = _usual_height_m(path_m)
        layer = min(max(grid.cell_at((0.0, 0.0, height_m))[2], 0), grid.shape[2] - 1)
        if not grid.flat:
            axes.set_title(f"From above, cut at a height of {height_m:.2f} m", fontsize=10)
        shades = self._shades(np.s_[:, :, layer])
        every = math.ceil(max(shades.shape) / _MOST_CELLS)
        for axis in (0, 1):
            shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], every), axis)
        (left, low, _), (right, high, _) = grid.origin_m, grid.far_corner_m
        wide_m, deep_m = np.multiply(shades.shape, every * grid.cell_m)
        _paint(axes, shades, (left, left + wide_m, low, low + deep_m))
        if request.planner.roadmap:
            edges_m = list(request.planner.roadmap.edges_m[:, :, :2])
            lines = LineCollection(edges_m, colors="#6fb5a4", linewidths=0.5, label="roadmap")
            axes.add_collection(lines)
        if self.plan:
            axes.plot(*path_m.T[:2], ".-", color="#1565d8", label="path")
        if self.curve_m is not None:
            axes.plot(*self.curve_m.T[:2], color="#c2338f", linewidth=1, label="curve")
        axes.plot(*ends_m[0, :2], "o", color="#14883c", markersize=9, label="start")
        axes.plot(*ends_m[1, :2], "*", color="#d62718", markersize=14, label="goal")
        axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(left, right), aspect="equal")
        axes.set_ylim((high, low) if self.y_down else (low, high))
        return set(np.unique(shades).tolist())

    def _along(self, axes: Axes, path_m: Array) -> set[int]:
        grid = self.request.occupancy.grid
        so_far_m = lengths(path_m)
        stations_m = np.linspace(0, so_far_m[-1], _PROFILE_SAMPLES)
        places_m = np.column_stack([np.interp(stations_m, so_far_m, part) for part in path_m.T])
        cells = ((places_m - grid.origin_m) / grid.cell_m).astype(int)
        x, y, _ = cells.clip(0, np.subtract(grid.shape, 1)).T
        shades = self._shades((x, y))
        _paint(axes, shades, (0, so_far_m[-1], grid.origin_m[2], grid.far_corner_m[2]))
        axes.plot(so_far_m, path_m[:, 2], ".-", color="#1565d8")
        axes.set(xlabel="along the path (m)", ylabel="z (m)", aspect="auto")
        return set(np.unique(shades).tolist())


def _usual_height_m(path_m: Array) -> float:
    so_far_m = lengths(path_m)
    return float(np.median(np.interp(np.linspace(0, so_far_m[-1], 101), so_far_m, path_m[:, 2])))


def _paint(axes: Axes, shades: Shades, extent: tuple[float, float, float, float]) -> None:
    colours = ListedColormap(_SHADES)
    axes.imshow(
        shades.T, colours, vmin=0, vmax=3, origin="lower", extent=extent, interpolation="nearest"
    )
