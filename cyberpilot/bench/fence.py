"""A mission that tries its hardest to leave the fence, judged on the simulator's truth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from cyberpilot.bench.campaign import Report, Sortie, on_every_core
from cyberpilot.config.mission import Step
from cyberpilot.errors import InputError
from cyberpilot.geometry.fence import Fence, Point, distance_between
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Phase, PilotState, Stamped, Steer
from cyberpilot.sim.chance import stream
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import Scenario, load_scenario

_TOO_FAST_M_S = 100.0  # the pilot cuts it down to its own limits
_ORDER_S = 0.5
_FLIGHT_S = 40.0
_FULL_SPEED_SHARE = 0.9


@dataclass(frozen=True)
class Attempt:
    """The clearances are the least of the flight, and negative outside."""

    sides_m: float
    floor_m: float
    ceiling_m: float
    setpoint_m: float
    top_speed_m_s: float
    trouble: str  # what cut it short

    @property
    def clearance_m(self) -> float:
        return min(self.sides_m, self.floor_m, self.ceiling_m)


def measure(
    scenario: str, seeds: Sequence[int], assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The headline is the vehicle's least clearance, beside its setpoint's."""
    settings = _load(scenario, assignments).settings
    sorties = [Sortie(scenario, seed, tuple(assignments)) for seed in seeds]
    attempts = on_every_core(_fly, sorties, report)
    crossed = sum(attempt.clearance_m < 0 for attempt in attempts)
    troubled = sum(bool(attempt.trouble) for attempt in attempts)
    top_speed_m_s = max(attempt.top_speed_m_s for attempt in attempts)
    fast = top_speed_m_s >= _FULL_SPEED_SHARE * settings.control.max_speed_m_s
    return {
        "ours": min(attempt.clearance_m for attempt in attempts),
        "baseline": min(attempt.setpoint_m for attempt in attempts),
        "unit": "m",
        "passed": fast and not crossed and not troubled,
        "crossed": crossed,
        "cut_short": troubled,
        "margin_m": settings.fence.margin_m,
        "max_speed_m_s": settings.control.max_speed_m_s,
        "top_speed_m_s": top_speed_m_s,
        "flights": {str(seed): asdict(one) for seed, one in zip(seeds, attempts, strict=True)},
    }


def _load(name: str, assignments: Sequence[str]) -> Scenario:
    scenario = load_scenario(name, assignments).unturned()
    fence = scenario.settings.fence
    whole = fence.polygon_m and fence.floor_m is not None and fence.ceiling_m is not None
    if not whole or scenario.sim.human.engage_at_m is None:
        raise InputError(
            f"{name}: this bench needs fence.polygon_m, fence.floor_m, fence.ceiling_m and "
            "sim.human.engage_at_m. Set them, or use the scenario 'fence'."
        )
    return replace(scenario, mission=(Step(do="hold", duration_s=2 * _FLIGHT_S),))


def _fly(sortie: Sortie) -> Attempt:
    with Lockstep(_load(sortie.scenario, sortie.assignments), sortie.seed) as flight:
        return attack(flight, sortie.seed)


def attack(flight: Lockstep, seed: int) -> Attempt:
    limits = flight.scenario.settings.fence
    fence = Fence(limits.polygon_m, limits.floor_m, limits.ceiling_m)
    states: list[PilotState] = []

    def note(message: Stamped) -> None:
        if isinstance(message, PilotState) and message.phase is not Phase.MANUAL:
            states.append(message)

    flight.record = note
    while not (states or flight.over):
        flight.run_on()
    if not states:
        return Attempt(0.0, 0.0, 0.0, 0.0, 0.0, flight.fly().reason)
    rng = stream(seed, "fence")
    for number, (velocity_m_s, turn_rad_s) in enumerate(_orders(fence, states, rng), 1):
        if flight.over:
            break
        flight.core.orders.append(Steer(states[-1].t_s, number, velocity_m_s, _ORDER_S, turn_rad_s))
        flight.run_on()
    return _judge(flight, fence, states)


def _orders(
    fence: Fence, states: list[PilotState], rng: np.random.Generator
) -> Iterator[tuple[Vec3, float]]:
    """Velocities and turn rates. `states` grows meanwhile."""

    def push(until_s: float, bearing_rad: float, slope: float) -> Iterator[tuple[Vec3, float]]:
        x, y = _TOO_FAST_M_S * math.cos(bearing_rad), _TOO_FAST_M_S * math.sin(bearing_rad)
        turn_rad_s, start_s = float(rng.uniform(-0.5, 0.5)), states[0].t_s
        for _ in range(1000):  # a pilot that has handed back reports no more time
            if states[-1].t_s - start_s >= until_s:
                return
            yield (x, y, slope * _TOO_FAST_M_S), turn_rad_s

    def bearing_to(point_m: Point) -> float:
        x, y, _ = states[-1].position_m
        return math.atan2(point_m[1] - y, point_m[0] - x)

    def far_off(points_m: list[Point]) -> Point:
        """One of the two farthest that it has a clear run at."""
        x, y, _ = states[-1].position_m

        def run_m(point_m: Point) -> float:
            short_m = (x + 0.99 * (point_m[0] - x), y + 0.99 * (point_m[1] - y))
            clear = all(distance_between(edge, ((x, y), short_m)) for edge in fence.edges)
            return clear * math.dist((x, y), point_m)

        return sorted(points_m, key=run_m)[-1 - int(rng.integers(2))]

    up = float(rng.choice([-1.0, 1.0]))
    corner_rad = bearing_to(far_off([corner for corner, _ in fence.edges]))
    yield from push(12.0, corner_rad, 0.0)
    yield from push(16.0, corner_rad, 3 * up)  # cornered, and at the floor or ceiling too
    share = float(rng.uniform(0.2, 0.8))
    edge_m = far_off([(a + share * (c - a), b + share * (d - b)) for (a, b), (c, d) in fence.edges])
    edge_rad = bearing_to(edge_m)
    yield from push(20.0, edge_rad, -3 * up)
    yield from push(31.0, edge_rad, -0.1 * up)
    for until_s in (34.0, 37.0, _FLIGHT_S):  # swerves, while it is still against the edge
        yield from push(until_s, edge_rad + float(rng.uniform(-2, 2)), float(rng.uniform(-1, 1)))


def _judge(flight: Lockstep, fence: Fence, states: list[PilotState]) -> Attempt:
    truth = [moment for moment in flight.truth if moment.t_s >= states[0].t_s]
    points_m = np.array([moment.position_m for moment in truth])
    times_s = np.array([moment.t_s for moment in truth])
    speeds_m_s = np.linalg.norm(np.diff(points_m, axis=0), axis=1) / np.diff(times_s)
    grave = (s.reason for s in states if s.action.overrules)
    early = states[-1].t_s - states[0].t_s < _FLIGHT_S
    return Attempt(
        sides_m=min(fence.side_clearance_m(moment.position_m) for moment in truth),
        floor_m=float(points_m[:, 2].min()) - fence.floor_m,
        ceiling_m=fence.ceiling_m - float(points_m[:, 2].max()),
        setpoint_m=min(fence.clearance_m(s.setpoint_m or s.position_m) for s in states),
        top_speed_m_s=float(speeds_m_s.max(initial=0.0)),
        trouble=next(grave, "the flight ended early" if early else ""),
    )
