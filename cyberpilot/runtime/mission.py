"""The mission's process: it sees the pilot's state, and sends requests."""

from collections.abc import Sequence

from cyberpilot.config.mission import Step
from cyberpilot.messages import Phase
from cyberpilot.missions.route import Route
from cyberpilot.runtime.child import Parent


def fly_route(parent: Parent, steps: Sequence[Step]) -> None:
    """From the first step at each engagement."""
    route = Route(steps)
    for states in parent.batches():
        for state in states:
            if state.phase is Phase.MANUAL:
                route = Route(steps)
            elif request := route.step(state):
                parent.send(request)
