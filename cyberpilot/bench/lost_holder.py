"""Three vehicles fly in three processes, on Zenoh over loopback, and the lease's holder is killed.

Each process simulates its own vehicle over its own copy of the field. So the discs are still ones,
which belong to one sector each. The killed vehicle is taken to stay where it was.
"""

import itertools
import math
import multiprocessing
from collections.abc import Sequence
from contextlib import ExitStack, closing
from multiprocessing.connection import Connection
from typing import NamedTuple

from cyberpilot.bench.campaign import Report
from cyberpilot.bench.fleet_members import free_ports, loopback_fleet
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.extras import require_extra
from cyberpilot.fleet.zenoh_link import ZenohLink
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Lease
from cyberpilot.sim.games.pick_and_place import APART_M, NAMES, PickAndPlace
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario

_AHEAD_S = 0.05  # of the hindmost: one that is further ahead than this waits


class _Moment(NamedTuple):
    t_s: float
    position_m: Vec3
    state: str
    holds_lease: bool
    delivered: int
    over: bool  # it has crashed, or its mission is over


def _fly(
    pipe: Connection, assignments: Sequence[str], seed: int, place: int, fleet: FleetSettings
) -> None:
    """It flies up to each time that the parent names, so that the three keep one clock."""
    scenario = load_scenario("pick-and-place", assignments)
    with (
        closing(PickAndPlace(scenario, seed, place=place)) as game,
        closing(ZenohLink(fleet)) as link,
    ):
        game.link = link
        with Lockstep(scenario, seed, game=game) as flight:
            world, helm = flight.world, flight.host.director.helm
            while until_s := pipe.recv():
                while world.timeline.t_s < until_s:
                    flight.run_on()
                delivered = [p for p in game.contest.field.pucks if p.delivered_s is not None]
                moment = _Moment(
                    world.timeline.t_s,
                    world.vehicle.pose.position_m,
                    flight.status.state,
                    helm.fleet is not None and helm.fleet.lease is Lease.HELD,
                    len(delivered),
                    flight.over,
                )
                pipe.send(moment)


def measure(
    seed: int, after_s: float, assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """It is killed over the box, as it is about to drop its disc. The others fly `after_s` more."""
    require_extra("zenoh", "fleet")
    assignments = ("game.still=16", *assignments, "game.moving=0", "game.vehicles=3")
    load_scenario("pick-and-place", assignments)  # bad keys are refused here, and not in a child
    fleet = loopback_fleet(dict(zip(NAMES, free_ports(len(NAMES)), strict=True)))
    context = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pipes, processes = {}, {}
        for place, name in enumerate(NAMES):
            pipes[name], theirs = context.Pipe()
            arguments = (theirs, assignments, seed, place, fleet[name])
            processes[name] = process = context.Process(target=_fly, args=arguments, daemon=True)
            process.start()
            theirs.close()
            stack.callback(process.join)
            stack.callback(process.kill)
        killed = ""
        at_kill: dict[str, _Moment] = {}
        killed_s = taken_s = least_m = math.inf
        most_holders, t_s = 0, 0.0
        now: dict[str, _Moment] = {}
        while t_s < killed_s + after_s and not any(moment.over for moment in now.values()):
            for pipe in pipes.values():
                pipe.send(t_s + _AHEAD_S)
            now = {name: pipe.recv() for name, pipe in pipes.items()}
            t_s = min(moment.t_s for moment in now.values())
            holders = [name for name, moment in now.items() if moment.holds_lease]
            most_holders = max(most_holders, len(holders))
            for one, other in itertools.combinations((at_kill | now).values(), 2):
                least_m = min(least_m, math.dist(one.position_m, other.position_m))
            if holders and killed:
                taken_s = min(taken_s, t_s)
            elif holders and now[holders[0]].state == "drop":
                killed, killed_s, at_kill = holders[0], t_s, now
                processes[killed].kill()
                del pipes[killed]
            report(max(t_s - killed_s, 0.0) / after_s)
        for name, pipe in pipes.items():
            pipe.send(None)
            processes[name].join()
    after = {name: now[name].delivered - at_kill[name].delivered for name in pipes if killed}
    went_on = taken_s < math.inf and all(after.values())
    return {
        "passed": went_on and most_holders == 1 and least_m >= APART_M,
        "killed": killed or None,
        "killed_at_s": killed_s if killed else None,
        "lease_taken_after_s": taken_s - killed_s if taken_s < math.inf else None,
        "delivered_after": after,
        "most_holders": most_holders,
        "least_separation_m": least_m,
        "flown_s": t_s,
    }
