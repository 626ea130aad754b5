import math
import random
from dataclasses import replace

import pytest

from cyberpilot.fleet import beacon as wire
from cyberpilot.fleet.beacon import Refused, decode, encode, sign
from tests.fleet.squad import BEACON, ECHO, KEY, Squad


def test_it_comes_back_as_it_went():
    back = decode(encode(BEACON, KEY), KEY)
    assert (back, back.echo_of(7), back.echo_of(8)) == (BEACON, ECHO, None)


def test_the_largest_is_as_large_as_the_limit():
    largest = replace(BEACON, name="n" * 24, doing="d" * 48, echoes=dict.fromkeys(range(32), 0))
    assert len(encode(largest, KEY)) == wire.MOST_BYTES == 673
    assert decode(encode(largest, KEY), KEY) == largest


def test_no_bit_can_be_changed_and_no_byte_cut_or_added():
    data = encode(BEACON, KEY)
    number = int.from_bytes(data)
    changed = [(number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    for bad in (*changed, *(data[:n] for n in range(len(data))), data + b"\0", data * 9000):
        with pytest.raises(Refused):
            decode(bad, KEY)


def test_another_version_is_named():
    with pytest.raises(Refused, match="not of protocol version 1"):
        decode(sign(b"CPF\2 of any layout", KEY), KEY)


@pytest.mark.parametrize(
    "change",
    [
        {"position_m": (math.nan, 0, 0)},
        {"position_m": (0, 2e5, 0)},
        {"velocity_m_s": (0, 0, math.inf)},
        {"velocity_m_s": (-101, 0, 0)},
        {"name": ""},
        {"name": "<b>"},
        {"doing": "d" * 49},
        {"doing": "\x1b[2J"},
        {"stamp_ms": 2**63},
        {"echoes": dict.fromkeys(range(33), 0)},
    ],
)
def test_a_signed_field_out_of_range_is_refused(change):
    with pytest.raises(Refused, match="out of range"):
        decode(encode(replace(BEACON, **change), KEY), KEY)


def test_signed_nonsense_never_breaks_a_member():
    rng, squad = random.Random(0), Squad(lease_lapse_s=1, lease_expiry_s=2)
    tape = squad.overhear("b")
    squad["a"].wants = True
    for _ in range(600):
        squad.step()
        for _ in range(15):
            body = bytearray(tape[-1][:-16])
            for _ in range(rng.randrange(4)):
                at, count = rng.randrange(len(body)), rng.randrange(1, 5)
                fill = rng.choice([rng.randbytes(count), b"\xff" * count, bytes(count)])
                body[at : at + rng.choice([count, count, count, 0, 9])] = fill
            squad["a"].link.deliver(sign(bytes(body), KEY), squad.t_s)
        squad["a"].link.deliver(rng.randbytes(rng.randrange(900)), squad.t_s)
        assert all(abs(x) < 2e5 for n in squad["a"].keep_out.neighbours for x in n.position_m)
    assert len(squad["a"].events) < 150
    assert len(squad["a"].fleet.problem) < 600
