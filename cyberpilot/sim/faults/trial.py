"""One flight with one fault."""

from dataclasses import dataclass

from cyberpilot.messages import MixerState
from cyberpilot.sim.chance import stream
from cyberpilot.sim.faults.aftermath import Aftermath
from cyberpilot.sim.faults.cases import Case
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.realtime.flight import RealTime
from cyberpilot.sim.scenario import load_scenario

# The fault comes two to three seconds into the hold. The human is slow to notice it.
_CONDITIONS = (
    'mission=[{do="hold", duration_s=7}]',
    "sim.human.noticing_s=2",
    "rules.time_limit_s=60",
)
_FAULT_AFTER_S = (2.0, 3.0)


@dataclass(frozen=True)
class Outcome:
    failures: tuple[str, ...]
    drift_m: float = 0.0
    fallback_s: float = float("inf")


def fly_with_fault(case: Case, seed: int, assignments: tuple[str, ...] = ()) -> Outcome:
    scenario = load_scenario(case.scenario, (*_CONDITIONS, *case.assignments, *assignments))
    rng = stream(seed, "fault")
    with (RealTime if case.real_time else Lockstep)(scenario, seed, "firmware") as flight:
        world, aftermaths = flight.world, []
        if case.restarts and isinstance(flight, RealTime):
            flight.load_spare()

        def strike(_: float) -> None:
            aftermaths.append(Aftermath(flight))
            case.injection(flight, rng)

        while world.human.led is not MixerState.ENGAGED and not flight.over:
            flight.run_on()
        world.timeline.at(world.timeline.t_s + rng.uniform(*_FAULT_AFTER_S), strike)
        verdict = flight.fly()
        if not aftermaths:
            return Outcome((f"The flight ended before the fault. {verdict.reason}",))
        (after,) = aftermaths
        failures = [*after.breaches(), *([verdict.reason] * (not world.human.finished))]
        if not case.expected.happened(after):
            said = "; ".join(event.text for event in flight.events if event.t_s >= after.fault_s)
            failures.append(f"the response was not the expected one (the pilot said: {said})")
        return Outcome(tuple(failures), after.drift_m, after.fallback_after_s())
