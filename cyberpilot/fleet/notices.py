"""What the user is told of the fleet, without repeats."""

import math

from cyberpilot.messages import Event, Severity

_SHOWN_S = 3.0
_REPEAT_AFTER_S = 60.0  # without that problem
_MOST_PROBLEMS = 128
_MOST_SHOWN = 3


class Notices:
    def __init__(self) -> None:
        self._events: list[Event] = []
        self._problems_s: dict[str, float] = {}  # when each was last met
        self._heard: dict[str, bool] = {}

    def complain(self, t_s: float, problem: str) -> None:
        if t_s - self._problems_s.get(problem, -math.inf) > _REPEAT_AFTER_S:
            self._problems_s = {
                text: met_s
                for text, met_s in self._problems_s.items()
                if t_s - met_s <= _REPEAT_AFTER_S
            }
            if len(self._problems_s) >= _MOST_PROBLEMS:
                return
            self._events.append(Event(t_s, Severity.WARNING, f"Fleet: {problem}"))
        self._problems_s[problem] = t_s

    def problem(self, t_s: float) -> str:
        present = [text for text, met_s in self._problems_s.items() if t_s - met_s <= _SHOWN_S]
        return "; ".join(present[:_MOST_SHOWN])

    def note_peer(self, t_s: float, name: str, heard: bool) -> None:
        if heard == self._heard.get(name, False):
            return
        if heard:
            again = " again" if name in self._heard else ""
            self._events.append(Event(t_s, Severity.INFO, f"Fleet: '{name}' is heard{again}"))
        else:
            lost = f"Fleet: '{name}' is lost, and is no longer kept clear of"
            self._events.append(Event(t_s, Severity.WARNING, lost))
        self._heard[name] = heard

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
