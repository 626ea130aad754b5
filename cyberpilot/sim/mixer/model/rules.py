"""The mixer's rules. `mixer_firmware/src/rules.c` is the original and gives the reasons."""

from collections.abc import Sequence

from cyberpilot.link import limits
from cyberpilot.link.framing import SEQUENCE_MODULUS
from cyberpilot.link.limits import IDLE_US, STICK_MAX_US, STICK_MIN_US, THROTTLE_CHANNEL
from cyberpilot.messages import Command, MixerFault, MixerState

_USUAL_LIMITS_US = (
    limits.TILT_LIMIT_US,
    limits.TILT_LIMIT_US,
    limits.THROTTLE_LIMIT_US,
    limits.YAW_LIMIT_US,
)


def clamp(value: int, low: int, high: int) -> int:
    return max(low, min(value, high))


def switch_is_on(sticks_us: Sequence[int]) -> bool:
    return sticks_us[limits.SWITCH_CHANNEL] > limits.SWITCH_ON_US


class Rules:
    def __init__(self) -> None:
        self.state = MixerState.NO_RECEIVER
        self.limits_us = (limits.TILT_LIMIT_US, limits.YAW_LIMIT_US)
        self.lift_limit_us = limits.THROTTLE_LIMIT_US
        self._command = Command(0.0, 0, ready=False, grounded=False)
        self._step: int | None = None
        self._link_alive = False
        self._fresh_us = 0
        self._held_down = False
        self._fallback_us = 0
        self._throttle_us = 0

    def command(self, now_us: int, command: Command) -> None:
        self._notice_silence(now_us)
        ahead = 0 if self._step is None else (command.step - self._step) % SEQUENCE_MODULUS
        fresh = 0 < ahead < SEQUENCE_MODULUS // 2
        if fresh or not self._link_alive:
            self._step = command.step
        if fresh:
            self._command, self._fresh_us, self._link_alive = command, now_us, True
            if not command.ready:
                self._fall_back()

    def mix(self, now_us: int, sticks_us: Sequence[int]) -> tuple[list[int], MixerFault]:
        """The output for one frame. Sticks of zero, for no receiver, give an output of zero."""
        self._notice_silence(now_us)
        self._adopt_limits()
        self._follow_human(sticks_us)
        faults = MixerFault(0) if self._link_alive else MixerFault.LINK_SILENT
        output_us = list(sticks_us)
        command = self._command
        if self.state is MixerState.ENGAGED:
            offsets_us = (command.roll_us, command.pitch_us, command.throttle_us, command.yaw_us)
            faults |= self._add_offsets(output_us, offsets_us)
            self._apply_ceiling(output_us, command.throttle_ceiling_us)
        elif self.state is MixerState.FALLBACK:
            faults |= self._add_offsets(output_us, (0, 0, self._fallback_us, 0))
            if self._held_down:
                self._apply_ceiling(output_us, IDLE_US)
        elif self.state is MixerState.NO_RECEIVER:
            faults |= MixerFault.RECEIVER_LOST
        self._throttle_us = output_us[THROTTLE_CHANNEL]
        return output_us, faults

    def _fall_back(self) -> None:
        if self.state is MixerState.ENGAGED:
            self.state = MixerState.FALLBACK
            self._held_down = self._command.grounded
            self._fallback_us = 0 if self._held_down else self._command.fallback_throttle_us

    def _notice_silence(self, now_us: int) -> None:
        if self._link_alive and now_us - self._fresh_us >= limits.SILENCE_US:
            self._link_alive = False
            self._fall_back()

    def _adopt_limits(self) -> None:
        if self.state is MixerState.MANUAL:
            tilt_us, yaw_us, lift_us, *_ = (*(self._command.limits_us or ()), 0, 0, 0)
            self.limits_us = (
                clamp(tilt_us, limits.TILT_LIMIT_US, limits.MAX_TILT_LIMIT_US),
                clamp(yaw_us, limits.YAW_LIMIT_US, limits.MAX_YAW_LIMIT_US),
            )
            self.lift_limit_us = clamp(lift_us, limits.THROTTLE_LIMIT_US, limits.MAX_LIFT_LIMIT_US)

    def _follow_human(self, sticks_us: Sequence[int]) -> None:
        if sticks_us[THROTTLE_CHANNEL] < limits.THROTTLE_FAILSAFE_US:
            self._fall_back()
            self.state = MixerState.NO_RECEIVER
            return
        if not switch_is_on(sticks_us):
            self.state = MixerState.MANUAL
        elif self.state is MixerState.MANUAL:
            may_engage = self._link_alive and self._command.ready
            self.state = MixerState.ENGAGED if may_engage else MixerState.BLOCKED
        elif self.state is MixerState.NO_RECEIVER:
            self.state = MixerState.FALLBACK if self._held_down else MixerState.BLOCKED
        if self.state is MixerState.MANUAL or sticks_us[THROTTLE_CHANNEL] < limits.THROTTLE_LOW_US:
            self._held_down = False

    def _apply_ceiling(self, channels_us: list[int], wanted_us: int) -> None:
        if wanted_us < STICK_MAX_US:
            ceiling_us = max(wanted_us, IDLE_US, self._throttle_us - limits.CEILING_SLEW_US)
            channels_us[THROTTLE_CHANNEL] = min(channels_us[THROTTLE_CHANNEL], ceiling_us)

    def _add_offsets(self, channels_us: list[int], offsets_us: Sequence[int]) -> MixerFault:
        faults = MixerFault(0)
        tilt_us, yaw_us = self.limits_us
        limits_us = (tilt_us, tilt_us, limits.THROTTLE_LIMIT_US, yaw_us)
        above_idle_us = max(0, channels_us[THROTTLE_CHANNEL] - IDLE_US)
        for axis, (offset_us, limit_us) in enumerate(zip(offsets_us, limits_us, strict=True)):
            gain = limits.WIDE_FADE_GAIN if limit_us > _USUAL_LIMITS_US[axis] else limits.FADE_GAIN
            lifting = axis == THROTTLE_CHANNEL and offset_us > 0
            most_us = self.lift_limit_us if lifting else limit_us
            if abs(offset_us) > most_us:
                faults = MixerFault.OFFSET_LIMITED
            reach_us = min(most_us, gain * above_idle_us)
            stick_us = channels_us[axis]
            floor_us = IDLE_US if axis == THROTTLE_CHANNEL else STICK_MIN_US
            channels_us[axis] = clamp(
                stick_us + clamp(offset_us, -reach_us, reach_us),
                min(stick_us, floor_us),
                max(stick_us, STICK_MAX_US),
            )
        return faults
