"""`cyberpilot tune`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.errors import InputError

if TYPE_CHECKING:
    from cyberpilot.tuning.identify import Tuning


def tune(
    log_path: Annotated[Path, typer.Argument(metavar="LOG", help="The log of a tuning flight.")],
    settings: Annotated[
        Path | None, typer.Option(help="Write the result into this settings file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Or into a new settings file.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure how the vehicle answers each stick, and derive the controller's gains."""
    from cyberpilot.config.aircraft import load_aircraft
    from cyberpilot.config.editing import check_editable
    from cyberpilot.flightlog.reader import LogReader
    from cyberpilot.tuning import identify, saving

    if settings and out:
        raise InputError("--settings edits a file and --out makes a new one. Give one of them.")
    aircraft = load_aircraft(settings) if settings else None
    if settings:
        check_editable(settings)
    if out:
        saving.check_new(out)
    log = LogReader(log_path)
    flown = log.header.settings
    with progress("Reading") as report:
        tuning = identify.tune(log, aircraft or flown, report)
    warnings = [log.caveat] if log.caveat else []
    if settings and aircraft:
        warnings += saving.write_into(settings, aircraft, tuning, flown)
    if out:
        saving.write_new(out, tuning, flown)
    for warning in warnings:
        remark(f"warning: {warning}")
    written = settings or out
    if as_json:
        about = {"simulated": log.header.simulated, "written": written and str(written)}
        print_json(_as_table(tuning) | about | {"warnings": warnings})
        return
    print(f"{tuning.airborne_s:.0f} s in the air{' (simulated)' * log.header.simulated}")
    _print(tuning)
    print(f"Wrote {written}" if written else "Nothing was written: add --settings or --out.")


def _as_table(tuning: "Tuning") -> dict[str, object]:
    axes = {
        name: asdict(axis.fit)
        | axis.design.model.model_dump()
        | {"gains": asdict(axis.design.gains), "margins": asdict(axis.design.margins)}
        for name, axis in tuning.axes.items()
    }
    return {
        "axes": axes,
        "hover_throttle_us": tuning.hover_throttle_us,
        "camera": asdict(tuning.camera),
        "airborne_s": tuning.airborne_s,
    }


def _print(tuning: "Tuning") -> None:
    print(f"\n{'Measured':<10}{'gain':>12}{'lag':>9}{'delay':>9}{'explains':>10}")
    for name, axis in tuning.axes.items():
        fit = axis.fit
        print(
            f"{name:<10}{fit.gain:6.2f} ±{fit.gain * fit.gain_sigma:.2f}{fit.lag_s * 1e3:6.0f} ms"
            f"{fit.delay_s * 1e3:6.0f} ms{fit.explained:10.1%}"
        )
    print(f"\n{'Gains':<10}{'kp':>6}{'kd':>6}{'ka':>6}{'observer':>12}   Predicted margins")
    for name, axis in tuning.axes.items():
        gains, margins = axis.design.gains, axis.design.margins
        print(
            f"{name:<10}{gains.kp:6.1f}{gains.kd:6.1f}{gains.ka:6.2f}"
            f"{gains.observer_rad_s:6.1f} rad/s{margins.gain_db:7.1f} dB{margins.phase_deg:4.0f}°"
            f"{margins.delay_s * 1e3:5.0f} ms at {margins.crossover_rad_s:4.1f} rad/s"
        )
    print(f"\nHover throttle: {tuning.hover_throttle_us} µs")
    camera = tuning.camera
    if camera.latency_s is not None:
        print(f"Camera latency: {camera.latency_s * 1e3:.0f} ms from capture to fusion")
    if camera.stamp_error_s is None or camera.stamp_sigma_s is None:
        print(f"Camera stamps: not measured, as {camera.unmeasured}")
    else:
        error_ms, sense = abs(camera.stamp_error_s) * 1e3, camera.stamp_error_s > 0
        print(
            f"Camera stamps: {error_ms:.1f} ±{camera.stamp_sigma_s * 1e3:.1f} ms "
            f"{'early' if sense else 'late'} against the IMU"
        )
