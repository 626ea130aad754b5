"""Benches of the core: flights, timing, vision and filters."""

from typing import Annotated

import typer

from cyberpilot.cli.bench.common import DATA, Data, Hold, Seeds, app, run
from cyberpilot.cli.options import Assignments, ScenarioName, Seed
from cyberpilot.cli.output import JsonFlag


@app.command()
def flights(
    scenario: ScenarioName = "hover",
    seed: Seed = 1000,
    seeds: Seeds = 10,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """One scenario over many seeds: successes, and the median and worst of each metric."""
    from cyberpilot.bench.flights import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(scenario, chosen, assignments or [], report), as_json)


@app.command()
def sim(
    scenario: ScenarioName = "hover",
    seed: Seed = 1000,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """The simulator's speed."""
    from cyberpilot.bench.simulator import measure

    run(lambda report: measure(scenario, seed, assignments or [], report), as_json)


@app.command()
def faults(
    cases: Annotated[
        list[str] | None, typer.Option("--case", help="Only this fault. May be repeated.")
    ] = None,
    seed: Seed = 1000,
    seeds: Seeds = 5,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Every fault, in flight. Exits with 1 if any response is not the expected one."""
    from cyberpilot.bench.faults import measure

    chosen = range(seed, seed + seeds)
    run(lambda report: measure(cases or [], chosen, assignments or [], report), as_json)


@app.command()
def tune(
    airframes: Annotated[
        int, typer.Option(min=1, max=10_000, help="How many, each with its own seed.")
    ] = 20,
    seed: Seed = 1000,
    seconds: Hold = 70,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Random airframes, each tuned from one flight, beside the reference airframe's scatter."""
    from cyberpilot.bench.tuning import measure

    chosen = range(seed, seed + airframes)
    run(lambda report: measure(chosen, seconds, assignments or [], report), as_json)


@app.command()
def rotorpy(
    airframes: Annotated[
        list[str] | None, typer.Option("--airframe", help="Only this one. May be repeated.")
    ] = None,
    seed: Seed = 1000,
    seeds: Seeds = 10,
    seconds: Hold = 70,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """RotorPy's airframes, tuned from one flight, beside our own plant on the same seeds."""
    from cyberpilot.bench.rotorpy import measure

    chosen, changes = range(seed, seed + seeds), assignments or []
    run(lambda report: measure(airframes or [], chosen, seconds, changes, report), as_json)


@app.command()
def timing(
    scenario: ScenarioName = "hover",
    seconds: Annotated[int, typer.Option(min=10, max=3600, help="How long to hold.")] = 70,
    viewers: Annotated[
        int, typer.Option(min=0, max=24, help="At the station meanwhile; one of them stalls.")
    ] = 0,
    seed: Seed = 1000,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Fusion's p99 lateness in a real-time flight, beside a bare loop's; also rates and memory."""
    from cyberpilot.bench.timing import measure

    run(
        lambda report: measure(scenario, seconds, seed, viewers, assignments or [], report), as_json
    )


@app.command()
def cpu(
    scenario: ScenarioName = "square",
    seed: Seed = 1000,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """CPU of every flight process together, beside a stock tag detector alone at 30 fps."""
    from cyberpilot.bench.cpu import measure

    run(lambda report: measure(scenario, seed, assignments or [], report), as_json)


@app.command()
def fusion(as_json: JsonFlag = False) -> None:
    """Time for a step of the attitude filter, beside the ahrs library's."""
    from cyberpilot.bench.fusion import measure

    run(lambda _: measure(), as_json)


@app.command()
def mixer(seed: Seed = 1000, as_json: JsonFlag = False) -> None:
    """The firmware's pass-through error under a flood of UART noise, beside a quiet UART."""
    from cyberpilot.bench.mixer import measure

    run(lambda _: measure(seed), as_json)


@app.command()
def attitude(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Inclination error on real IMU recordings, beside the vqf and ahrs libraries'."""
    from cyberpilot.bench.attitude import measure

    run(lambda report: measure(data, report), as_json)


@app.command()
def tags(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Tags found in real photos, beside one full-frame search."""
    from cyberpilot.bench.tags import measure

    run(lambda report: measure(data, report), as_json)


@app.command()
def vision(
    scenario: ScenarioName = "square",
    seed: Seed = 1000,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Vision's CPU, detections and corners over a flight, beside full-frame dt-apriltags."""
    from cyberpilot.bench.vision import measure

    run(lambda report: measure(scenario, seed, assignments or [], report), as_json)


@app.command()
def tracking(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Tags kept by the tracker over a real, dark sequence, beside a full search of each frame."""
    from cyberpilot.bench.tracking import measure

    run(lambda report: measure(data, report), as_json)


@app.command()
def chessboard(data: Data = DATA, as_json: JsonFlag = False) -> None:
    """Focal lengths from real chessboard photos, beside OpenCV's."""
    from cyberpilot.bench.chessboard import measure

    run(lambda report: measure(data, report), as_json)


@app.command()
def consistency(
    scenarios: Annotated[
        list[str] | None, typer.Argument(help="Unless named, hover-wall and square.")
    ] = None,
    seed: Seed = 1000,
    seeds: Seeds = 10,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """The ekf's position NEES, beside the 3 of an honest covariance."""
    from cyberpilot.bench.consistency import measure

    names, chosen = scenarios or ["hover-wall", "square"], range(seed, seed + seeds)
    run(lambda report: measure(names, chosen, assignments or [], report), as_json)


@app.command()
def euroc(
    data: Data = DATA, seed: Seed = 1000, seeds: Seeds = 10, as_json: JsonFlag = False
) -> None:
    """The ekf on a real flight's IMU with late, noisy tags, beside the tags alone."""
    from cyberpilot.bench.euroc import measure

    run(lambda _: measure(data, range(seed, seed + seeds)), as_json)
