"""A tuning, written into a settings file."""

import os
from pathlib import Path

import tomlkit

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.config.editing import update_settings
from cyberpilot.config.settings import Settings
from cyberpilot.config.template import settings_template
from cyberpilot.control.design import Design
from cyberpilot.errors import InputError
from cyberpilot.files.writing import replacing
from cyberpilot.tuning.identify import Tuning

_SIGNIFICANT_SIGMAS = 2.0


def check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path}: it exists, and is never overwritten. To tune it in place, use --settings."
        )


def write_new(path: Path, tuning: Tuning, flown: Settings) -> None:
    """The gains count against the stick profile that was flown, so that goes with them."""
    sticks = flown.sticks.model_dump(exclude_none=True)
    changes = {f"sticks.{name}": value for name, value in sticks.items()}
    if flown.control.firmness != Settings().control.firmness:
        changes["control.firmness"] = flown.control.firmness
    with replacing(path) as scratch:
        scratch.write_text(settings_template(), encoding="utf-8")
        update_settings(scratch, changes | _vehicle(tuning) | _time_offset(tuning, 0.0))


def write_into(path: Path, aircraft: Aircraft, tuning: Tuning, flown: Settings) -> list[str]:
    """`aircraft` is what the file holds now. Returns warnings."""
    warnings = []
    offset = _time_offset(tuning, aircraft.devices.camera.time_offset_s)
    # The stamp error is what the offset of that day left over, so it may be added only once.
    if offset and (aircraft.vehicle, aircraft.camera) != (flown.vehicle, flown.camera):
        offset = {}
        warnings.append(
            "devices.camera.time_offset_s is left as it is, because these settings have been "
            "tuned or calibrated since that flight."
        )
    if aircraft.control.law == "pid":
        warnings.append('control.law is "pid", which ignores the tuning. Remove that line.')
    update_settings(path, _vehicle(tuning) | offset)
    return warnings


def _vehicle(tuning: Tuning) -> dict[str, object]:
    changes: dict[str, object] = {"vehicle.hover_throttle_us": tuning.hover_throttle_us}
    for name, axis in tuning.axes.items():
        remarks = (f"tuned: explains {axis.fit.explained:.0%}", *_remarks(axis.design))
        for (key, value), remark in zip(axis.design.model, remarks, strict=True):
            changes[f"vehicle.{name}.{key}"] = tomlkit.item(value).comment(remark)
    return changes


def _remarks(design: Design) -> tuple[str, str]:
    gains, margins = design.gains, design.margins
    return (
        f"gains: kp {gains.kp:.1f}, kd {gains.kd:.1f}, ka {gains.ka:.2f}, "
        f"observer {gains.observer_rad_s:.1f} rad/s",
        f"margins: {margins.gain_db:.1f} dB, {margins.phase_deg:.0f} deg, "
        f"{margins.delay_s * 1e3:.0f} ms at {margins.crossover_rad_s:.1f} rad/s",
    )


def _time_offset(tuning: Tuning, present_s: float) -> dict[str, object]:
    error_s, sigma_s = tuning.camera.stamp_error_s, tuning.camera.stamp_sigma_s
    if error_s is None or sigma_s is None or abs(error_s) < _SIGNIFICANT_SIGMAS * sigma_s:
        return {}
    return {"devices.camera.time_offset_s": round(present_s + error_s, 4)}
