"""Writes a flight log, in checksummed pieces that each survive a loss of power."""

import json
import os
from pathlib import Path
from typing import Self

from mcap.writer import Writer

from cyberpilot import __version__
from cyberpilot.flightlog import foxglove
from cyberpilot.flightlog.metadata import RECORD_NAME, to_metadata
from cyberpilot.flightlog.records import Header
from cyberpilot.flightlog.topics import TOPIC_BY_KIND, Topic
from cyberpilot.messages import Frame, Stamped

FLUSH_EVERY_NS = 500_000_000  # the piece being written and the one being filled span one second
# No sensor is this late, so an older stamp means that the clock was set back or had a wild value.
LATEST_ARRIVAL_NS = 5_000_000_000


class LogWriter:
    """Keeps messages in the order given. It reads no clock: the same messages give the same bytes.

    A message's MCAP `publish_time` is its `t_s`. Its `log_time` is the newest `t_s` so far, so a
    tool that sorts by time sees a late measurement where the pilot did.

    With `durable`, every flush waits for the disk. Disk trouble is raised as OSError.
    """

    def __init__(self, path: Path, header: Header, *, durable: bool = False) -> None:
        metadata = to_metadata(header)
        self._durable = durable
        self._views = foxglove.Views()
        self._channels: dict[type, int] = {}
        self._clock_ns = 0
        self._flushed_ns = 0
        self._count = 0
        self._file = path.open("wb")
        self._mcap = Writer(self._file)
        self._mcap.start(library=f"cyberpilot {__version__}")
        self._mcap.add_metadata(RECORD_NAME, metadata)
        self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, message: Stamped) -> None:
        stamp_ns = foxglove.nanoseconds(message.t_s)
        if stamp_ns and not 0 <= self._clock_ns - stamp_ns <= LATEST_ARRIVAL_NS:
            self._clock_ns = stamp_ns
            if abs(stamp_ns - self._flushed_ns) >= FLUSH_EVERY_NS:
                self.flush()
        self._add(foxglove.compressed(message) if type(message) is Frame else message, stamp_ns)
        for view in self._views.of(message):
            self._add(view, stamp_ns)

    def flush(self) -> None:
        """Happens by itself as message times advance; call it if messages stop coming."""
        self._mcap.flush()
        self._flushed_ns = self._clock_ns
        self._sync()

    def close(self) -> None:
        """Adds the index, with which other tools can seek."""
        if not self._file.closed:
            with self._file:
                self._mcap.finish()
                self._sync()

    def _sync(self) -> None:
        self._file.flush()
        if self._durable:
            os.fsync(self._file.fileno())

    def _add(self, message: object, stamp_ns: int) -> None:
        if (topic := TOPIC_BY_KIND.get(type(message))) is None:
            raise TypeError(f"{type(message).__name__} has no topic: add one in topics.py")
        data = topic.codec.dumps(message)
        channel = self._channels.get(topic.kind) or self._open_channel(topic)
        self._count = (self._count + 1) % 2**32
        self._mcap.add_message(channel, self._clock_ns, data, stamp_ns, self._count)

    def _open_channel(self, topic: Topic) -> int:
        schema = json.dumps({"title": topic.schema_name, **topic.codec.schema}).encode()
        schema_id = self._mcap.register_schema(topic.schema_name, "jsonschema", schema)
        channel: int = self._mcap.register_channel(topic.name, "json", schema_id)
        self._channels[topic.kind] = channel
        return channel
