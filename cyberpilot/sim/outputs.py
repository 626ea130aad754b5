"""A simulated flight with its log, report and truth written to a folder."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cyberpilot.files.csv_table import write_csv
from cyberpilot.files.writing import replacing, write_bytes
from cyberpilot.flightlog.records import Verdict
from cyberpilot.flightlog.report import write_report
from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.scenario import Scenario

LOG, REPORT, TRUTH = "flight.mcap", "report.html", "truth.csv"
_CATCH_UP_S = 0.2
_TRUTH_COLUMNS = ("t_s", "x", "y", "z", "qw", "qx", "qy", "qz", "x_ref", "y_ref", "z_ref")


def fly(
    flight: Flight,
    folder: Path | None,
    report_progress: Callable[[float], None],
    paced: bool = False,
) -> Verdict:
    """If `paced`, it flies no faster than the real clock, for a person to watch."""
    expected_s = _expected_s(flight.scenario)
    zero_s = time.monotonic()

    def on_time(t_s: float) -> None:
        nonlocal zero_s
        report_progress(min(t_s / expected_s, 0.99))
        if paced:
            zero_s = max(zero_s, time.monotonic() - t_s - _CATCH_UP_S)
            time.sleep(max(zero_s + t_s - time.monotonic(), 0.0))

    with flight, ExitStack() as stack:
        if folder is not None:
            stack.enter_context(_recording(flight, folder))
            for other in flight.companions:
                stack.enter_context(_recording(other, folder / other.header.settings.fleet.name))
        return flight.fly(on_time)


@contextmanager
def _recording(flight: Flight, folder: Path) -> Iterator[None]:
    # The three files take their places together, so a folder never mixes two flights.
    with (
        replacing(folder / LOG) as log_path,
        replacing(folder / REPORT) as report_path,
        replacing(folder / TRUTH) as truth_path,
    ):
        with LogWriter(log_path, flight.header) as log:
            flight.record = log.write
            yield
        write_report(log_path, report_path)
        rows = (
            (row.t_s, *row.position_m, *row.world_from_body, *(row.reference_m or [None] * 3))
            for row in flight.truth
        )
        write_csv(truth_path, _TRUTH_COLUMNS, rows)
    for path in sorted(flight.game.folder.iterdir()):
        write_bytes(folder / path.name, path.read_bytes())


def _expected_s(scenario: Scenario) -> float:
    """A guess at the flight's length, for the progress bar."""
    home_m = place_m = scenario.sim.human.engage_at_m or (*scenario.arena.start_m, 0.0)
    total_s = 12.0  # the human's part
    for step in scenario.mission:
        if step.do == "go_to":
            cruise_s = math.dist(place_m, step.goal_m(home_m)) / step.speed_m_s
            total_s += 2 * cruise_s if step.profile == "triangular" else cruise_s + 1
            place_m = step.goal_m(home_m)
        else:
            total_s += step.duration_s if step.do == "hold" else 4.0
    return scenario.rules.time_limit_s / 3 if scenario.game else total_s
