"""`cyberpilot sim`."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.options import Assignments, ScenarioName, Seed
from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.errors import InputError, choose

_UNITS = (("_m_s", "m/s", 1), ("_m", "cm", 100), ("_s", "s", 1), ("_share", "%", 100), ("", "", 1))


def sim(
    scenario: ScenarioName,
    seed: Seed = 0,
    estimator: Annotated[
        str | None, typer.Option(help="ekf, fcf-cf, fcf-mf, scf-2dof or scf-3dof.")
    ] = None,
    mixer: Annotated[
        str, typer.Option(help="model, firmware on a simulated chip, or a real Nano's serial port.")
    ] = "model",
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Fly the threaded runtime on the real clock.")
    ] = False,
    settings: Annotated[
        Path | None, typer.Option(help="Fly with the pilot's settings from this settings file.")
    ] = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for flight.mcap, report.html and truth.csv.")
    ] = None,
    script: Annotated[
        Path | None, typer.Option(help="Fly this Python script in place of the mission.")
    ] = None,
    station: Annotated[
        bool, typer.Option("--station", help="Serve the ground station, and wait for its orders.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The station's; 0 for any.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Fly the real flight code in the simulator."""
    from cyberpilot.estimation.choice import GIMBAL_AXES
    from cyberpilot.flightlog.records import Verdict
    from cyberpilot.sim import outputs
    from cyberpilot.sim.flight import Flight
    from cyberpilot.sim.lockstep import Lockstep
    from cyberpilot.sim.outing import fly_all
    from cyberpilot.sim.realtime.flight import RealTime
    from cyberpilot.sim.scenario import load_scenario, pilot_assignments
    from cyberpilot.station.process import StationProcess

    chosen = [f"estimator={choose('--estimator', estimator, GIMBAL_AXES)}"] if estimator else []
    from_file = pilot_assignments(settings) if settings else []
    loaded = load_scenario(scenario, [*from_file, *(assignments or []), *chosen])
    if script and not script.is_file():
        raise InputError(f"--script {script}: no such file.")
    if os.sep in mixer and not realtime:
        raise InputError(f"--mixer {mixer}: a real mixer runs on the real clock. Add --realtime.")
    for warning in loaded.warnings:
        remark(f"warning: {warning}")
    folders: list[Path] = []

    def fly(flight: Flight, index: int) -> Verdict:
        folder = out and (out / f"flight-{index + 1}" if index else out)
        folders.extend([folder] if folder else [])
        with ExitStack() as stack:
            if station:
                pilots = [one.address for one in (flight, *flight.companions)]
                served = stack.enter_context(StationProcess(pilots, out, port))
                remark(f"The station is at {served.url}\nThe flight ends once it has landed.")
            verdict = outputs.fly(flight, folder, report_progress, paced=station and not realtime)
        for event in flight.events:
            if event.text.startswith("Not in real time"):
                remark(f"warning: {event.text}")
        return verdict

    kind = partial(RealTime, ask=remark) if realtime else Lockstep
    make = partial(kind, mixer=mixer, script=script, attended=station)
    with progress(f"Flying {loaded.name} (the first run compiles for a minute)") as report_progress:
        verdict = fly_all(loaded, seed, make, fly)
    if as_json:
        print_json(
            {
                "scenario": loaded.name,
                "seed": seed,
                "estimator": loaded.settings.estimator,
                "success": verdict.success,
                "reason": verdict.reason,
                "metrics": verdict.metrics,
            }
        )
    else:
        outcome = "success" if verdict.success else "FAILURE"
        print(f"{loaded.name}, seed {seed}, {loaded.settings.estimator} (simulated): {outcome}")
        print(verdict.reason)
        for name, value in verdict.metrics.items():
            print(_readable(name, value or 0.0))
        for folder in folders:
            print(f"Report: {(folder / outputs.REPORT).resolve()}")
    raise typer.Exit(0 if verdict.success else 1)


def _readable(name: str, value: float) -> str:
    suffix, unit, scale = next(row for row in _UNITS if name.endswith(row[0]))
    return (
        f"  {name.removesuffix(suffix).replace('_', ' '):<26}{value * scale:8.2f} {unit}".rstrip()
    )
