"""Members on the simulated radio, each with a clock of its own."""

from dataclasses import replace

import numpy as np

from cyberpilot.bench.fleet_members import STEP_S, flying_at, loopback_fleet
from cyberpilot.fleet.beacon import Beacon, Echo
from cyberpilot.fleet.member import Member
from cyberpilot.messages import Event, Fleet, Intent, KeepOut, Lease
from cyberpilot.sim.radio import Radio

KEY = bytes(range(32))
ECHO = Echo(1234, accepted=True, granted=False)
BEACON = Beacon(
    "red", 2**64 - 1, 5000, b"s" * 8, b"r" * 8, (1.5, -2, 3), (0.25, 0, -1), True, "sweep", -3,
    Lease.WAITING, 9, False, {7: ECHO.packed()},
)  # fmt: skip


class Vehicle:
    def __init__(self, squad, settings, key=KEY, site=b"field"):
        rng = squad.rng
        self.link = squad.radio.link(settings.name, lambda: squad.t_s)
        self.member = Member(settings, key, site, self.link, int(rng.integers(2**63)))
        self.offset_s, self.rate = rng.uniform(0, 1e5), 1 + rng.uniform(-1e-4, 1e-4)
        self.wants, self.doing, self.score = False, "sweep", 0
        self.state = flying_at(0.0)
        self.lease, self.fleet, self.keep_out, self.events = Lease.UNWANTED, None, None, []

    def step(self, true_s):
        t_s = self.offset_s + self.rate * true_s
        intent = Intent(t_s, self.wants, self.score)
        for said in self.member.step(replace(self.state, t_s=t_s), self.doing, intent):
            if isinstance(said, Fleet):
                self.fleet, self.lease = said, said.lease
            elif isinstance(said, KeepOut):
                self.keep_out = said
            elif isinstance(said, Event):
                self.events.append(said.text)


class Squad:
    """It checks after every vehicle's step that no two hold the lease."""

    def __init__(self, names="abc", seed=0, lost_share=0.0, **keys):
        self.rng, self.t_s = np.random.default_rng(seed), 0.0
        self.radio = Radio(self.rng, lost_share)
        self.settings = loopback_fleet({name: 1 + i for i, name in enumerate(names)}, **keys)
        self.vehicles = {}
        for name in names:
            self.start(name)

    def __getitem__(self, name):
        return self.vehicles[name]

    def start(self, name, settings=None, **keys):
        self.vehicles[name] = Vehicle(self, settings or self.settings[name], **keys)
        return self.vehicles[name]

    def kill(self, name):
        self.vehicles.pop(name).link.close()

    def isolate(self, *names):
        self.radio.cut = lambda sender, receiver, _: (sender in names) != (receiver in names)

    def holders(self):
        return [name for name, vehicle in self.vehicles.items() if vehicle.lease is Lease.HELD]

    def step(self, stalled=()):
        self.t_s += STEP_S
        for name, vehicle in self.vehicles.items():
            if name not in stalled:
                vehicle.step(self.t_s)
                if vehicle.lease is Lease.HELD:
                    assert [n for n in self.holders() if n not in stalled] == [name]

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self.step()
        return self

    def until(self, name, lease, within_s=30.0):
        """How long it took."""
        began_s = self.t_s
        while self[name].lease is not lease:
            assert self.t_s - began_s < within_s, f"{name} is still {self[name].lease}"
            self.step()
        return self.t_s - began_s

    def overhear(self, name):
        """The list to which that vehicle's messages are added."""
        heard, carry = [], self.radio.carry

        def noted(sender, data, t_s):
            if sender == name:
                heard.append(data)
            carry(sender, data, t_s)

        self.radio.carry = noted
        return heard
