"""One set of axes, drawn by matplotlib, as a small HTML figure with its title and key."""

import io
import re
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cyberpilot.geometry.rotations import Array

WIDTH_IN = 4.8  # narrow, so that the lettering is still legible on a phone
MARGINS_IN = (0.68, 0.45, 0.12, 0.08)  # left, bottom, right, top
TIME_BUCKETS = 400  # about one for each pixel
MOST_PATH_POINTS = 4000

# Laid over matplotlib's defaults, so that a user's own style does not change the report.
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cyberpilot",
    "font.size": 10,
    "axes.edgecolor": "#b6bec9",
    "axes.labelcolor": "#4b5563",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.linewidth": 0.5,
    "grid.color": "#d9dee6",
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "path.simplify_threshold": 0.3,
}


@dataclass(frozen=True, slots=True)
class Pen:
    label: str
    colour: str
    width_pt: float = 1.1
    dashed: bool = False


class Chart:
    def __init__(
        self, title: str, x_label: str, y_label: str, height_in: float, wide: bool = False
    ) -> None:
        whole_in, self._class = (2 * WIDTH_IN, ' class="wide"') if wide else (WIDTH_IN, "")
        left, bottom, right, top = MARGINS_IN
        width_in, tall_in = whole_in - left - right, height_in - bottom - top
        self._title = title
        self._aspect = width_in / tall_in
        self._key: list[str] = []
        self._figure = Figure(figsize=(whole_in, height_in))
        self.axes = self._figure.add_axes(
            (left / whole_in, bottom / height_in, width_in / whole_in, tall_in / height_in)
        )
        self.axes.set(xlabel=x_label, ylabel=y_label)
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))

    def trace(self, pen: Pen, t_s: Array, values: Array) -> None:
        """A line over time. A long one is thinned to its extremes, so that no spike is lost."""
        if len(t_s) > 2 * TIME_BUCKETS:
            starts = np.linspace(0, len(t_s), TIME_BUCKETS, endpoint=False).astype(int)
            extremes = (np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts))
            falling = values[starts] > values[np.append(starts[1:], len(t_s)) - 1]
            values = np.where(falling, extremes[::-1], extremes).T.ravel()
            t_s = np.column_stack((t_s[starts], np.maximum.reduceat(t_s, starts))).ravel()
        self._line(pen, t_s, values)

    def path(self, pen: Pen, points: Array) -> None:
        thinned = points[:: len(points) // MOST_PATH_POINTS + 1]
        self._line(pen, thinned[:, 0], thinned[:, 1])

    def shade(self, label: str, colour: str, spans_s: list[tuple[float, float]]) -> None:
        if spans_s:
            self.axes.broken_barh(
                [(start, end - start) for start, end in spans_s],
                (0, 1),
                transform=self.axes.get_xaxis_transform(),
                facecolor=colour,
                zorder=0,
            )
            self.explain(label, colour, "area")

    def frame_evenly(self, points: Array, least_span: float) -> None:
        """Shows all these (n, 2) points, at one scale on both axes."""
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        (x, y), (wide, tall) = (low + high) / 2, high - low
        half = 0.58 * max(wide / self._aspect, tall, least_span)
        self.axes.set_xlim(x - half * self._aspect, x + half * self._aspect)
        self.axes.set_ylim(y - half, y + half)

    def explain(self, label: str, colour: str, shape: str) -> None:
        """Adds to the key. `shape` is a class in the style sheet."""
        self._key.append(f'<span><i class="{shape}" style="color:{colour}"></i>{label}</span>')

    def html(self) -> str:
        return (
            f"<figure{self._class}><figcaption><b>{escape(self._title)}</b>"
            f'<span class="key">{"".join(self._key)}</span></figcaption>{self._svg()}</figure>'
        )

    def _line(self, pen: Pen, x: Array, y: Array) -> None:
        if np.isfinite(x + y).any():
            style = "--" if pen.dashed else "-"
            self.axes.plot(x, y, style, color=pen.colour, linewidth=pen.width_pt)
            self.explain(pen.label, pen.colour, "dashed" if pen.dashed else "line")

    def _svg(self) -> str:
        self._figure.savefig(file := io.StringIO(), format="svg", transparent=True)
        head, _, body = file.getvalue().partition("</metadata>")
        box = re.findall(r'viewBox="[^"]*"', head)[0]
        body = re.sub(r'<g id="[^"]*"', "<g", body)  # these would repeat in every chart
        body = re.sub(r"font(-family)?: (\d+px )?'[^;\"]*;?", "", body)  # the page's font is used
        body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d)\d+", r"\1", path[0]), body)
        body = re.sub(r"\s+", " ", body)
        return f'<svg class="chart" {box} role="img" aria-label="{escape(self._title)}">{body}'
