import errno
import os

import pytest

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.messages import ImuSample
from cyberpilot.runtime.logger import RotatingLog, logs_in
from tests.flightlog import samples


def write(log, seconds):
    for second in seconds:
        log.write(float(second), [samples.imu(second + n / 200) for n in range(200)])


def times_in(folder):
    logs = map(LogReader, logs_in(folder).values())
    return [sample.t_s for log in logs for sample in log.messages({ImuSample})]


def test_logs_rotate_without_a_gap_and_only_our_oldest_are_deleted(cli, tmp_path):
    (tmp_path / "flight-best.mcap").write_bytes(b"x" * 500_000)
    log = RotatingLog(
        samples.header(), LogSettings(folder=str(tmp_path), file_mb=0.03, keep_mb=0.15)
    )
    write(log, range(40))
    log.close()
    kept = logs_in(tmp_path)
    assert len(kept) > 1 and 1 not in kept
    assert sum(path.stat().st_size for path in kept.values()) < 0.15e6 + 0.05e6
    times_s = times_in(tmp_path)
    assert times_s == pytest.approx([40 - n / 200 for n in range(len(times_s), 0, -1)])
    assert (tmp_path / "flight-best.mcap").exists()
    assert cli("replay", kept[max(kept)], "--check").refused("continues an earlier one")


def test_a_full_disk_is_reported_and_logging_resumes_when_there_is_room(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    log = RotatingLog(samples.header(), LogSettings(folder=str(tmp_path)))
    write(log, range(2))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        write(log, range(2, 14))
    assert "No space left" in log.problem
    write(log, range(14, 25))
    log.close()
    assert log.problem is None
    assert len(logs_in(tmp_path)) == 2
    assert (times_in(tmp_path)[0], times_in(tmp_path)[-1]) == (0, 24.995)
