import itertools
import json
import random
import zlib

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from cyberpilot import messages as m
from cyberpilot.errors import InputError
from cyberpilot.flightlog import container, reader
from cyberpilot.flightlog.reader import Ending, LogReader
from cyberpilot.flightlog.records import Truth, Verdict
from tests.flightlog import samples
from tests.flightlog.samples import one_of_each, rewrite, write_log

SENT = [samples.imu(1 + step / 20) for step in range(100)]

# Format 1, spelt out. If a change breaks this, it breaks every log that has been recorded.
FORMAT_1_HEADER = {
    "version": "1",
    "release": "0.1.0",
    "title": '"old"',
    "simulated": "true",
    "camera": '{"width":660,"height":660,"fx":727.0,"fy":727.0,"cx":329.5,"cy":329.5,'
    '"model":"pinhole","distortion":[0.0,0.0,0.0,0.0]}',
    "markers": '{"family":"tag36h11","tags":[{"key":7,"value":{"id":7,"size_m":0.3,'
    '"world_from_tag":{"position_m":{"x":4.0,"y":0.0,"z":1.5},'
    '"rotation":{"w":0.5,"x":0.5,"y":-0.5,"z":-0.5}}}}]}',
    "settings": "{}",
}
XYZ = {"x": 0, "y": 0, "z": 1.5}
LEVEL = {"w": 1, "x": 0, "y": 0, "z": 0}
CORNERS = [{"x": x, "y": y} for x, y in samples.SEEN.corners_px]
FORMAT_1_MESSAGES = [
    ("/imu", {"gyro_rad_s": XYZ, "accel_m_s2": XYZ}, m.ImuSample(1, samples.HOME, samples.HOME)),
    ("/range", {"range_m": 2}, m.RangeSample(1, 2)),
    ("/gnss", {"position_m": XYZ, "rtk": True}, m.GnssFix(1, samples.HOME, True)),
    (
        "/detections",
        {"markers": [{"id": 7, "corners_px": CORNERS}]},
        m.Detections(1, (samples.SEEN,)),
    ),
    (
        "/mixer",
        {"state": 2, "faults": 0, "switch_on": True}
        | {"sticks_us": samples.STICKS, "output_us": samples.STICKS[:4]},
        samples.mixer(1, engaged=True),
    ),
    ("/request/take_off", {"id": 1, "height_m": 2}, m.TakeOff(1, 1, 2)),
    ("/request/go_to", {"id": 2, "position_m": XYZ, "speed_m_s": 3}, m.GoTo(1, 2, samples.HOME, 3)),
    ("/request/land", {"id": 3}, m.Land(1, 3)),
    ("/tick", {}, m.Tick(1)),
    ("/command", {"step": 4, "ready": True, "grounded": False}, m.Command(1, 4, True, False)),
    (
        "/state",
        {"phase": "holding", "action": "carry on", "localised": True, "position_m": XYZ}
        | {"velocity_m_s": XYZ | {"z": 0}, "world_from_body": LEVEL, "setpoint_m": XYZ}
        | {"hover_throttle_us": 1480, "done_request": 0},
        samples.state(1),
    ),
    ("/event", {"severity": "error", "text": "x"}, m.Event(1, m.Severity.ERROR, "x")),
    (
        "/sim/truth",
        {"position_m": XYZ, "world_from_body": LEVEL},
        Truth(1, samples.HOME, (1, 0, 0, 0), None),
    ),
    (
        "/sim/verdict",
        {"success": True, "reason": "", "metrics": [{"key": "a_m", "value": 2}, {"key": "b_m"}]},
        Verdict(1, True, "", {"a_m": 2, "b_m": None}),
    ),
]


def write_by_hand(path, messages=(), **header_changes):
    entries = FORMAT_1_HEADER | header_changes
    text = "".join(f"{key}={value}\n" for key, value in sorted(entries.items()))
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_metadata("cyberpilot", entries | {"crc32": f"{zlib.crc32(text.encode()):08x}"})
        for topic, fields, *_ in messages:
            data = json.dumps({"t_s": 1} | fields).encode()
            writer.add_message(writer.register_channel(topic, "json", 0), 1, data, 1)
        writer.finish()
    return path


def test_a_log_of_format_1_opens(tmp_path):
    log = LogReader(write_by_hand(tmp_path / "a.mcap", FORMAT_1_MESSAGES))
    assert log.header == samples.header(title="old", simulated=True)
    assert list(log.messages()) == [message for _, _, message in FORMAT_1_MESSAGES]


def test_unknown_topics_fields_and_settings_are_skipped(tmp_path):
    messages = [("/sonar", {"pings": 3}), ("/tick", {"lateness_s": 0.1})]
    log = LogReader(write_by_hand(tmp_path / "a.mcap", messages, settings='{"warp":{"on":true}}'))
    assert list(log.messages()) == [m.Tick(1)]
    assert log.counts == {"/sonar": 1, "/tick": 1}
    assert log.provenance.ignored_settings == ("warp",)


def test_a_setting_that_is_no_longer_allowed_costs_only_itself(tmp_path):
    settings = '{"camera":{"facing":"down","trim_deg":["a","b","c"]}}'
    log = LogReader(write_by_hand(tmp_path / "a.mcap", settings=settings))
    assert log.header.settings.camera.facing == "down"
    assert log.provenance.ignored_settings == ("camera.trim_deg",)


def test_a_newer_format_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"a\.mcap: log format 2 is newer.*Upgrade"):
        LogReader(write_by_hand(tmp_path / "a.mcap", version="2", camera="a new shape"))


@pytest.mark.parametrize(
    ("topic", "fields", "reason"),
    [
        ("/range", {}, "'range_m' is missing"),
        ("/range", {"range_m": "far"}, "in 'range_m', 'far' is not a number"),
        ("/range", {"range_m": 10**400}, "is not a number"),
        ("/imu", {"gyro_rad_s": [1, 2, 3], "accel_m_s2": XYZ}, "in 'gyro_rad_s'"),
        ("/detections", {"markers": [{"id": 7, "corners_px": CORNERS[:3]}]}, "3 items"),
        ("/event", {"severity": "dire", "text": ""}, "'dire'"),
    ],
)
def test_a_malformed_message_is_refused_with_its_place(tmp_path, topic, fields, reason):
    log = LogReader(write_by_hand(tmp_path / "a.mcap", [(topic, fields)]))
    with pytest.raises(InputError, match=f"message 1 of {topic} .*{reason}"):
        list(log.messages())


@pytest.mark.parametrize("tail", ["nothing", "zeros", "erased flash", "noise"])
def test_a_log_cut_at_any_byte_opens_up_to_its_last_second(tmp_path, tail):
    whole = write_log(tmp_path / "whole.mcap", SENT)
    with whole.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    data, path, dice = whole.read_bytes(), tmp_path / "cut.mcap", random.Random(1)
    first, third = chunks[0].chunk_start_offset, chunks[2].chunk_start_offset
    for cut in [*range(first, len(data), 41), *range(third - 20, third + 80)]:
        fill = {"nothing": b"", "zeros": bytes(4096), "erased flash": b"\xff" * 4096}
        path.write_bytes(data[:cut] + fill.get(tail, dice.randbytes(4096)))
        # Power failed at the latest while the chunk under the cut was being written.
        failed_s = max(c.message_end_time for c in chunks if c.chunk_start_offset <= cut) / 1e9
        log = LogReader(path)
        found = list(log.messages())
        assert found == SENT[: len(found)]
        assert len(found) >= sum(sample.t_s <= failed_s - 1 for sample in SENT)
        assert log.ending is Ending.CUT_SHORT or found == SENT


def test_a_log_cut_inside_its_header_is_refused(tmp_path):
    data, path = write_log(tmp_path / "whole.mcap", SENT).read_bytes(), tmp_path / "cut.mcap"
    for cut in range(0, data.index(b"crc32"), 13):
        for tail in (b"", bytes(20_000)):
            path.write_bytes(data[:cut] + tail)
            with pytest.raises(InputError, match=r"cut\.mcap"):
                LogReader(path)


def anywhere(data):
    dice = random.Random(2)
    return [(dice.randrange(len(data)), dice.randrange(8)) for _ in range(400)]


def outside_the_checksums(data):
    """Every bit of each record's opcode, and of its length's low bytes."""
    offset = len(container.MAGIC)
    while offset < len(data) - len(container.MAGIC):
        yield from itertools.product(range(offset, offset + 3), range(8))
        offset += 9 + int.from_bytes(data[offset + 1 : offset + 9], "little")


@pytest.mark.parametrize("bits", [anywhere, outside_the_checksums])
def test_a_changed_bit_is_never_misread(tmp_path, bits):
    data, path = write_log(tmp_path / "whole.mcap", SENT).read_bytes(), tmp_path / "bad.mcap"
    outcomes = set()
    for byte, bit in bits(data):
        changed = bytearray(data)
        changed[byte] ^= 1 << bit
        path.write_bytes(changed)
        try:
            log = LogReader(path)
        except InputError:
            outcomes.add("refused")
            continue
        found = list(log.messages())
        assert log.header == samples.header()
        assert found == (SENT[: len(found)] if log.ending is Ending.DAMAGED else SENT)
        outcomes.add(log.ending)
    assert outcomes == {"refused", Ending.DAMAGED, Ending.COMPLETE}


@pytest.mark.parametrize("chunked", [True, False])
def test_a_log_rewritten_by_another_tool_opens(tmp_path, chunked):
    path = write_log(tmp_path / "a.mcap", one_of_each())
    copy = rewrite(path, tmp_path / "b.mcap", use_chunking=chunked)
    assert list(LogReader(copy).messages()) == list(LogReader(path).messages())


def test_another_programs_mcap_is_refused(tmp_path):
    writer = Writer(str(tmp_path / "ros.mcap"))
    writer.start(profile="ros2")
    writer.finish()
    with pytest.raises(InputError, match="no cyberpilot header"):
        LogReader(tmp_path / "ros.mcap")


def test_a_chunk_that_unpacks_past_the_limit_is_not_unpacked(tmp_path):
    huge = m.Event(9.0, m.Severity.INFO, "a" * container.RECORD_LIMIT_BYTES)
    log = LogReader(write_log(tmp_path / "a.mcap", [*SENT, huge]))
    assert list(log.messages()) == SENT
    assert log.ending is Ending.DAMAGED


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with write_log(tmp_path / "a.mcap", SENT).open("r+b") as file:
        file.truncate(reader.SIZE_LIMIT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2000 MB"):
        LogReader(tmp_path / "a.mcap")
