"""Walks the records of an MCAP file that may be cut off or damaged.

The library's own readers trust the lengths in a file and need its end, so the outer walk is done
here, and the library parses each record once it is known to be all there.
"""

import io
import struct
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Message, Metadata
from mcap.stream_reader import breakup_chunk

from cyberpilot.files.reading import MEGABYTE

MAGIC = b"\x89MCAP0\r\n"
RECORD_LIMIT_BYTES = 32 * MEGABYTE  # packed or unpacked; our chunks end at 1 MB plus one picture

_PREFIX = struct.Struct("<BQ")  # opcode, length
# What may come before the data's end. No checksum covers an opcode or a length, so a record must
# fit its layout exactly: for each part, its fixed bytes and then the width of a length.
_LAYOUTS: dict[int, tuple[tuple[int, int], ...]] = {
    Opcode.HEADER: ((0, 4), (0, 4)),
    Opcode.SCHEMA: ((2, 4), (0, 4), (0, 4)),
    Opcode.CHANNEL: ((4, 4), (0, 4), (0, 4)),
    Opcode.CHUNK: ((28, 4), (0, 8)),
    Opcode.MESSAGE_INDEX: ((2, 4),),
    Opcode.ATTACHMENT: ((16, 4), (0, 4), (0, 8), (4, 0)),
    Opcode.METADATA: ((0, 4), (0, 4)),
    Opcode.DATA_END: ((4, 0),),
}
_PARSERS: dict[int, Any] = {Opcode.CHUNK: Chunk, Opcode.CHANNEL: Channel, Opcode.METADATA: Metadata}
_GARBAGE_ERRORS = (McapError, struct.error, ValueError, OverflowError, zstandard.ZstdError)


class BrokenRecordError(Exception):
    """The file stops making sense at `offset`."""

    def __init__(self, offset: int) -> None:
        super().__init__(f"no valid record at byte {offset}")
        self.offset = offset


def records(file: BinaryIO, wanted: Collection[Opcode]) -> Iterator[object]:
    """One item for each record up to the end of the data; None for those not wanted.

    A wanted chunk gives the records in it, once its checksum has passed.
    """
    offset, chunked = len(MAGIC), False
    while True:
        file.seek(offset)
        try:
            opcode, length = _PREFIX.unpack(file.read(_PREFIX.size))
            chunked |= opcode == Opcode.CHUNK
            fits = not chunked if opcode == Opcode.MESSAGE else _fits(file, opcode, length)
            if not fits or not 0 < length <= RECORD_LIMIT_BYTES:
                raise BrokenRecordError(offset)
            if opcode == Opcode.DATA_END:
                return
            found = _parse(opcode, length, file.read(length)) if opcode in wanted else [None]
        except _GARBAGE_ERRORS:
            raise BrokenRecordError(offset) from None
        yield from found
        offset += _PREFIX.size + length


def was_closed(file: BinaryIO) -> bool:
    """True if the writer got as far as the closing magic."""
    size = file.seek(0, io.SEEK_END)
    file.seek(max(len(MAGIC), size - len(MAGIC)))
    return file.read() == MAGIC


def _fits(file: BinaryIO, opcode: int, length: int) -> bool:
    """Leaves the file where it was: at the record's body."""
    start, taken = file.tell(), 0
    for fixed, width in _LAYOUTS.get(opcode, ()):
        file.seek(start + min(taken + fixed, RECORD_LIMIT_BYTES))
        taken += fixed + width + int.from_bytes(file.read(width), "little")
    file.seek(start)
    return taken == length


def _parse(opcode: int, length: int, body: bytes) -> list[Any]:
    if len(body) < length:
        raise ValueError("cut off")
    stream = ReadDataStream(io.BytesIO(body))
    if opcode == Opcode.MESSAGE:
        return [Message.read(stream, length)]
    record = _PARSERS[opcode].read(stream)
    return _unpack(record) if isinstance(record, Chunk) else [record]


def _unpack(chunk: Chunk) -> list[Any]:
    if chunk.compression == "zstd":
        size = max(chunk.uncompressed_size, zstandard.frame_content_size(chunk.data))
    elif not chunk.compression:
        size = len(chunk.data)
    else:
        raise ValueError("a compression that we never write")
    if not 0 < size <= RECORD_LIMIT_BYTES:
        raise ValueError("empty, or too large")
    return breakup_chunk(chunk, validate_crc=True)
