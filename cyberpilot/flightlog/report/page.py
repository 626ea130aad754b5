"""The report's words and layout. Every text from the log is escaped here."""

import math
from html import escape
from importlib.resources import files

import matplotlib.style

from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.report import plots
from cyberpilot.flightlog.report.chart import STYLE, Chart
from cyberpilot.flightlog.report.flight import MOST_EVENTS, Flight
from cyberpilot.flightlog.report.frames import photo_figure
from cyberpilot.messages import MixerState

# By the ending of a metric's name; the first that fits is taken.
_UNITS = {
    "_m_s2": " m/s²",
    "_m_s": " m/s",
    "_rad_s": " rad/s",
    "_deg_s": " °/s",
    "_m": " m",
    "_s": " s",
    "_us": " µs",
    "_deg": "°",
    "_rad": " rad",
    "_px": " px",
    "_hz": " Hz",
    "_share": "",
}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(log: LogReader, flight: Flight) -> str:
    title = escape(log.header.title or "Flight")
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    with matplotlib.style.context(["default", STYLE]):
        path = _grid(plots.path_charts(flight, log.header))
        errors = _grid(plots.height_charts(flight) + plots.error_charts(flight))
        sticks = _grid(plots.stick_charts(flight))
    frames = "".join(flight.album.figures())
    photos = "".join(map(photo_figure, flight.photos))
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title} · cyberpilot</title>
<style>{style}</style>
</head>
<body>
<header><p class="origin">{_origin(log)}</p><h1>{title}</h1></header>
{_verdict(log, flight)}
{_numbers(log, flight)}
{_section("Path", path, "No position in the map was logged: no mapped tag was seen.")}
{photos and _section("Photos", f'<div class="frames">{photos}</div>', "")}
{_section("Height and errors", errors, "These need a position in the map.")}
{_section("Sticks", sticks, "No pulses from the mixer were logged.")}
{_section("Camera", frames and f'<div class="frames">{frames}</div>', "No frames were logged.")}
{_section("Events", _events(flight), "No events were logged.")}
<footer>Recorded by cyberpilot {escape(log.provenance.release)}.
Estimates are drawn only from the moment a mapped tag fixed them in the map.</footer>
</body>
</html>
"""


def _origin(log: LogReader) -> str:
    if log.header.simulated:
        return "<b>Simulated flight</b> No real vehicle flew."
    return "<b>Recorded flight</b> Positions are the vehicle's own estimates."


def _verdict(log: LogReader, flight: Flight) -> str:
    banners = []
    if verdict := flight.verdict:
        tone, word = ("good", "Passed") if verdict.success else ("bad", "Failed")
        banners.append((tone, f"<b>{word}</b> {escape(verdict.reason)}"))
    elif log.header.simulated:
        banners.append(("warning", "<b>No verdict</b> The log ends before the flight was scored."))
    if log.caveat:
        banners.append(("warning", escape(log.caveat)))
    if not flight.spans_s(MixerState.ENGAGED):
        banners.append(("warning", "The cyber-pilot was never engaged."))
    return "".join(f'<p class="banner {tone}">{text}</p>' for tone, text in banners)


def _numbers(log: LogReader, flight: Flight) -> str:
    engaged_s = sum(end - start for start, end in flight.spans_s(MixerState.ENGAGED))
    cells = [
        ("log length", f"{log.end_s - log.start_s:.1f} s"),
        ("engaged", f"{engaged_s:.1f} s"),
        ("frames with a tag", f"{flight.frames_with_tags} of {flight.frames}"),
    ]
    if flight.verdict:
        metrics = sorted(flight.verdict.metrics.items(), key=lambda item: item[0] != "score")
        cells += [_metric(name, value) for name, value in metrics]
    items = (f"<div><dt>{escape(label)}</dt><dd>{value}</dd></div>" for label, value in cells)
    return f"<dl>{''.join(items)}</dl>"


def _metric(name: str, value: float | None) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    label = name.removesuffix(ending).replace("_", " ")
    if value is None or not math.isfinite(value):
        return label, "–"
    if ending == "_share":
        return label, f"{100 * value:.1f} %"
    if ending == "_m" and abs(value) < 1:
        return label, f"{plots.CM_PER_M * value:z.2f} cm"
    return label, f"{round(value, 2):zg}{_UNITS.get(ending, '')}"


def _events(flight: Flight) -> str:
    rows = [
        f'<tr class="{event.severity}"><td>{event.t_s:.2f}</td><td>{event.severity}</td>'
        f"<td>{escape(event.text)}</td></tr>"
        for event in flight.events
    ]
    if flight.events_left_out:
        gap = (
            f"{flight.events_left_out} more events: <code>cyberpilot export</code> lists them all."
        )
        rows.insert(MOST_EVENTS // 2, f"<tr><td>…</td><td></td><td>{gap}</td></tr>")
    head = "<tr><th>Time (s)</th><th>Level</th><th>Event</th></tr>"
    return f"<table>{head}{''.join(rows)}</table>" if rows else ""


def _grid(charts: list[Chart]) -> str:
    figures = "\n".join(chart.html() for chart in charts)
    return figures and f'<div class="charts">{figures}</div>'


def _section(heading: str, body: str, if_empty: str) -> str:
    body = body or f'<p class="empty">{if_empty}</p>'
    return f"<section><h2>{heading}</h2>{body}</section>"
