"""The one message that vehicles send each other, as bytes. docs/fleet.md has the layout."""

import hmac
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from cyberpilot.config.fleet import MOST_PEERS, NAME
from cyberpilot.messages import Lease, Vec3

VERSION = 1
DIGEST_BYTES = 8
MOST_DOING_BYTES = 48
MOST_TICKET = 2**32 - 1
MOST_SCORE = 2**31 - 1
MOST_RANGE_M = 1e5
MOST_SPEED_M_S = 100.0

_MAGIC = b"CPF"
_HEAD = struct.Struct(">3sBQQ8s8s3f3fBBIiBBB")
_ECHO = struct.Struct(">QQ")
_TAG_BYTES = 16
_LEASES = (Lease.UNWANTED, Lease.WAITING, Lease.HELD, Lease.CUT_OFF)
_PLACED, _FLYING, _OCCUPYING = 1, 2, 4

MOST_BYTES = _HEAD.size + 24 + MOST_DOING_BYTES + MOST_PEERS * _ECHO.size + _TAG_BYTES


class Refused(Exception):
    """Says why, in words that hold nothing of the message, so that there are few of them."""


class Echo(NamedTuple):
    """The newest beacon that has been heard of one peer."""

    stamp_ms: int
    accepted: bool  # false while that boot has yet to prove itself live
    granted: bool  # the claim in that beacon has the sender's vote

    def packed(self) -> int:
        return self.stamp_ms << 2 | self.accepted << 1 | self.granted


@dataclass(frozen=True, slots=True)
class Beacon:
    name: str
    boot: int  # random, and new at each start
    stamp_ms: int  # since that start, on the sender's clock
    site: bytes
    roster: bytes
    position_m: Vec3 | None
    velocity_m_s: Vec3
    flying: bool
    doing: str
    score: int
    lease: Lease
    ticket: int  # its place in the queue for the lease
    occupying: bool  # it holds the lease, or has lost it and may not have left yet
    echoes: Mapping[int, int]  # by boot, and left packed, as each reader needs only its own

    def echo_of(self, boot: int) -> Echo | None:
        packed = self.echoes.get(boot)
        return None if packed is None else Echo(packed >> 2, bool(packed & 2), bool(packed & 1))


def in_range(position_m: Vec3, velocity_m_s: Vec3) -> bool:
    """False for NaN too."""
    return all(abs(x) <= MOST_RANGE_M for x in position_m) and all(
        abs(x) <= MOST_SPEED_M_S for x in velocity_m_s
    )


def fit_text(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:MOST_DOING_BYTES])
    return shown.encode()[:MOST_DOING_BYTES].decode(errors="ignore")


def sign(body: bytes, key: bytes) -> bytes:
    return body + hmac.digest(key, body, "sha256")[:_TAG_BYTES]


def encode(beacon: Beacon, key: bytes) -> bytes:
    name, doing = beacon.name.encode(), beacon.doing.encode()
    placed = beacon.position_m is not None
    head = _HEAD.pack(
        _MAGIC,
        VERSION,
        beacon.boot,
        beacon.stamp_ms,
        beacon.site,
        beacon.roster,
        *(beacon.position_m or (0.0, 0.0, 0.0)),
        *beacon.velocity_m_s,
        _PLACED * placed | _FLYING * beacon.flying | _OCCUPYING * beacon.occupying,
        _LEASES.index(beacon.lease),
        beacon.ticket,
        beacon.score,
        len(name),
        len(doing),
        len(beacon.echoes),
    )
    echoes = (_ECHO.pack(*echo) for echo in beacon.echoes.items())
    return sign(b"".join((head, name, doing, *echoes)), key)


def decode(data: bytes, key: bytes) -> Beacon:
    """Only the first four bytes are read before the signature has been checked."""
    if data.startswith(_MAGIC) and data[3:4] not in (b"", bytes([VERSION])):
        raise Refused(
            f"a message is not of protocol version {VERSION}. "
            "Install the same release on every vehicle"
        )
    if not (data.startswith(_MAGIC) and _HEAD.size + _TAG_BYTES <= len(data) <= MOST_BYTES):
        raise Refused("a message is no fleet beacon. Check what else uses the port of fleet.listen")
    body = data[:-_TAG_BYTES]
    if not hmac.compare_digest(sign(body, key), data):
        raise Refused("a message has the wrong key. Copy the same fleet.key_file to every vehicle")
    try:
        return _parse(body)
    except ValueError:
        raise Refused(
            "a signed message has a field out of range. Install the same release on every vehicle"
        ) from None


def _parse(body: bytes) -> Beacon:
    fields = _HEAD.unpack_from(body)
    boot, stamp_ms, site, roster = fields[2:6]
    position_m, velocity_m_s = fields[6:9], fields[9:12]
    flags, lease, ticket, score, name_bytes, doing_bytes, echoes = fields[12:]
    doing_at = _HEAD.size + name_bytes
    echoes_at = doing_at + doing_bytes
    name, doing = body[_HEAD.size : doing_at].decode(), body[doing_at:echoes_at].decode()
    if not (
        len(body) == echoes_at + echoes * _ECHO.size
        and echoes <= MOST_PEERS
        and stamp_ms < 2**62
        and flags <= _PLACED | _FLYING | _OCCUPYING
        and lease < len(_LEASES)
        and NAME.fullmatch(name)
        and doing_bytes <= MOST_DOING_BYTES
        and doing.isprintable()
        and in_range(position_m, velocity_m_s)
    ):
        raise ValueError
    return Beacon(
        name,
        boot,
        stamp_ms,
        site,
        roster,
        position_m if flags & _PLACED else None,
        velocity_m_s,
        bool(flags & _FLYING),
        doing,
        score,
        _LEASES[lease],
        ticket,
        bool(flags & _OCCUPYING),
        dict(_ECHO.iter_unpack(body[echoes_at:])),
    )
