"""Which of the finder's five searches a tracker runs on each frame."""

import numpy as np

from cyberpilot.messages import Image
from cyberpilot.vision.finder import PARTS

# Frames for one round of all five.
_TRACKING_ROUND = 30
_UNSETTLED_ROUND = PARTS  # after a tag went missing or turned up, and when newly blind
_BLIND_ROUND = 15

_FULL_FRAMES = 2  # on going blind, all five run at once, a thread to a tile
_NEWLY_BLIND_FRAMES = 30
_MOST_PARTS = 2  # in a frame that has tags to trace as well
_ROUND_SHIFT = 0.1  # with no map to go by, a round for each such share of the view that is new
_GLANCE_STRIDE_PX = 24
# The view is changing if this share of a glance's pixels differ by far more than noise.
_CHANGED_SHARE, _CHANGED_GREY = 0.01, 30


class SearchSchedule:
    """Counts frames, not time, so a slow computer is given no more to do in each."""

    def __init__(self) -> None:
        self._next_part = 0
        self._owed = 0.0
        self._blind_frames = 0
        self._unsettled_frames = 0
        self._glance = np.zeros(0, np.int16)

    def unsettle(self) -> None:
        self._unsettled_frames = _UNSETTLED_ROUND

    def watch(self, grey: Image) -> None:
        """For frames with no tag: if the view changes, as at take-off, one may soon appear."""
        last, glance = self._glance, grey[::_GLANCE_STRIDE_PX, ::_GLANCE_STRIDE_PX].astype(np.int16)
        self._glance = glance
        if (
            last.shape == glance.shape
            and np.mean(abs(glance - last) > _CHANGED_GREY) > _CHANGED_SHARE
        ):
            self.unsettle()

    def parts(self, tracking: bool, new_view_share: float) -> list[int]:
        self._blind_frames = 0 if tracking else self._blind_frames + 1
        if 0 < self._blind_frames <= _FULL_FRAMES:
            return list(range(PARTS))
        if self._unsettled_frames or 0 < self._blind_frames <= _NEWLY_BLIND_FRAMES:
            frames = _UNSETTLED_ROUND
        else:
            frames = _TRACKING_ROUND if tracking else _BLIND_ROUND
        self._unsettled_frames = max(self._unsettled_frames - 1, 0)
        self._owed += PARTS * max(1 / frames, new_view_share / _ROUND_SHIFT)
        due, self._owed = divmod(min(self._owed + 1e-9, _MOST_PARTS), 1)  # sixths must add up
        first, self._next_part = self._next_part, (self._next_part + int(due)) % PARTS
        return [(first + count) % PARTS for count in range(int(due))]
