"""Packets on a byte stream: COBS between zero bytes, with a header and a CRC.

A zero byte never occurs inside a packet, so a reader finds its place again at the next one.
"""

import binascii
import struct
from typing import NamedTuple

VERSION = 1
MAX_PACKET_BYTES = 64  # header, payload and CRC: the size of the mixer's buffer
SEQUENCE_MODULUS = 1 << 16

_HEADER = struct.Struct("<BBH")  # version, kind, sequence
_CRC_BYTES = 2
_CRC_START = 0xFFFF  # CRC-16/CCITT-FALSE; sent high byte first, it leaves a remainder of zero
_MAX_STUFFED_BYTES = MAX_PACKET_BYTES + 1


class Packet(NamedTuple):
    kind: int
    sequence: int
    payload: bytes


def encode_packet(packet: Packet, version: int = VERSION) -> bytes:
    """The bytes to send. The leading zero cuts the packet off from any noise before it."""
    body = _HEADER.pack(version, packet.kind, packet.sequence % SEQUENCE_MODULUS) + packet.payload
    body += binascii.crc_hqx(body, _CRC_START).to_bytes(_CRC_BYTES, "big")
    if len(body) > MAX_PACKET_BYTES:
        raise ValueError(f"a packet holds {MAX_PACKET_BYTES} bytes, not {len(body)}")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in body.split(b"\0")) + b"\0"


def _unstuff(stuffed: bytes) -> bytes:
    """Undo COBS; empty if the last run is cut short."""
    runs = []
    start = 0
    while start < len(stuffed):
        end = start + stuffed[start]
        runs.append(stuffed[start + 1 : end])
        start = end
    return b"\0".join(runs) if start == len(stuffed) else b""


class PacketReader:
    """Takes bytes in pieces of any size and gives back the sound packets of our version."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self.wrong_version = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Packet]:
        *frames, rest = (self._unfinished + data).split(b"\0")
        # One byte too many is enough to refuse it later, and bounds memory under endless noise.
        self._unfinished = rest[: _MAX_STUFFED_BYTES + 1]
        packets = []
        for frame in filter(None, frames):
            body = _unstuff(frame) if len(frame) <= _MAX_STUFFED_BYTES else b""
            if len(body) < _HEADER.size + _CRC_BYTES or binascii.crc_hqx(body, _CRC_START):
                self.bad_frames += 1
            elif body[0] != VERSION:
                self.wrong_version += 1
            else:
                _, kind, sequence = _HEADER.unpack_from(body)
                packets.append(Packet(kind, sequence, body[_HEADER.size : -_CRC_BYTES]))
        return packets
