"""A receiver and a flight controller's PPM decoder, wired to a board's pins."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from cyberpilot.link.limits import FRAME_US, MARKER_US, SYNC_US
from cyberpilot.sim.mixer.interface import Board, OutputFrame

# After a longer gap the signal was lost, and the frame before it is too old to act on.
_LONGEST_SYNC_US = 2 * FRAME_US


class FrameDecoder:
    """Reads PPM as flight controllers do: a frame counts only when its sync gap ends."""

    def __init__(self) -> None:
        self._marker_us = float("-inf")
        self._widths_us: list[int] = []

    def feed(self, markers_us: Iterable[float]) -> list[OutputFrame]:
        frames = []
        for marker_us in markers_us:
            gap_us = marker_us - self._marker_us
            self._marker_us = marker_us
            if gap_us <= SYNC_US:
                self._widths_us.append(round(gap_us))
                continue
            if self._widths_us and gap_us <= _LONGEST_SYNC_US:
                frames.append(OutputFrame(round(marker_us) / 1e6, tuple(self._widths_us)))
            self._widths_us = []
        return frames


class WiredMixer:
    """A `Mixer` made of any `Board`. The receiver's frames start at multiples of 22.5 ms."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._decoder = FrameDecoder()
        self._channels_us: tuple[int, ...] | None = None
        self._next_frame_us = 0
        self._now_us = 0

    def set_receiver(self, channels_us: Sequence[int] | None) -> None:
        if channels_us is None:
            self._channels_us = None
            return
        widths_us = tuple(round(width_us) for width_us in channels_us)
        if min(widths_us) <= MARKER_US or sum(widths_us) + MARKER_US >= FRAME_US:
            raise ValueError(f"channels of {widths_us} us do not make a PPM frame")
        self._channels_us = widths_us

    def write(self, data: bytes) -> None:
        self._board.write(data)

    def advance(self, t_s: float) -> list[OutputFrame]:
        until_us = round(t_s * 1e6)
        if until_us < self._now_us:
            raise ValueError(f"the mixer is at {self._now_us / 1e6} s and cannot go back to {t_s}")
        markers_us: list[float] = []
        while self._next_frame_us < until_us:
            markers_us += self._board.run(self._next_frame_us)
            if self._channels_us is not None:
                starts_us = accumulate(self._channels_us, initial=self._next_frame_us)
                self._board.send_markers(list(starts_us))
            self._next_frame_us += FRAME_US
        markers_us += self._board.run(until_us)
        self._now_us = until_us
        return self._decoder.feed(markers_us)

    def read(self) -> bytes:
        return self._board.read()

    def reset(self) -> None:
        self._board.reset()

    def close(self) -> None:
        self._board.close()
