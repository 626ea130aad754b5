"""Decodes the receiver's PPM. `mixer_firmware/src/receiver.c` gives the reasons."""

from cyberpilot.link.limits import CHANNELS, STICK_MIN_US, SYNC_US

MIN_WIDTH_US = 750
MAX_WIDTH_US = 2250
MIN_CHANNELS = 4
MAX_CHANNELS = 16
LOCK_FRAMES = 3
RELOCK_FRAMES = 25
HOLD_FRAMES = 3

_SILENT = (0,) * CHANNELS


class Receiver:
    def __init__(self, now_us: int) -> None:
        self.glitched = False
        self.frame_start_us: int | None = None  # of the newest well-formed frame, until it is used
        self._edge_us = self._start_us = now_us
        self._in_frame = self._broken = True  # power may come in the middle of a frame
        self._widths_us: list[int] = []
        self._locked_count = self._run_count = self._run_frames = 0
        self._sticks_us: tuple[int, ...] = _SILENT
        self._uses_left = 0

    def edge(self, at_us: int) -> None:
        self._notice_sync(at_us)
        width_us = at_us - self._edge_us
        self._edge_us = at_us
        if not self._in_frame:
            self._in_frame, self._broken, self._start_us, self._widths_us = True, False, at_us, []
        elif MIN_WIDTH_US < width_us < MAX_WIDTH_US and len(self._widths_us) < MAX_CHANNELS:
            self._widths_us.append(width_us)
        else:
            self._broken = True

    def take(self, now_us: int) -> tuple[int, ...]:
        """The sticks for one output frame; zeros when the receiver is lost."""
        self._notice_sync(now_us)
        if self._uses_left == 0:
            return _SILENT
        self._uses_left -= 1
        return self._sticks_us

    def _notice_sync(self, now_us: int) -> None:
        if not self._in_frame or now_us - self._edge_us <= SYNC_US:
            return
        self._in_frame = False
        if self._frame_is_sound():
            self._sticks_us = (*self._widths_us, *[STICK_MIN_US] * CHANNELS)[:CHANNELS]
            self._uses_left = 1 + HOLD_FRAMES
        elif self._locked_count:
            self.glitched = True

    def _frame_is_sound(self) -> bool:
        count = len(self._widths_us)
        if self._broken or count < MIN_CHANNELS:
            self._run_frames = 0
            return False
        self.frame_start_us = self._start_us
        if count != self._run_count:
            self._run_count, self._run_frames = count, 0
        if count != self._locked_count:
            self._run_frames += 1
            if self._run_frames >= (RELOCK_FRAMES if self._locked_count else LOCK_FRAMES):
                self._locked_count = count
        return count == self._locked_count
