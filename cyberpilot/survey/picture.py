"""A picture of a surveyed group, from above and from the side."""

import io

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Polygon

from cyberpilot.geometry import rotations
from cyberpilot.survey.results import Group

_COLOURS = {"floor": "#1f6fb2", "wall": "#1b8a5a", "other": "#7a4fa3", "doubtful": "#d1342b"}
_PATH_COLOUR, _ELLIPSE_COLOUR = "#b5b5b5", "#e69f00"
_MAGNIFICATIONS = (1, 2, 5, 10, 20, 50, 100, 200)
_ELLIPSE_SHARE = 0.035  # of the map's span, which a usual ellipse's radius is kept within
_ARROW_SHARE = 0.04


def draw(group: Group, title: str) -> bytes:
    """A PNG."""
    places_m = np.array([each.tag.world_from_tag.position_m for each in group.tags])
    spans_m = np.ptp(np.vstack((places_m, group.cameras_m)), axis=0) + 0.5
    sigma_m = np.percentile([each.sigma_m for each in group.tags], 80)
    fitting = (n for n in _MAGNIFICATIONS if n * sigma_m < _ELLIPSE_SHARE * spans_m.max())
    magnified = max(fitting, default=1)
    heights = np.clip(spans_m[1:] / spans_m[0], 0.25, (1.2, 0.6))
    width_in = float(np.clip(np.sqrt(len(group.tags)), 8, 24))
    with matplotlib.style.context("default"):
        figure = Figure((width_in, 0.9 * width_in * heights.sum() + 2), layout="constrained")
        above, side = figure.subplots(2, 1, height_ratios=heights)
        for axes, second, name in ((above, 1, "From above"), (side, 2, "From the side")):
            _view(axes, group, [0, second], magnified, _ARROW_SHARE * spans_m.max())
            axes.set(xlabel="x (m)", ylabel=f"{'xyz'[second]} (m)")
            axes.set_title(name, loc="left", fontsize=10)
        if group.level.floor:
            side.axhline(0, color="black", linewidth=0.6, zorder=0)
        marks = [(f"{kind} tag", "s", colour) for kind, colour in _COLOURS.items()]
        marks += [(f"1σ × {magnified}", "o", _ELLIPSE_COLOUR), ("camera", ".", _PATH_COLOUR)]
        keys = [Line2D([], [], ls="", label=text, marker=m, color=c) for text, m, c in marks]
        side.legend(
            handles=keys, ncols=6, loc="upper center", frameon=False, fontsize=9,
            bbox_to_anchor=(0.5, 0), borderaxespad=4, handletextpad=0.1,
        )  # fmt: skip
        figure.suptitle(f"{title}: {len(group.tags)} {group.family} tags", parse_math=False)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=110)
    return png.getvalue()


def _view(axes: Axes, group: Group, shown: list[int], magnified: int, arrow_m: float) -> None:
    axes.plot(*group.cameras_m[:, shown].T, ".", color=_PATH_COLOUR, markersize=3, zorder=1)
    floor, walls = set(group.level.floor), set(group.level.walls)
    for each in group.tags:
        tag = each.tag
        kind = "floor" if tag.id in floor else "wall" if tag.id in walls else "other"
        colour = _COLOURS["doubtful" if each.doubtful else kind]
        x, y = np.array(tag.world_from_tag.position_m)[shown].tolist()
        variances, directions = np.linalg.eigh(each.covariance_m2[np.ix_(shown, shown)])
        width, height = 2 * magnified * np.sqrt(variances.clip(0))
        turn_deg = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
        axes.add_patch(
            Ellipse(
                (x, y), width, height, angle=turn_deg, fill=False, color=_ELLIPSE_COLOUR, zorder=3
            )
        )
        axes.add_patch(Polygon(tag.corners_m()[:, shown], color=colour, linewidth=1.5, zorder=2))
        if shown[1] == 1:  # a whisker shows the way that the printed side looks
            dx, dy, _ = rotations.rotate(tag.world_from_tag.rotation, (0.0, 0.0, arrow_m))
            axes.plot((x, x + dx), (y, y + dy), color=colour, linewidth=1)
        if shown[1] == 1 or kind != "floor":
            corner_m = tag.corners_m()[:, shown].max(axis=0)
            axes.annotate(str(tag.id), corner_m, (2, 2), textcoords="offset points", fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)
