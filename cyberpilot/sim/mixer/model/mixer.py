"""Joins receiver, link and rules. `mixer_firmware/src/mixer.c` gives the reasons."""

from typing import NamedTuple

from cyberpilot.link.framing import PacketReader
from cyberpilot.link.limits import FRAME_US, THROTTLE_CHANNEL
from cyberpilot.link.protocol import COMMAND_KIND, decode_command, encode_status
from cyberpilot.messages import MixerFault, MixerStatus
from cyberpilot.sim.mixer.model.receiver import Receiver
from cyberpilot.sim.mixer.model.rules import Rules, clamp, switch_is_on

MIX_DELAY_US = 19_000
TRIM_US = 250
SILENT_TRIM_US = 5000


class Mix(NamedTuple):
    channels_us: tuple[int, ...]  # empty for no pulses
    status: bytes
    period_us: int  # until the next mix


class MixerLogic:
    """Everything that the firmware does above its pins and timers."""

    def __init__(self, now_us: int) -> None:
        self._receiver = Receiver(now_us)
        self._rules = Rules()
        self._packets = PacketReader()
        self._faults = MixerFault(0)
        self._sequence = 0

    def edge(self, at_us: int) -> None:
        self._receiver.edge(at_us)

    def receive(self, now_us: int, data: bytes) -> None:
        for packet in self._packets.feed(data):
            if packet.kind != COMMAND_KIND:
                continue
            command = decode_command(now_us / 1e6, packet)
            if command is None:
                self._faults |= MixerFault.LINK_NOISE
            else:
                self._rules.command(now_us, command)

    def mix(self, now_us: int) -> Mix:
        sticks_us = self._receiver.take(now_us)
        output_us, faults = self._rules.mix(now_us, sticks_us)
        status = MixerStatus(
            now_us / 1e6,
            self._rules.state,
            faults | self._take_faults(),
            switch_is_on(sticks_us),
            sticks_us,
            tuple(output_us[:4]),
            self._rules.limits_us,
            self._rules.lift_limit_us,
        )
        packet = encode_status(self._sequence, status)
        self._sequence += 1
        sending = output_us[THROTTLE_CHANNEL] != 0
        return Mix(tuple(output_us) if sending else (), packet, self._period_us(now_us, sending))

    def _take_faults(self) -> MixerFault:
        faults, self._faults = self._faults, MixerFault(0)
        if self._packets.bad_frames:
            faults |= MixerFault.LINK_NOISE
        if self._packets.wrong_version:
            faults |= MixerFault.WRONG_VERSION
        if self._receiver.glitched:
            faults |= MixerFault.RECEIVER_GLITCH
        self._packets.bad_frames = self._packets.wrong_version = 0
        self._receiver.glitched = False
        return faults

    def _period_us(self, now_us: int, sending: bool) -> int:
        start_us, self._receiver.frame_start_us = self._receiver.frame_start_us, None
        if start_us is None:
            return FRAME_US
        early_us = start_us + MIX_DELAY_US - now_us
        while early_us < -FRAME_US // 2:
            early_us += FRAME_US
        trim_us = TRIM_US if sending else SILENT_TRIM_US
        return FRAME_US + clamp(early_us, -trim_us, trim_us)
