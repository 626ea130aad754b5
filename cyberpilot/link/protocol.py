"""The messages between the Pi and the mixer, as laid out in docs/mixer.md.

Both ends skip packets of a kind they do not know, and bytes after the fields they know.
That is how the protocol grows without a new version.
"""

import struct
from dataclasses import replace

from cyberpilot.link.framing import SEQUENCE_MODULUS, Packet, PacketReader, encode_packet
from cyberpilot.link.limits import CHANNELS
from cyberpilot.messages import Command, MixerFault, MixerState, MixerStatus

COMMAND_KIND = 0x01
STATUS_KIND = 0x81  # the top bit marks what the mixer sends

_COMMAND = struct.Struct("<B6h")
_STATUS = struct.Struct(f"<BBH{CHANNELS}H4H")
_LIMITS = struct.Struct("<2h")  # tilt and yaw, which may follow either
_LIFT = struct.Struct("<h")  # may follow those
_READY, _GROUNDED = 1, 2
_SWITCH_ON = 1
_INT16_MAX = 32767


def _saturated(value: int) -> int:
    return max(-_INT16_MAX, min(int(value), _INT16_MAX))


def _encode_limits(limits_us: tuple[int, ...] | None, lift_us: int | None = None) -> bytes:
    if limits_us is None:
        return b""
    values_us = limits_us if lift_us is None else (*limits_us, lift_us)
    return struct.pack(f"<{len(values_us)}h", *map(_saturated, values_us))


def _decode_limits(rest: bytes) -> tuple[tuple[int, int] | None, int | None]:
    has_lift = len(rest) >= _LIMITS.size + _LIFT.size
    return (
        _LIMITS.unpack_from(rest) if len(rest) >= _LIMITS.size else None,
        _LIFT.unpack_from(rest, _LIMITS.size)[0] if has_lift else None,
    )


def encode_command(command: Command) -> bytes:
    """Values too large for the wire saturate, so that none can wrap round to the other sign."""
    values_us = (
        command.roll_us,
        command.pitch_us,
        command.throttle_us,
        command.yaw_us,
        command.fallback_throttle_us,
        command.throttle_ceiling_us,
    )
    payload = _COMMAND.pack(
        _READY * command.ready | _GROUNDED * command.grounded,
        *map(_saturated, values_us),
    )
    payload += _encode_limits(command.limits_us)
    return encode_packet(Packet(COMMAND_KIND, command.step, payload))


def decode_command(t_s: float, packet: Packet) -> Command | None:
    """None if the payload is too short. `step` comes back modulo 65536."""
    if len(packet.payload) < _COMMAND.size:
        return None
    flags, *values_us = _COMMAND.unpack_from(packet.payload)
    ready, grounded = bool(flags & _READY), bool(flags & _GROUNDED)
    command = Command(t_s, packet.sequence, ready, grounded, *values_us)
    limits_us, lift_us = _decode_limits(packet.payload[_COMMAND.size :])
    if limits_us is None:
        return command
    return replace(command, limits_us=limits_us if lift_us is None else (*limits_us, lift_us))


def encode_status(sequence: int, status: MixerStatus) -> bytes:
    payload = _STATUS.pack(
        status.state,
        _SWITCH_ON * status.switch_on,
        status.faults,
        *status.sticks_us,
        *status.output_us,
    )
    payload += _encode_limits(status.limits_us, status.lift_limit_us)
    return encode_packet(Packet(STATUS_KIND, sequence, payload))


def decode_status(t_s: float, packet: Packet) -> MixerStatus | None:
    """None if the payload is too short or names no known state."""
    if len(packet.payload) < _STATUS.size or packet.payload[0] > max(MixerState):
        return None
    state, flags, faults, *widths_us = _STATUS.unpack_from(packet.payload)
    return MixerStatus(
        t_s,
        MixerState(state),
        MixerFault(faults),
        bool(flags & _SWITCH_ON),
        tuple(widths_us[:CHANNELS]),
        tuple(widths_us[CHANNELS:]),
        *_decode_limits(packet.payload[_STATUS.size :]),
    )


class StatusReader:
    """Turns the mixer's bytes into statuses, and counts what went wrong on the way."""

    def __init__(self) -> None:
        self.missed = 0  # statuses that the sequence numbers show were sent but never read
        self._packets = PacketReader()
        self._malformed = 0
        self._sequence: int | None = None

    @property
    def bad_frames(self) -> int:
        return self._packets.bad_frames + self._malformed

    @property
    def wrong_version(self) -> int:
        return self._packets.wrong_version

    def feed(self, t_s: float, data: bytes) -> list[MixerStatus]:
        """The statuses that `data` completes, stamped `t_s`."""
        if not data:
            return []
        statuses = []
        for packet in self._packets.feed(data):
            if packet.kind != STATUS_KIND:
                continue
            status = decode_status(t_s, packet)
            if status is None:
                self._malformed += 1
            else:
                self._count_missed(packet.sequence)
                statuses.append(status)
        return statuses

    def _count_missed(self, sequence: int) -> None:
        # A mixer that restarts counts from zero again, which is no loss.
        if self._sequence is not None and sequence != 0:
            skipped = (sequence - self._sequence - 1) % SEQUENCE_MODULUS
            if skipped < SEQUENCE_MODULUS // 2:
                self.missed += skipped
        self._sequence = sequence
