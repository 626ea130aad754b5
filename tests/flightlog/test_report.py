import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from cyberpilot import messages as m
from cyberpilot.flightlog.foxglove import compressed
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Truth, Verdict
from cyberpilot.flightlog.report import plots, write_report
from cyberpilot.flightlog.report.chart import Chart
from cyberpilot.flightlog.report.flight import read_flight
from cyberpilot.flightlog.report.frames import Album
from tests.flightlog import samples
from tests.flightlog.samples import flown, write_log

MARKUP = '<script>alert("x")</script> & $\\frac{'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.text, self.tags, self.links = html, "", [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data + "|"


def report_of(folder, messages, **header):
    write_report(write_log(folder / "a.mcap", messages, **header), folder / "a.html")
    return Page((folder / "a.html").read_text("utf-8"))


def flight_of(folder, messages):
    return read_flight(LogReader(write_log(folder / "a.mcap", messages)))


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    metrics = {"scatter_x_m": 0.0212, "speed_m_s": 0.5, "landing_m": None, MARKUP: math.nan}
    ending = [m.Event(3.5, m.Severity.ERROR, MARKUP), Verdict(4, False, MARKUP, metrics)]
    folder = tmp_path_factory.mktemp("report")
    return report_of(folder, [*flown(), *ending], title=MARKUP, simulated=True)


def test_the_report_gives_the_verdict_and_metrics_with_units(full):
    for words in ("Simulated flight", "Failed", "scatter x|2.12 cm", "speed|0.5 m/s", "landing|–"):
        assert words in full.text
    assert "engaged|3.0 s" in full.text
    assert "frames with a tag|3 of 4" in full.text


def test_the_report_has_path_errors_sticks_and_outlined_frames(full):
    assert full.html.count('<svg class="chart"') == 3 + 3 + 4
    assert (full.tags.count("image"), full.tags.count("polygon")) == (4, 3)


def test_the_report_is_small_and_fetches_nothing(full):
    assert all(link.startswith(("data:", "#")) for link in full.links)
    assert not re.search(r"https?:|@import|url\((?!#)", full.html)
    assert len(full.html) < 200_000


def test_text_from_the_log_stays_text(full):
    assert "script" not in full.tags
    assert full.text.count(MARKUP) == 5  # the title twice, the reason, a metric and an event


def test_errors_are_plotted_in_centimetres(tmp_path):
    tracking, estimation, _ = plots.error_charts(flight_of(tmp_path, flown()))
    t_s, x_cm = tracking.axes.lines[0].get_data()
    assert np.isnan(x_cm[t_s < 1]).all()
    assert x_cm[t_s >= 1] == pytest.approx(3 * np.cos(3 * t_s[t_s >= 1]))
    assert estimation.axes.lines[2].get_ydata()[25:] == pytest.approx(1)


def test_a_hover_is_shown_with_its_far_tag_and_again_close_up(tmp_path):
    scene, close_up = plots.path_charts(flight_of(tmp_path, flown()), samples.header())
    assert scene.axes.get_xlim()[0] < 0 < 4 < scene.axes.get_xlim()[1] < 5
    assert 3 < close_up.axes.get_ylim()[1] < 4


def test_positions_from_before_localising_are_not_drawn(tmp_path):
    flight = flight_of(tmp_path, flown(engage_s=0, localise_s=2))
    for series in (flight.estimate, flight.setpoint):
        assert (np.isfinite(series.values[:, 0]) == (series.t_s >= 2)).all()


def test_each_engaged_span_is_found(tmp_path):
    switch = [True, False, False, True, True, False, True, True]
    flight = flight_of(tmp_path, [samples.mixer(t_s, on) for t_s, on in enumerate(switch)])
    assert flight.spans_s(m.MixerState.ENGAGED) == [(0, 1), (3, 5), (6, 7)]


def test_a_receiver_not_yet_heard_is_not_shown_as_lost(tmp_path):
    lost, heard = m.MixerState.NO_RECEIVER, m.MixerState.MANUAL
    statuses = [
        m.MixerStatus(t_s, state, m.MixerFault(0), False, (), ())
        for t_s, state in enumerate([lost, lost, heard, lost, heard])
    ]
    assert flight_of(tmp_path, statuses).spans_s(lost) == [(3, 4)]


def test_thinning_a_long_trace_keeps_its_spikes():
    values = np.zeros(90_000)
    values[[12_345, 54_321]] = 7, -9
    chart = Chart("", "", "", 2)
    chart.trace(plots.TRUE, np.arange(90_000) / 50, values)
    drawn = chart.axes.lines[0].get_ydata()
    assert (drawn.max(), drawn.min(), len(drawn) <= 1000) == (7, -9, True)


def test_frames_are_chosen_from_the_whole_flight():
    album = Album()
    for t_s in range(100):
        album.add(compressed(m.Frame(t_s, np.zeros((8, 8, 3), np.uint8))))
    times_s = [float(re.search(r"frame at (\S+) s", figure)[1]) for figure in album.figures()]
    assert times_s == pytest.approx([12.5, 37.5, 62.5, 87.5], abs=8)


def test_a_flood_of_events_keeps_the_first_and_the_last(tmp_path):
    page = report_of(tmp_path, [m.Event(n, m.Severity.INFO, f"no. {n}") for n in range(700)])
    assert all(words in page.text for words in ("no. 0|", "200 more events", "no. 699|"))


def test_a_real_flight_has_no_truth_and_does_not_say_simulated(tmp_path):
    text = report_of(tmp_path, flown(truth=False)).text
    assert "Recorded flight" in text
    assert "estimated − setpoint" in text
    assert not re.search("true|imulated|verdict", text)


def test_a_flight_never_engaged_or_localised_says_so(tmp_path):
    text = report_of(tmp_path, flown(engage_s=9, localise_s=9, truth=False)).text
    assert "never engaged" in text
    assert "No position in the map" in text


def test_a_log_with_no_messages_has_a_report(tmp_path):
    assert "No events were logged" in report_of(tmp_path, []).text


def test_wild_numbers_do_not_stop_the_report(tmp_path):
    wild = [
        Truth(t_s, position_m, (1, 0, 0, 0), position_m)
        for t_s in (math.nan, 1e300, 0.5)
        for position_m in ((math.nan, 0, 0), (0, math.inf, -1e308))
    ]
    assert "From above" in report_of(tmp_path, [*flown(seconds=1), *wild]).text


def test_a_log_cut_short_is_reported_as_such(cli, tmp_path):
    log = write_log(tmp_path / "flight.mcap", flown(), simulated=True)
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    result = cli("report", log, "--json")
    assert result.json == {"report": str(tmp_path / "flight.html"), "ending": "cut short"}
    text = Page((tmp_path / "flight.html").read_text("utf-8")).text
    assert all(words in text for words in ("cut short", "No verdict", "From above"))


def test_the_report_never_replaces_its_log(cli, tmp_path):
    log = write_log(tmp_path / "flight.html", [])
    assert cli("report", log).refused("also the input")
    assert LogReader(log).header == samples.header()
