import csv
import math

import cv2
import pytest

from cyberpilot import messages as m
from cyberpilot.flightlog.topics import TOPICS
from tests.flightlog import samples
from tests.flightlog.samples import one_of_each, rewrite, write_log


@pytest.fixture
def exported(cli, tmp_path):
    """Exports these messages, and gives a function that reads one of the files."""

    def export(messages):
        result = cli("export", write_log(tmp_path / "a.mcap", messages), "--out", tmp_path / "csv")
        assert (result.status, result.err) == (0, "")
        return lambda name: list(
            csv.DictReader((tmp_path / "csv" / name).read_text("utf-8").splitlines(keepends=True))
        )

    return export


def test_each_topic_gets_a_file_and_none_takes_the_simulators_truth_csv(cli, tmp_path):
    log = write_log(tmp_path / "a.mcap", one_of_each())
    rows = cli("export", log, "--out", tmp_path / "csv", "--json").json["rows"]
    assert sorted(path.name for path in (tmp_path / "csv").glob("*.csv")) == list(rows)
    assert len(rows) == sum(not topic.foxglove_schema for topic in TOPICS)
    assert (rows["request_go_to.csv"], rows["sim_truth.csv"]) == (2, 1)
    assert (tmp_path / "csv" / "photos" / "000001.jpg").read_bytes() == b"not a JPEG"
    assert (tmp_path / "csv" / "mission_photo.csv").read_text().endswith(",photos/000001.jpg\n")
    assert "truth.csv" not in rows


def test_numbers_keep_every_digit_under_named_columns(exported):
    sample = m.ImuSample(1 / 3, (0.1 + 0.2, -5e-324, math.nan), (1.0, 2.0, 3.0))
    (row,) = exported([sample])("imu.csv")
    assert list(row)[:5] == ["t_s", "gyro_rad_s_x", "gyro_rad_s_y", "gyro_rad_s_z", "accel_m_s2_x"]
    assert repr([float(cell) for cell in row.values()]) == repr(
        [sample.t_s, *sample.gyro_rad_s, *sample.accel_m_s2]
    )


def test_an_absent_setpoint_leaves_its_cells_empty(exported):
    rows = exported([samples.state(1, setpoint_m=None), samples.state(2)])("state.csv")
    assert [(row["phase"], row["setpoint_m_z"]) for row in rows] == [
        ("manual", ""),
        ("holding", "1.5"),
    ]


def test_each_tag_and_each_empty_frame_is_a_row(exported):
    other = m.Marker(9, samples.SEEN.corners_px)
    rows = exported([m.Detections(1, ()), m.Detections(2, (samples.SEEN, other))])("detections.csv")
    assert [(row["t_s"], row["markers_id"], row["markers_corners_px_2_x"]) for row in rows] == [
        ("1.0", "", ""),
        ("2.0", "7", "356.76"),
        ("2.0", "9", "356.76"),
    ]


def test_channels_that_appear_late_get_their_columns(exported):
    lost = m.MixerStatus(0, m.MixerState.NO_RECEIVER, m.MixerFault.RECEIVER_LOST, False, (), ())
    rows = exported([lost, samples.mixer(1, engaged=True)])("mixer.csv")
    assert [(row["state"], row["switch_on"], row["sticks_us_6"]) for row in rows] == [
        ("4", "0", ""),
        ("2", "1", "2000"),
    ]


def test_an_event_stays_text_in_a_spreadsheet(exported):
    (row,) = exported([m.Event(1, m.Severity.INFO, '=1+1,"µ"\nmore')])("event.csv")
    assert row["text"] == '\'=1+1,"µ"\nmore'


def test_frames_become_jpeg_files_with_an_index(exported, tmp_path):
    rows = exported([samples.frame(1.5), samples.frame(2.5)])("camera_image.csv")
    assert [row["t_s"] for row in rows] == ["1.5", "2.5"]
    assert cv2.imread(str(tmp_path / "csv" / rows[1]["file"]), 0).shape == (660, 660)


def test_a_refused_log_leaves_an_earlier_export_as_it_was(cli, tmp_path):
    log = write_log(tmp_path / "a.mcap", one_of_each())
    bad = rewrite(log, tmp_path / "b.mcap", lambda topic, data: b"{" if topic == "/event" else data)
    (earlier := tmp_path / "csv" / "imu.csv").parent.mkdir()
    earlier.write_text("earlier")
    assert cli("export", bad, "--out", earlier.parent).refused("b.mcap", "message 1 of /event")
    assert (list(earlier.parent.iterdir()), earlier.read_text()) == ([earlier], "earlier")


def test_a_file_is_refused_as_the_folder(cli, tmp_path):
    log = write_log(tmp_path / "a.mcap", one_of_each())
    assert cli("export", log, "--out", log).refused("a.mcap", "Name a folder")
    assert cli("export", log, "--out", log / "csv").refused("cannot be written")
