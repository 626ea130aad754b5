"""What the report plots. Each function returns the charts for which the log has data."""

from collections import defaultdict

import numpy as np
from matplotlib.collections import PolyCollection

from cyberpilot.flightlog.records import Header
from cyberpilot.flightlog.report.arena import draw_obstacles
from cyberpilot.flightlog.report.chart import Chart, Pen
from cyberpilot.flightlog.report.flight import Flight, Series
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import MapLayer, MixerState

CM_PER_M = 100
TAG_REACH_M = 8.0  # tags further than this from the flight would only shrink the picture
MOST_TAGS = 400
MOST_TAG_LABELS = 16

# Okabe and Ito's colours, which stay apart for colour-blind readers.
TRUE = Pen("true", "#0072b2", 1.4)
ESTIMATED = Pen("estimated", "#e69f00", 0.9)
REFERENCE = Pen("reference", "#111827", 1.0, dashed=True)
FENCE = Pen("fence", "#d55e00", 1.0, dashed=True)
AXES = (Pen("x", "#d55e00"), Pen("y", "#009e73"), Pen("z", "#0072b2"))
STICK = Pen("stick", "#111827", 1.3)
OUTPUT = Pen("mixer output", "#0072b2", 0.9)
TAG_COLOUR = "#9aa3b0"
SHADES = (
    ("engaged", "#e9f3fb", (MixerState.ENGAGED,)),
    ("commands or receiver lost", "#fbdcc8", (MixerState.FALLBACK, MixerState.NO_RECEIVER)),
)


def path_charts(flight: Flight, header: Header) -> list[Chart]:
    """The whole scene in metres, and beside it the centimetres that the scene's scale hides."""
    tracks = _tracks(flight)
    return [_top_view(tracks, header, flight.obstacles), *_close_up(flight)] if tracks else []


def height_charts(flight: Flight) -> list[Chart]:
    if not (tracks := _tracks(flight)):
        return []
    chart = _over_time(flight, "Height", "z (m)")
    for pen, track in tracks:
        chart.trace(pen, track.t_s, track.values[:, 2])
    return [chart]


def error_charts(flight: Flight) -> list[Chart]:
    errors = {
        "Tracking: true − reference": flight.true - flight.reference,
        "Estimation: estimated − true": flight.estimate - flight.true,
        "Control: estimated − setpoint": flight.estimate - flight.setpoint,
    }
    charts = []
    for title, error in errors.items():
        if error:
            charts.append(chart := _over_time(flight, title, "error (cm)"))
            for pen, error_m in zip(AXES, error.values.T, strict=True):
                chart.trace(pen, error.t_s, CM_PER_M * error_m)
    return charts


def stick_charts(flight: Flight) -> list[Chart]:
    charts = []
    if flight.sticks_us or flight.output_us:
        for axis, name in enumerate(("Roll", "Pitch", "Throttle", "Yaw")):
            charts.append(chart := _over_time(flight, name, "pulse (µs)", height_in=2.1))
            for pen, pulses in ((OUTPUT, flight.output_us), (STICK, flight.sticks_us)):
                chart.trace(pen, pulses.t_s, pulses.values[:, axis])
            low_us, high_us = chart.axes.get_ylim()
            if chart.axes.dataLim.height < 10:  # whole microseconds need no finer scale
                chart.axes.set_ylim((low_us + high_us) / 2 - 6, (low_us + high_us) / 2 + 6)
    return charts


def _over_time(flight: Flight, title: str, y_label: str, height_in: float = 2.6) -> Chart:
    chart = Chart(title, "time (s)", y_label, height_in)
    times_s = np.concatenate([s.t_s for s in (flight.true, flight.estimate, flight.mixer_state)])
    chart.axes.set_xlim(times_s.min(), max(times_s.max(), times_s.min() + 1))
    for label, colour, states in SHADES:
        chart.shade(label, colour, flight.spans_s(*states))
    return chart


def _tracks(flight: Flight) -> list[tuple[Pen, Series]]:
    reference = flight.reference or flight.setpoint
    tracks = ((TRUE, flight.true), (ESTIMATED, flight.estimate), (REFERENCE, reference))
    return [(pen, track) for pen, track in tracks if _level_points(track).size]


def _level_points(track: Series) -> Array:
    points: Array = track.values[np.isfinite(track.values[:, :2]).all(axis=1), :2]
    return points


def _top_view(
    tracks: list[tuple[Pen, Series]], header: Header, obstacles: MapLayer | None
) -> Chart:
    chart = Chart("From above", "x (m)", "y (m)", 5.0 if obstacles else 4.2, wide=bool(obstacles))
    for pen, track in tracks:
        chart.path(pen, track.values)
    flown = [_level_points(track) for _, track in tracks]
    chart.axes.plot(*flown[0][0], "o", color="#111827", markersize=4)
    chart.explain("start", "#111827", "dot")
    tags = _tags_near(np.vstack(flown), header.markers)
    outlines = [tag.corners_m()[:, :2] for tag in tags]
    if tags:
        # A tag on a wall has no area from above, so its edge has to show it.
        shapes = PolyCollection(outlines, color=TAG_COLOUR, linewidth=2, zorder=1)
        chart.axes.add_collection(shapes)
        chart.explain("tag", TAG_COLOUR, "area")
        _label_tags(chart, tags)
    if obstacles:
        outlines += draw_obstacles(chart, obstacles)
    if corners_m := header.settings.fence.polygon_m:
        chart.path(FENCE, ring_m := np.array((*corners_m, corners_m[0])))
        outlines.append(ring_m)
    chart.frame_evenly(np.vstack(flown + outlines), least_span=0.5)
    return chart


def _tags_near(points_m: Array, markers: MarkerMap) -> list[MappedTag]:
    low, high = points_m.min(axis=0), points_m.max(axis=0)

    def distance_m(tag: MappedTag) -> float:
        centre = np.array(tag.world_from_tag.position_m[:2])
        return float(np.linalg.norm(centre - centre.clip(low, high)))

    nearest = sorted(markers.tags.values(), key=distance_m)[:MOST_TAGS]
    return [tag for tag in nearest if distance_m(tag) <= TAG_REACH_M]


def _label_tags(chart: Chart, tags: list[MappedTag]) -> None:
    stacked = defaultdict(list)  # tags above one another share a label
    for tag in tags:
        x, y, _ = tag.world_from_tag.position_m
        stacked[round(x, 1), round(y + tag.size_m / 2, 1)].append(tag.id)
    if len(tags) <= MOST_TAG_LABELS:
        for place, ids in stacked.items():
            label = ", ".join(map(str, sorted(ids)))
            chart.axes.annotate(
                label, place, (0, 5), textcoords="offset points", ha="center", color="#4b5563"
            )


def _close_up(flight: Flight) -> list[Chart]:
    offsets = (
        (TRUE, flight.true - flight.reference),
        (ESTIMATED, flight.estimate - flight.setpoint),
    )
    points_cm = CM_PER_M * np.vstack([_level_points(offset) for _, offset in offsets])
    if not points_cm.size:
        return []
    chart = Chart("From above, around the reference", "x (cm)", "y (cm)", height_in=4.2)
    for pen, offset in offsets:
        chart.path(pen, CM_PER_M * offset.values)
    chart.axes.plot(0, 0, "+", color=REFERENCE.colour, markersize=12)
    chart.frame_evenly(np.vstack((points_cm, -points_cm)), least_span=2.0)
    return [chart]
