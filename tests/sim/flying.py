"""Short flights of the real pilot, for tests."""

import numpy as np

from cyberpilot.flightlog.records import Truth
from cyberpilot.messages import Event
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario


def hold_for(duration_s):
    return f'mission=[{{do="hold", duration_s={duration_s}}}]'


def hop(hold_s=1):
    steps = f'{{do="take_off", height_m=0.6}}, {{do="hold", duration_s={hold_s}}}, {{do="land"}}'
    return f"mission=[{steps}]"


class Flown:
    """`prepare` may plan happenings on the flight before it is flown."""

    def __init__(self, scenario, *assignments, seed=1, mixer="model", prepare=None, script=None):
        self.log = []
        with Lockstep(load_scenario(scenario, assignments), seed, mixer, script=script) as flight:
            flight.record = self.log.append
            if prepare:
                prepare(flight)
            self.verdict = flight.fly()
        self.metrics = self.verdict.metrics
        self.vehicle = flight.world.vehicle

    def all(self, kind):
        return [message for message in self.log if isinstance(message, kind)]

    def when(self, words):
        """The time of the first event with these words, or None."""
        return next((event.t_s for event in self.all(Event) if words in event.text), None)

    def path_m(self, from_s=0.0, to_s=np.inf):
        return np.array([row.position_m for row in self.all(Truth) if from_s <= row.t_s <= to_s])
