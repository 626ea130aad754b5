"""Ctrl-C in a call, which a script or an interactive session may catch and outlive."""

from dataclasses import replace

import pytest

from cyberpilot.feed.calls import Call
from cyberpilot.messages import Phase
from cyberpilot.script import connect, session
from tests.missions.desk import OFF


class Interrupted:
    """A connection on which Ctrl-C comes while a call waits."""

    def __init__(self):
        self.verbs, self._state = [], replace(OFF, phase=Phase.HOLDING)

    def send(self, message):
        if isinstance(message, Call):
            self.verbs.append(message.verb)

    def receive(self, timeout_s):
        if self.verbs:
            raise KeyboardInterrupt
        self._state = replace(self._state, t_s=self._state.t_s + 0.05)
        return [self._state] if timeout_s else []


@pytest.mark.parametrize(
    ("fly", "verbs"),
    [
        (lambda drone: drone.take_off(), ["take_off", "hold"]),
        (lambda drone: drone.go_to(9, 0, 1), ["go_to", "hold"]),
        (lambda drone: drone.land_on(3), ["land", "hold"]),
        (lambda drone: drone.land(), ["land"]),
        (lambda drone: drone.photo(), ["photo"]),
    ],
)
def test_ctrl_c_stops_a_move_but_not_a_plain_landing(monkeypatch, fly, verbs):
    line = Interrupted()
    monkeypatch.setattr(session, "Client", lambda *_: line)
    with pytest.raises(KeyboardInterrupt):
        fly(connect())
    assert line.verbs == verbs
