"""Black and white patterns on PDF pages, as vectors at true size. Lengths are in millimetres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox

from cyberpilot.errors import InputError, suggest
from cyberpilot.files.writing import replacing
from cyberpilot.messages import Image

# Upright, smallest first.
PAPERS_MM = {
    "A4": (210.0, 297.0),
    "Letter": (215.9, 279.4),
    "Tabloid": (279.4, 431.8),
    "A3": (297.0, 420.0),
    "A2": (420.0, 594.0),
    "A1": (594.0, 841.0),
    "A0": (841.0, 1189.0),
}
UNPRINTABLE_MM = 6.0  # office printers leave about this much of each edge blank
FOOTER_MM = 14.0  # from the bottom edge, for the scale bar
LABEL_MM = 5.0  # below a pattern, for its label
SCALE_BAR_MM = 100
_MM_PER_INCH = 25.4
_FONT_PT = 7
_GREY = "0.35"  # pale enough not to be taken for part of a pattern


@dataclass(frozen=True, slots=True, eq=False)
class Placed:
    cells: Image  # 0 is black
    cell_mm: float
    left_mm: float
    bottom_mm: float
    label: str = ""


@dataclass(frozen=True, slots=True)
class Page:
    size_mm: tuple[float, float]
    patterns: Sequence[Placed]
    caption: str = ""


def paper_name(name: str) -> str:
    for known in PAPERS_MM:
        if known.lower() == name.strip().lower():
            return known
    raise InputError(f"--paper cannot be {name!r:.40}. {suggest(name[:40], PAPERS_MM)}")


def write_pdf(path: Path, pages: Sequence[Page], on_progress: Callable[[float], None]) -> None:
    if path.suffix.lower() != ".pdf":
        raise InputError(f"{path}: only a PDF keeps its true size. End the name in .pdf.")
    with replacing(path) as scratch, PdfPages(scratch, metadata={"CreationDate": None}) as pdf:
        for done, page in enumerate(pages):
            on_progress(done / len(pages))
            pdf.savefig(_draw(page), bbox_inches=_whole(page))


def _whole(page: Page) -> Bbox:
    """Stated outright, or a user's matplotlib settings could crop the page."""
    return Bbox.from_bounds(0, 0, *(side / _MM_PER_INCH for side in page.size_mm))


def _draw(page: Page) -> Figure:
    width_mm, height_mm = page.size_mm
    figure = Figure(figsize=(width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width_mm), ylim=(0, height_mm))
    axes.set_axis_off()
    for placed in page.patterns:
        _fill(axes, placed, "black")
        middle_mm = placed.left_mm + placed.cells.shape[1] * placed.cell_mm / 2
        _write(axes, middle_mm, placed.bottom_mm - LABEL_MM + 1.5, placed.label, "center")
    left_mm = UNPRINTABLE_MM + 2
    bar = np.zeros((1, SCALE_BAR_MM), np.uint8)
    _fill(axes, Placed(bar, 1.0, left_mm, UNPRINTABLE_MM), _GREY)
    advice = f"Print at 100 %, not 'fit to page'. This bar must measure {SCALE_BAR_MM} mm."
    _write(axes, left_mm, UNPRINTABLE_MM + 2.2, advice, "left")
    _write(axes, width_mm - left_mm, UNPRINTABLE_MM + 2.2, page.caption, "right")
    return figure


def _fill(axes: Axes, placed: Placed, colour: str) -> None:
    """All cells are one shape, so that no hairline shows between neighbours."""
    unit = np.array(((0, 0), (1, 0), (1, 1), (0, 1), (0, 0)))
    origin = np.array((placed.left_mm, placed.bottom_mm))
    squares = [
        Outline(origin + (unit + place[::-1]) * placed.cell_mm, closed=True)
        for place in np.argwhere(placed.cells[::-1] == 0)
    ]
    shape = Outline.make_compound_path(*squares)
    axes.add_artist(PathPatch(shape, facecolor=colour, edgecolor="none", linewidth=0, snap=False))


def _write(axes: Axes, x_mm: float, y_mm: float, text: str, align: str) -> None:
    axes.text(x_mm, y_mm, text, fontsize=_FONT_PT, color=_GREY, horizontalalignment=align)
