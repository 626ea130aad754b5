"""What passes between the core and the mission at each control step."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from cyberpilot.messages import MissionStatus, Order, Photo, PilotState, Question, Sensed, Stamped
from cyberpilot.runtime.core import Core, drain

TOLD = MissionStatus | Question | Photo  # what a simulator's referee and operator are shown

_FRAME_PERIOD_S = 0.18
_STICKS_PERIOD_S = 0.09


@dataclass(frozen=True, slots=True)
class FramesWanted:
    """Frames are large, so they are sent only while someone looks."""

    t_s: float
    wanted: bool


class Briefing:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._frames_wanted = False
        self._seen_s = self._frame_s = self._sticks_s = -math.inf

    def news(self, state: PilotState) -> list[Stamped]:
        """Ends with the state."""
        core = self._core
        news = list(drain(core.news))
        if state.t_s - self._sticks_s >= _STICKS_PERIOD_S and (mixer := core.mixer):
            self._sticks_s = state.t_s
            news.append(mixer)
        if (view := core.view) and view[0].t_s != self._seen_s:
            frame, detections = view
            self._seen_s = frame.t_s
            news.append(detections)
            if self._frames_wanted and abs(frame.t_s - self._frame_s) >= _FRAME_PERIOD_S:
                self._frame_s = frame.t_s
                news.append(frame)
        return [*news, state]

    def heed(self, said: Iterable[Stamped]) -> None:
        """Orders go to the next control step, landmarks to fusion, and the rest to the log."""
        for message in said:
            if isinstance(message, FramesWanted):
                self._frames_wanted = message.wanted
            elif isinstance(message, Order):
                self._core.orders.append(message)
            elif isinstance(message, Sensed):
                self._core.measurements.append(message)
            else:
                self._core.records.append(message)
