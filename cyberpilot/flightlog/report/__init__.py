"""A flight as one HTML page, with no scripts and nothing to fetch."""

from pathlib import Path

from cyberpilot.files.writing import refuse_overwrite, write_text
from cyberpilot.flightlog.reader import LogReader, Progress
from cyberpilot.flightlog.report.flight import read_flight
from cyberpilot.flightlog.report.page import page


def write_report(log_path: Path, out_path: Path, progress: Progress | None = None) -> LogReader:
    """Returns the log as it was read, which tells whether it was whole."""
    refuse_overwrite(out_path, log_path)
    log = LogReader(log_path)
    write_text(out_path, page(log, read_flight(log, progress)))
    return log
