"""The flight process of a real-time simulation: `cyberpilot run`, with simulated sensors."""

import time
from collections.abc import Sequence
from functools import partial

from cyberpilot.config.devices import MixerDevice
from cyberpilot.drivers.opening import open_mixer_port
from cyberpilot.messages import Event, Stamped
from cyberpilot.runtime.child import Parent
from cyberpilot.runtime.ring import Ring
from cyberpilot.runtime.service import Job, Service
from cyberpilot.sim.devices import simulated_devices

WARM = "warm"


def fly(parent: Parent, job: Job, devices: Sequence[str], port: str, spare: bool) -> None:
    """Says `WARM`, is told when the simulation's time zero is, and then reports as it flies."""
    rings = {name: Ring(f"/{job.instance}-{name}") for name in devices}
    sources = {name: ring.receive for name, ring in rings.items()}
    zero_s = 0.0

    def observe(batch: list[Stamped]) -> None:
        parent.send([message for message in batch if isinstance(message, Event)])
        for step_s in parent.receive():
            _step_wall_clock(step_s)
        service.stopping = parent.finished

    states = Ring(f"/{job.instance}-state")
    opened = simulated_devices(
        sources, partial(open_mixer_port, MixerDevice(port=port)), rings["camera"].wait
    )
    service = Service(job, opened, lambda: time.monotonic() - zero_s, observe, states.send)
    if not spare:  # whose children would take the first one's rings
        service.start_children()
    parent.send(WARM)
    for batch in parent.batches():
        if batch:
            (zero_s,) = batch
            service.run()
            return


def _step_wall_clock(step_s: float) -> None:
    """For this process's Python alone: the computer's own clock is not ours to set."""
    read_ns = time.time_ns  # noqa: TID251
    vars(time)["time_ns"] = lambda: read_ns() + round(step_s * 1e9)
    vars(time)["time"] = lambda: read_ns() / 1e9 + step_s
