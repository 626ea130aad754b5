import base64
import dataclasses
import json
import math
import os
import struct

import cv2
import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader

from cyberpilot import messages as m
from cyberpilot.flightlog.codec import codec_for
from cyberpilot.flightlog.reader import Ending, LogReader
from cyberpilot.flightlog.topics import TOPIC_BY_KIND, TOPICS
from cyberpilot.flightlog.writer import LogWriter
from tests.flightlog import samples
from tests.flightlog.samples import one_of_each, write_log


def strict_json(data):
    return json.loads(data, parse_constant=pytest.fail)


def stock_messages(path):
    with path.open("rb") as file:
        return list(make_reader(file, validate_crcs=True).iter_messages())


def on_topic(path, topic):
    return [strict_json(item.data) for _, on, item in stock_messages(path) if on.topic == topic]


@pytest.fixture
def full_log(tmp_path):
    return write_log(tmp_path / "a.mcap", [*one_of_each(), samples.frame(0.93)])


def test_messages_and_header_come_back_equal_and_in_the_order_written(tmp_path):
    sent = one_of_each()
    log = LogReader(write_log(tmp_path / "a.mcap", sent, title="Höhe", simulated=True))
    assert list(log.messages({type(message) for message in sent})) == sent
    assert log.header == samples.header(title="Höhe", simulated=True)
    assert log.ending is Ending.COMPLETE


def test_every_message_class_has_a_topic():
    classes = {kind for kind in vars(m).values() if dataclasses.is_dataclass(kind)}
    parts, live = (
        {m.Marker, m.Knot, m.Neighbour, m.CheckResult, m.Comrade},
        {m.Picture, m.Checklist, m.PickColour, m.Grip},
    )
    assert classes - set(TOPIC_BY_KIND) == {m.Frame, m.DepthFrame} | parts | live


@given(st.floats(allow_nan=False))
def test_floats_come_back_bit_for_bit(value):
    codec = codec_for(m.Tick)
    data = codec.dumps(m.Tick(value))
    for back in (codec.loads(data).t_s, float(strict_json(data)["t_s"])):
        assert struct.pack("d", back) == struct.pack("d", value)


def test_nan_infinity_and_wild_times_are_logged_as_valid_json(tmp_path):
    sent = [
        m.ImuSample(t_s, (math.nan, math.inf, -math.inf), (0.0, 0.0, 9.81))
        for t_s in (math.nan, -3.0, math.inf, 1e30, 2.0)
    ]
    path = write_log(tmp_path / "a.mcap", sent)
    assert repr(list(LogReader(path).messages())) == repr(sent)
    assert on_topic(path, "/imu")[0]["gyro_rad_s"] == {
        "x": "NaN",
        "y": "Infinity",
        "z": "-Infinity",
    }


def test_numpy_numbers_are_logged_as_plain_ones(tmp_path):
    sent = m.Command(np.float32(0.5), np.int64(3), np.True_, np.False_, np.int16(-4))
    path = write_log(tmp_path / "a.mcap", [sent])
    assert list(LogReader(path).messages()) == [m.Command(0.5, 3, True, False, -4)]


def test_the_same_messages_give_the_same_bytes(full_log, tmp_path):
    again = write_log(tmp_path / "b.mcap", [*one_of_each(), samples.frame(0.93)])
    assert again.read_bytes() == full_log.read_bytes()


def test_the_stock_reader_finds_every_topic_valid_against_its_schema(full_log):
    found = stock_messages(full_log)
    assert {channel.topic for _, channel, _ in found} == {topic.name for topic in TOPICS}
    for schema, channel, message in found:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        jsonschema.validate(strict_json(message.data), json.loads(schema.data))


def test_sorting_by_log_time_keeps_a_late_measurement_where_it_was_handled(full_log):
    messages = [message for _, _, message in stock_messages(full_log)]
    assert [message.sequence for message in messages] == list(range(1, len(messages) + 1))
    assert (messages[3].log_time, messages[3].publish_time) == (1_020_000_000, 930_000_000)


@pytest.mark.parametrize("topic", TOPICS, ids=lambda topic: topic.name)
def test_schemas_use_only_what_foxglove_parses(topic):
    """Its parser takes one plain type for a field, and no array of arrays."""

    def check(schema, in_array=False):
        allowed = ("boolean", "string", "number", "integer", "object", "array")
        assert schema["type"] in (allowed[:-1] if in_array else allowed)
        if schema["type"] == "array":
            check(schema["items"], in_array=True)
        if schema["type"] == "object":
            for field in schema["properties"].values():
                check(field)

    check(topic.codec.schema)


def test_foxglove_messages_have_its_published_fields(full_log):
    assert on_topic(full_log, "/pose/truth") == [
        {
            "timestamp": {"sec": 1, "nsec": 60_000_000},
            "frame_id": "map",
            "pose": {
                "position": {"x": 0, "y": 0, "z": 1.5},
                "orientation": {"x": 0, "y": 0, "z": 0, "w": 1},
            },
        }
    ]
    (line,) = on_topic(full_log, "/log")
    assert set(line) == {"timestamp", "level", "message", "name", "file", "line"}
    assert line["level"] == 3
    (image,) = on_topic(full_log, "/camera/image")
    assert set(image) == {"timestamp", "frame_id", "data", "format"}
    picture = cv2.imdecode(np.frombuffer(base64.b64decode(image["data"]), np.uint8), 0)
    assert np.abs(picture.astype(int) - samples.frame(0).image).max() <= 3


@pytest.mark.parametrize("step", [1, -1], ids=["picture first", "detections first"])
def test_tags_are_outlined_on_logged_frames_only(tmp_path, step):
    sent = [samples.frame(1.0), *(m.Detections(t_s, (samples.SEEN,)) for t_s in (0.9, 1.0))]
    (drawn,) = on_topic(write_log(tmp_path / "a.mcap", sent[::step]), "/camera/annotations")
    assert drawn["timestamp"] == {"sec": 1, "nsec": 0}
    # Foxglove counts from a pixel's corner, OpenCV from its centre.
    assert drawn["points"][0]["points"][0] == {"x": 302.74, "y": 302.74}
    assert drawn["texts"][0]["text"] == "7"


def test_an_estimate_outside_the_map_frame_is_not_published_as_a_pose(tmp_path):
    path = write_log(tmp_path / "a.mcap", [samples.state(1.0, localised=False), samples.state(2.0)])
    assert [pose["timestamp"]["sec"] for pose in on_topic(path, "/pose/estimate")] == [2]


@pytest.mark.parametrize("glitch_s", [1.0, 1e9, math.nan])
def test_an_open_log_is_on_disk_up_to_its_last_second(tmp_path, monkeypatch, glitch_s):
    path, synced = tmp_path / "a.mcap", []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_size))
    with LogWriter(path, samples.header(), durable=True) as log:
        log.write(m.RangeSample(glitch_s, 1.0))
        for step in range(200, 1000):
            log.write(samples.imu(step / 200))
            if step % 37 == 0 and step > 400:
                assert synced[-1] == path.stat().st_size
                assert list(LogReader(path).messages())[-1].t_s >= step / 200 - 1


def test_a_message_with_no_topic_is_a_programming_error(tmp_path):
    with pytest.raises(TypeError, match="DepthFrame has no topic"):
        write_log(tmp_path / "a.mcap", [m.DepthFrame(1.0, np.zeros((2, 2), np.float32))])
