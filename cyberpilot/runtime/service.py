"""The flight process: the core's threads, the processes beside them, and the slow loop."""

import gc
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.config.mission import Programme
from cyberpilot.flightlog.records import Header
from cyberpilot.messages import (
    Event,
    Heartbeat,
    Land,
    Order,
    Phase,
    PilotState,
    Severity,
    Stamped,
)
from cyberpilot.runtime import health, logger, mission, scheduling, systemd
from cyberpilot.runtime.briefing import TOLD, Briefing
from cyberpilot.runtime.checks import Host
from cyberpilot.runtime.child import Child, remove_rings
from cyberpilot.runtime.core import CHECK_HZ, Core, drain
from cyberpilot.runtime.devices import Devices
from cyberpilot.runtime.senses import Sense
from cyberpilot.runtime.threads import Threads, tile_workers
from cyberpilot.runtime.warm_up import warm_up

_LOOP_HZ = 8
_LOG_RING_BYTES = 6_000_000  # half a minute of log, for a card that stops to think
_MISSION_RING_BYTES = 4_000_000
_RESTART_S = 5
_STOP_LATER_US = 10_000_000  # or systemd would kill it during a long way home or down
_CHILDREN = ("logger", "health", "mission")


@dataclass(frozen=True)
class Job:
    instance: str  # names its shared memory
    header: Header
    log: LogSettings
    programme: Programme = field(default_factory=Programme)
    address: Path | None = None  # of the socket for scripts and the station
    senses: Sequence[Sense] = ()


def remove_shared_memory(instance: str) -> None:
    for name in _CHILDREN:
        remove_rings(f"/{instance}-{name}")


def _landing_orders(state: PilotState) -> list[Order]:
    """The supervisor's other verdicts refuse requests, and end on the ground by themselves."""
    signed_off = Heartbeat(state.t_s, in_charge=False)
    if state.phase is Phase.LANDING or state.action.overrules:
        return [signed_off]
    return [signed_off, Land(state.t_s, 0)]


class Service:
    """Made warm, then `run`. Whoever watches must not wait.

    `observe` is shown each batch of records in the slow loop, and `on_state` each state of the
    pilot, and what the mission tells, at once.
    """

    def __init__(
        self,
        job: Job,
        devices: Devices,
        clock: scheduling.Clock = time.monotonic,
        observe: Callable[[list[Stamped]], object] = lambda _: None,
        on_state: Callable[[Stamped], object] = lambda _: None,
    ) -> None:
        self.stopping = False
        self.winding_down = False
        self._flying = False
        self._job, self._devices, self._clock, self._observe = job, devices, clock, observe
        self._on_state = on_state
        self._children: dict[str, Child] = {}
        self._host = Host(log_problem="the logger has not started")
        self._dropped = 0
        warm_up(job.header)

    def start_children(self) -> None:
        """And waits for them: a mission process with a map takes a while to load."""
        if self._children:
            return
        for name in _CHILDREN:
            self._start(name)
        mission_child, log = self._children["mission"], self._children["logger"]
        while mission_child.alive and not mission_child.receive():
            time.sleep(1 / _LOOP_HZ)
        until_s = time.monotonic() + _RESTART_S  # a card that hangs is for the checks to report
        while log.alive and not log.has_spoken and time.monotonic() < until_s:
            time.sleep(1 / _LOOP_HZ)

    def run(self) -> bool:
        """Until `stopping` is set. False if a task failed, so that the service is restarted."""
        job = self._job
        with ExitStack() as stack:
            stack.callback(self._close_children)
            self.start_children()
            workers = stack.enter_context(tile_workers())
            core = Core(job.header, self._devices, workers.map)
            stack.callback(core.close)
            stack.callback(self._pass_on, core)
            self._become_real_time(core)
            exchange = partial(self._exchange, Briefing(core))
            threads = Threads(core, self._clock, exchange, bool(self._devices.sensors))
            stack.callback(threads.stop)
            systemd.notify("READY=1")
            return self._loop(core, threads)

    def ask_to_stop(self) -> None:
        """A vehicle in the air is landed first, unless this is asked twice."""
        self.stopping, self.winding_down = self.winding_down, True

    def _become_real_time(self, core: Core) -> None:
        unlocked = scheduling.steady_the_process()
        # The highest priority is tried first, since the rights may stop short of it.
        problem = scheduling.raise_priority(max(scheduling.PRIORITIES.values())) or unlocked
        scheduling.raise_priority(scheduling.PRIORITIES["main"])
        if problem:
            core.say(self._clock(), Severity.WARNING, f"Not in real time: {problem}")
        if not self._job.header.simulated:  # nothing real is at risk in a simulation
            self._host = replace(self._host, scheduling_problem=problem)

    def _loop(self, core: Core, threads: Threads) -> bool:
        ticks = scheduling.deadlines(self._clock, self._clock(), 1 / _LOOP_HZ)
        for count, _ in enumerate(ticks, 1):
            if self.stopping or (
                self.winding_down and not (self._flying and core.engaged(self._clock()))
            ):
                break
            if count % (_LOOP_HZ // CHECK_HZ) == 0:
                core.check(self._clock(), self._hear_children(core))
                core.records.extend(threads.timings())
                scheduling.adopt_threads()
                systemd.notify("WATCHDOG=1")
                if self.winding_down:
                    systemd.notify(f"EXTEND_TIMEOUT_USEC={_STOP_LATER_US}")
            self._pass_on(core)
            # What is left of the pilot may still land it, so nothing slow is tried in flight.
            if count % (_LOOP_HZ * _RESTART_S) == 0 and not core.engaged(self._clock()):
                if failed := threads.failed():
                    core.say(self._clock(), Severity.ERROR, f"Stopping: {failed[0]} has failed")
                    return False
                gc.collect()
                for name in [name for name, child in self._children.items() if not child.alive]:
                    self._start(name)
        return True

    def _start(self, name: str) -> None:
        job, address = self._job, f"/{self._job.instance}-{name}"
        if name == "logger":
            header = replace(job.header, continued=name in self._children)
            arguments = (header, job.log, not header.simulated)
            child = Child(address, logger.keep_log, *arguments, ring_bytes=_LOG_RING_BYTES)
        elif name == "health":
            child = Child(address, health.watch, job.log.folder)
        else:
            child = Child(
                address,
                mission.serve,
                *(job.header, job.programme, job.address, job.log.folder),
                *(job.instance, job.senses),
                ring_bytes=_MISSION_RING_BYTES,
                up_ring_bytes=_MISSION_RING_BYTES // 2,
            )
        self._children[name] = child

    def _close_children(self) -> None:
        for child in self._children.values():
            child.send(None)
        for child in self._children.values():
            child.close()

    def _exchange(self, briefing: Briefing, state: PilotState) -> list[Order]:
        self._on_state(state)
        self._flying = state.phase.flying
        child = self._children["mission"]
        said = [message for batch in child.receive() for message in batch]
        child.send(briefing.news(state))
        for told in (message for message in said if isinstance(message, TOLD)):
            self._on_state(told)
        briefing.heed(m for m in said if not (self.winding_down and isinstance(m, Order)))
        return _landing_orders(state) if self.winding_down and self._flying else []

    def _hear_children(self, core: Core) -> Host:
        host, log = self._host, self._children["logger"]
        for throttled, free_mb in self._children["health"].receive():
            host = replace(host, throttled=throttled, free_mb=free_mb)
        for (problem,) in log.receive():
            host = replace(host, log_problem=problem)
        if not log.alive:
            host = replace(host, log_problem="the logger has died; wait while it is restarted")
        host = replace(host, mission_alive=self._children["mission"].alive)
        if host.log_problem and host.log_problem != self._host.log_problem:
            core.say(self._clock(), Severity.WARNING, f"Not logging: {host.log_problem}")
        self._host = host
        return host

    def _pass_on(self, core: Core) -> None:
        batch = list(drain(core.records))
        self._observe(batch)
        text = f"The logger fell behind, and {self._dropped} messages were dropped"
        gap = [Event(self._clock(), Severity.WARNING, text)] if self._dropped else []
        sent = self._children["logger"].send(gap + batch)
        self._dropped = 0 if sent else self._dropped + len(batch)
