"""What passes between the core and the mission at each control step."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cyberpilot.messages import (
    Magnet,
    MissionStatus,
    Order,
    Photo,
    PilotState,
    Question,
    Sensed,
    Stamped,
)

if TYPE_CHECKING:  # the mission process imports this module, and is spared the core's numba
    from cyberpilot.runtime.core import Core

TOLD = MissionStatus | Question | Photo | Magnet  # what a simulator is shown

FRAME_PERIOD_S = 0.18
_STICKS_PERIOD_S = 0.09


@dataclass(frozen=True, slots=True)
class FramesWanted:
    """Frames are large, so they are sent only while someone looks."""

    t_s: float
    wanted: bool
    every_step: bool = False  # and not only a few times a second


class Briefing:
    def __init__(self, core: "Core") -> None:
        self._core = core
        self._frame_period_s = math.inf
        self._told: dict[str, Stamped | None] = {}
        self._seen_s = self._frame_s = self._sticks_s = -1.0

    def news(self, state: PilotState) -> list[Stamped]:
        """Ends with the state."""
        core = self._core
        news = core.take_news()
        if state.t_s - self._sticks_s >= _STICKS_PERIOD_S and (mixer := core.mixer):
            self._sticks_s = state.t_s
            news.append(mixer)
        if (view := core.view) and view[0].t_s != self._seen_s:
            frame, detections = view
            self._seen_s = frame.t_s
            news.append(detections)
            if abs(frame.t_s - self._frame_s) >= self._frame_period_s:
                self._frame_s = frame.t_s
                news.append(frame)
        for name in ("rangefinder", "gnss"):
            if (sample := core.newest.get(name)) and sample is not self._told.get(name):
                self._told[name] = sample
                news.append(sample)
        return [*news, state]

    def heed(self, said: Iterable[Stamped]) -> None:
        """Orders go to the next control step, landmarks to fusion, and the rest to the log."""
        for message in said:
            if isinstance(message, FramesWanted):
                period_s = 0.0 if message.every_step else FRAME_PERIOD_S
                self._frame_period_s = period_s if message.wanted else math.inf
            elif isinstance(message, Order):
                self._core.orders.append(message)
            elif isinstance(message, Sensed):
                self._core.measurements.append(message)
            else:
                self._core.records.append(message)
