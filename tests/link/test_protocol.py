from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.link.framing import Packet, PacketReader, encode_packet
from cyberpilot.link.protocol import StatusReader, decode_command, encode_command, encode_status
from cyberpilot.messages import Command, MixerFault, MixerState, MixerStatus

int16 = st.integers(-32767, 32767)
uint16 = st.integers(0, 65535)
commands = st.builds(Command, st.just(0.0), uint16, st.booleans(), st.booleans(), *[int16] * 6)
statuses = st.builds(
    MixerStatus,
    st.just(0.0),
    st.sampled_from(MixerState),
    uint16.map(MixerFault),
    st.booleans(),
    st.tuples(*[uint16] * 8),
    st.tuples(*[uint16] * 4),
)
STATUS = MixerStatus(0.0, MixerState.ENGAGED, MixerFault(0), True, (1500,) * 8, (1536,) * 4)


def crc_by_long_division(data):
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte << 8
        for _ in range(8):
            remainder = remainder << 1 ^ (0x11021 if remainder & 0x8000 else 0)
    return remainder


def read_command(wire):
    (packet,) = PacketReader().feed(wire)
    return decode_command(0.0, packet)


def test_command_bytes_are_as_documented():
    assert crc_by_long_division(b"123456789") == 0x29B1  # CRC-16/CCITT-FALSE's check value
    body = bytes.fromhex("01 01 0700 01 3200 ceff 0000 0000 0a00 d007")
    crc = crc_by_long_division(body).to_bytes(2, "big")
    stuffed = bytes.fromhex("04 010107  03 0132  03 ceff  01 01 01  02 0a  05 d007")
    command = Command(0.0, 7, True, False, roll_us=50, pitch_us=-50, fallback_throttle_us=10)
    assert encode_command(command) == b"\0" + stuffed + crc + b"\0"


@given(commands)
def test_commands_survive_the_wire(command):
    assert read_command(encode_command(command)) == command


def test_limits_follow_the_first_release_s_fields_and_may_be_absent():
    command = Command(0.0, 7, True, False, roll_us=50)
    for plain, encode in ((command, encode_command), (STATUS, lambda s: encode_status(0, s))):
        wide = replace(plain, limits_us=(400, 300))
        old, new = PacketReader().feed(encode(plain) + encode(wide))
        assert new.payload == old.payload + bytes.fromhex("9001 2c01")
    assert read_command(encode_command(replace(command, limits_us=(400, 300)))).limits_us == (
        400,
        300,
    )
    assert StatusReader().feed(0.0, encode_status(0, wide)) == [wide]


def test_lift_follows_the_other_limits_and_may_be_absent():
    command = Command(0.0, 7, True, False, limits_us=(400, 300))
    status = replace(STATUS, limits_us=(400, 300))
    lifting = replace(command, limits_us=(400, 300, 450))
    confirming = replace(status, lift_limit_us=450)
    for wire in (
        encode_command(command) + encode_command(lifting),
        encode_status(0, status) + encode_status(0, confirming),
    ):
        old, new = PacketReader().feed(wire)
        assert new.payload == old.payload + bytes.fromhex("c201")
    assert read_command(encode_command(lifting)) == lifting
    for rest, expected in ((b"\xc2", status), (b"\xc2\x01later", confirming)):
        wire = encode_packet(old._replace(payload=old.payload + rest))
        assert StatusReader().feed(0.0, wire) == [expected]


def test_huge_values_saturate_and_the_step_wraps():
    command = read_command(encode_command(Command(0.0, 65539, True, True, 40_000, -(10**12))))
    assert (command.step, command.roll_us, command.pitch_us) == (3, 32767, -32767)


@given(st.lists(st.tuples(st.binary(max_size=200), statuses), max_size=5), st.integers(1, 50))
def test_every_status_is_found_among_noise_in_pieces_of_any_size(parts, size):
    wire = b"".join(noise + encode_status(i, status) for i, (noise, status) in enumerate(parts))
    reader = StatusReader()
    found = [s for i in range(0, len(wire), size) for s in reader.feed(0.0, wire[i : i + size])]
    assert found == [status for _, status in parts]
    assert reader.missed == 0


def test_no_flipped_bit_or_lost_byte_gets_through():
    wire = encode_status(1, STATUS)
    for at in range(1, len(wire) - 1):
        for middle in (b"", *(bytes([wire[at] ^ 1 << bit]) for bit in range(8))):
            reader = StatusReader()
            assert reader.feed(0.0, wire[:at] + middle + wire[at + 1 :]) == []
            assert reader.bad_frames > 0
            assert reader.feed(2.5, wire) == [replace(STATUS, t_s=2.5)]


def test_later_kinds_and_fields_are_skipped_but_other_versions_are_counted():
    (packet,) = PacketReader().feed(encode_status(0, STATUS))
    reader = StatusReader()
    assert reader.feed(0.0, encode_packet(Packet(0x82, 0, b"later"))) == []
    assert reader.feed(0.0, encode_packet(packet._replace(payload=packet.payload + b"x"))) == [
        STATUS
    ]
    assert reader.feed(0.0, encode_packet(packet, version=2)) == []
    assert (reader.bad_frames, reader.wrong_version) == (0, 1)


@pytest.mark.parametrize("payload", [bytes(27), b"\x05" + bytes(27)], ids=["short", "state"])
def test_malformed_status_is_a_bad_frame(payload):
    reader = StatusReader()
    assert reader.feed(0.0, encode_packet(Packet(0x81, 0, payload))) == []
    assert reader.bad_frames == 1


def test_missed_statuses_are_counted_across_a_wrap_but_not_a_restart():
    reader = StatusReader()
    for sequence in (65533, 65535, 2, 3, 0, 1):
        reader.feed(0.0, encode_status(sequence, STATUS))
    assert reader.missed == 3


def test_packet_too_long_for_the_mixer_is_refused():
    with pytest.raises(ValueError, match="64 bytes"):
        encode_packet(Packet(2, 0, bytes(59)))
