"""Streams a flight log, whole or not, in the order in which it was written."""

import itertools
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, BinaryIO

from mcap.opcode import Opcode
from mcap.records import Channel, Message, Metadata

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, too_large, unreadable
from cyberpilot.flightlog import container
from cyberpilot.flightlog.foxglove import NS_PER_S, CompressedImage
from cyberpilot.flightlog.metadata import RECORD_NAME, from_metadata
from cyberpilot.flightlog.topics import TOPIC_BY_NAME

SIZE_LIMIT_BYTES = 2000 * MEGABYTE  # some ten hours of flight
HEADER_WITHIN_RECORDS = 100_000  # we write it first, but a tool that rewrites MCAP may move it

Progress = Callable[[float], None]


class Ending(StrEnum):
    COMPLETE = "complete"
    CUT_SHORT = "cut short"  # the writer was stopped, as by a loss of power
    DAMAGED = "damaged"  # the writer finished, but the file has changed since


class LogReader:
    """Reads the header at once. The other attributes are set by each pass over `messages`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header, self.provenance = from_metadata(self._find_metadata(), path)
        self.ending = Ending.COMPLETE
        self.broken_at_byte: int | None = None
        self.counts: dict[str, int] = {}  # by topic, unknown ones included
        self.start_s = 0.0
        self.end_s = 0.0

    @property
    def caveat(self) -> str:
        """What to tell the user about a log that is not whole; otherwise empty."""
        if self.ending is Ending.CUT_SHORT:
            return f"The log was cut short: it ends at {self.end_s:.1f} s and was never closed."
        if self.ending is Ending.DAMAGED:
            return (
                f"The log is damaged at byte {self.broken_at_byte}: nothing after "
                f"{self.end_s:.1f} s can be read. Copy it again from where it was recorded."
            )
        return ""

    def messages(
        self, kinds: Collection[type] | None = None, progress: Progress | None = None
    ) -> Iterator[Any]:
        """The messages of these kinds, or of every kind that this release knows."""
        codecs = {
            name: topic.codec
            for name, topic in TOPIC_BY_NAME.items()
            if kinds is None or topic.kind in kinds
        }
        for topic, record in self._records(progress):
            if codec := codecs.get(topic):
                try:
                    yield codec.loads(record.data)
                except ValueError as error:
                    raise InputError(
                        f"{self.path}: message {self.counts[topic]} of {topic} cannot be read: "
                        f"{error!s:.200}. Use the log as it was recorded; if a newer release "
                        "wrote it, upgrade cyberpilot."
                    ) from None

    def originals(self) -> Iterator[Any]:
        """What the writer was given, without the views that it adds: enough to write a copy."""
        kinds = {topic.kind for topic in TOPIC_BY_NAME.values() if not topic.foxglove_schema}
        return self.messages(kinds | {CompressedImage})

    def _records(self, progress: Progress | None) -> Iterator[tuple[str, Message]]:
        topics: dict[int, str] = {}
        self.counts = {}
        with self._open() as file:
            size, shown = self.path.stat().st_size, 0
            try:
                for record in container.records(
                    file, (Opcode.CHUNK, Opcode.CHANNEL, Opcode.MESSAGE)
                ):
                    if type(record) is Message and (topic := topics.get(record.channel_id)):
                        self.end_s = record.log_time / NS_PER_S
                        if not self.counts:
                            self.start_s = self.end_s
                        self.counts[topic] = self.counts.get(topic, 0) + 1
                        yield topic, record
                    elif type(record) is Channel:
                        topics[record.id] = record.topic
                    elif progress and (percent := 100 * file.tell() // size) > shown:
                        shown = percent
                        progress(percent / 100)
            except container.BrokenRecordError as error:
                self.ending = Ending.DAMAGED if container.was_closed(file) else Ending.CUT_SHORT
                self.broken_at_byte = error.offset

    def _find_metadata(self) -> dict[str, str]:
        with self._open() as file, suppress(container.BrokenRecordError):
            found = container.records(file, (Opcode.METADATA,))
            for record in itertools.islice(found, HEADER_WITHIN_RECORDS):
                if isinstance(record, Metadata) and record.name == RECORD_NAME:
                    return record.metadata
        raise InputError(
            f"{self.path}: an MCAP file with no cyberpilot header. Either another program wrote "
            "it, or it was cut off before anything was logged. Name a cyberpilot flight log."
        )

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self.path.is_dir() and (self.path / "flight.mcap").exists():
                raise InputError(f"{self.path}: this is a folder. Name the flight.mcap in it.")
            if self.path.is_fifo():
                raise InputError(f"{self.path}: a log cannot be read from a pipe. Name a file.")
            if self.path.stat().st_size > SIZE_LIMIT_BYTES:
                raise too_large(self.path, SIZE_LIMIT_BYTES)
            with self.path.open("rb") as file:
                if (start := file.read(len(container.MAGIC))) != container.MAGIC:
                    problem = "it does not begin as MCAP does" if start else "the file is empty"
                    raise InputError(
                        f"{self.path}: not a flight log: {problem}. Name a log such as flight.mcap."
                    )
                yield file
        except OSError as error:
            raise unreadable(self.path, error) from None
