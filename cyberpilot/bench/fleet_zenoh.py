"""A fleet on real Zenoh sessions over loopback, all in this process."""

import os
import resource
import socket
import struct
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np

from cyberpilot.bench.fleet_members import (
    STEP_S,
    Counted,
    flying_at,
    free_ports,
    loopback_fleet,
    names,
)
from cyberpilot.errors import InputError
from cyberpilot.fleet.member import BEACON_HZ, Member
from cyberpilot.fleet.zenoh_link import ZenohLink
from cyberpilot.messages import Fleet, Intent, Lease

_EXPIRY_S = 4.0  # short, as nothing is granted until it has passed
_MEETING_S = 20.0
_TCP_INFO = struct.Struct("128xQ4xI")  # Linux's tcpi_bytes_received and tcpi_segs_in
_HEADER_BYTES = 52  # IPv4, and TCP with timestamps


def measure(size: int, duration_s: float) -> dict[str, float | None]:
    """For each vehicle. One asks for the lease at a time, and gives it straight back."""
    _allow_files(size * size + 256)
    ports = dict(zip(names(size), free_ports(size), strict=True))
    fleet = loopback_fleet(ports, lease_lapse_s=_EXPIRY_S / 2, lease_expiry_s=_EXPIRY_S)
    with ExitStack() as stack:
        links = [Counted(stack.enter_context(closing(ZenohLink(own)))) for own in fleet.values()]
        turns = _Turns(
            [
                Member(settings, bytes(32), b"", link)
                for settings, link in zip(fleet.values(), links, strict=True)
            ]
        )
        _pace(turns.step, _EXPIRY_S + 0.5)
        _pace(turns.step, _MEETING_S, until=lambda: not turns.silent())
        for link in links:
            link.reset()
        turns.ask(0)
        before = _received()
        cpu_s, took_s = _pace(turns.step, duration_s)
        payload, packets = (
            (b - a) / took_s / size for a, b in zip(before, _received(), strict=True)
        )
        rates = Counted.rates(links, took_s)
        bare_s, bare_took_s = _pace(_bare(links), duration_s)
    return {
        **rates,
        "packets_in_per_s": packets,
        "wire_bytes_in_per_s": payload + _HEADER_BYTES * packets,
        "cpu_percent": 100 * cpu_s / took_s / size,
        "bare_cpu_percent": 100 * bare_s / bare_took_s / size,
        "times_bare": cpu_s / took_s / (bare_s / bare_took_s),
        "wait_median_s": float(np.median(turns.waits_s)) if turns.waits_s else None,
        "most_holders": turns.most_holders,
        "silent": turns.silent(),
    }


class _Turns:
    def __init__(self, members: list[Member]) -> None:
        self.waits_s: list[float] = []
        self.most_holders = 0
        self._members = members
        self._fleets: dict[int, Fleet] = {}
        self._asker, self._asked_s = -1, 0.0

    def ask(self, index: int) -> None:
        self._asker, self._asked_s = index % len(self._members), time.monotonic()

    def silent(self) -> int:
        return sum(len(fleet.silent) for fleet in self._fleets.values())

    def step(self) -> None:
        for index, member in enumerate(self._members):
            t_s = time.monotonic()
            for said in member.step(flying_at(t_s), "sweeping", Intent(t_s, index == self._asker)):
                if isinstance(said, Fleet):
                    self._fleets[index] = said
        holders = [index for index, fleet in self._fleets.items() if fleet.lease is Lease.HELD]
        self.most_holders = max(self.most_holders, len(holders))
        if self._asker in holders:
            self.waits_s.append(time.monotonic() - self._asked_s)
            self.ask(self._asker + 1)


def _bare(links: list[Counted]) -> Callable[[], None]:
    """A step that sends the last beacons again at their rate, and reads none."""
    last_period = 0

    def step() -> None:
        nonlocal last_period
        period = int(time.monotonic() * BEACON_HZ)
        for link in links:
            link.receive()
            if period != last_period:
                link.send(link.last_sent)
        last_period = period

    return step


def _pace(
    step: Callable[[], None], duration_s: float, until: Callable[[], bool] = lambda: False
) -> tuple[float, float]:
    """Steps at the control rate. Returns the CPU time of every thread, and the time taken."""
    began_s, cpu_s = time.monotonic(), time.process_time()
    while time.monotonic() < began_s + duration_s and not until():
        step()
        time.sleep(STEP_S - (time.monotonic() - began_s) % STEP_S)
    return time.process_time() - cpu_s, time.monotonic() - began_s


def _received() -> tuple[int, int]:
    """Bytes and packets, by the kernel's count for this process's own TCP sockets."""
    payload = packets = 0
    for entry in Path("/proc/self/fd").iterdir():
        with suppress(OSError, struct.error):
            if str(entry.readlink()).startswith("socket:"):
                with socket.socket(fileno=os.dup(int(entry.name))) as own:
                    info = own.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
                more_bytes, more_packets = _TCP_INFO.unpack(info)
                payload, packets = payload + more_bytes, packets + more_packets
    return payload, packets


def _allow_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < count:
        raise InputError(f"this needs {count} open files. Raise `ulimit -Hn`, or lower --vehicles.")
    if 0 <= soft < count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
