"""Logs of a simulated vehicle flown by hand, with the pilot never engaged and no camera."""

import math

import numpy as np

from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario

ALL = ("roll", "pitch", "throttle", "yaw")


def fly_by_hand(*assignments, rocked=ALL, parked_s=0.0, seed=2):
    """The human hovers, and rocks one stick after another, unevenly and ever faster."""
    flight = Lockstep(load_scenario("tune", ("sim.camera.lost_share=1", *assignments)), seed)
    human, rng, log = flight.world.human, np.random.default_rng(seed), []
    spot_m = np.array((0.0, 0.0, 1.5))

    def session():
        yield from [None] * 150
        human.channels_us[4] = 2000
        yield from [None] * 20
        for step in range(round(parked_s * 50)):  # trying the sticks on the ground
            human.channels_us[:3] = (round(1500 + 60 * math.sin(step / 7)), 1500, 1250)
            yield
        yield from human._fly_to(spot_m)
        for channel, name in enumerate(ALL):
            phase_rad = 0.0
            for step in range(250):
                human._steer(spot_m - human._seen[0][0])
                human.channels_us[3] = 1500
                phase_rad += math.tau * (0.5 + 1.5 * step / 250) * rng.uniform(0.5, 1.5) / 50
                human.channels_us[channel] += round(70 * math.sin(phase_rad)) * (name in rocked)
                yield
        human.channels_us[3] = 1500
        yield from human._land()
        human.channels_us[2] = 1000
        yield from [None] * 50

    human._doing, flight.record = session(), log.append
    with flight:
        flight.fly()
    return flight, log


def write_log(path, header, messages):
    with LogWriter(path, header) as writer:
        for message in messages:
            writer.write(message)
    return path
