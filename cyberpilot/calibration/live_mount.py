"""Records the vehicle being turned in front of tags, and stores the mounting that follows."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.mount import Mounting, idle_axes, solve_mount
from cyberpilot.calibration.workbench import Workbench
from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.editing import check_editable, update_settings
from cyberpilot.config.tag_families import canonical_family
from cyberpilot.drivers.interfaces import Camera, Imu
from cyberpilot.errors import InputError
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Detections, ImuSample
from cyberpilot.runtime.aircraft import Installation
from cyberpilot.runtime.programme import NO_MARKERS
from cyberpilot.vision.finder import TagFinder

_WANTED_S = 20.0  # with a tag in view
_LONGEST_S = 45.0
_CAPTURE_S = 0.05  # the IMU must be read again before its FIFO fills
_INSTRUCTION = (
    "Take the propellers off. Hold the vehicle so that a tag spans about a quarter of the picture. "
    f"For {_WANTED_S:g} s you will rock it 15° each way in roll, pitch and yaw, keeping the tag "
    "in view."
)


@dataclass(frozen=True, slots=True)
class MountCalibration:
    mounting: Mounting
    time_offset_s: float  # the new setting: the old one, which the frames had, plus the lag
    warnings: list[str]


def calibrate_mount(bench: Workbench) -> MountCalibration:
    aircraft = load_aircraft(bench.settings_path)
    check_editable(bench.settings_path)
    files = Installation(aircraft, bench.settings_path.parent)
    lens = files.camera()
    markers = _markers(files)
    devices, vision, readout_s = aircraft.devices, aircraft.vision, aircraft.camera.readout_s
    with (
        bench.owning_devices(),
        TagFinder(markers.family, vision.decimation, None, vision.min_contrast) as finder,
        closing(bench.open_camera(devices.camera, readout_s)) as camera,
        closing(bench.open_imu(devices.imu)) as imu,
    ):
        bench.prompter.confirm(_INSTRUCTION)
        samples, detections = _record(bench, imu, camera, finder)
    bench.prompter.say("You can put it down.")
    bench.prompter.status("Solving")
    found = solve_mount(samples, detections, lens, markers, readout_s)
    offset_s = round(devices.camera.time_offset_s + found.lag_s, 4) + 0.0
    changes = {
        "camera.facing": found.facing,
        "camera.trim_deg": found.trim_deg,
        "devices.camera.time_offset_s": offset_s,
    }
    update_settings(bench.settings_path, changes)
    warnings = []
    if aircraft.estimator.startswith("scf"):
        warnings.append(
            f"the estimator {aircraft.estimator} expects a gimbal, but this camera turned with "
            'the body. For a fixed camera set estimator = "ekf". For a locked gimbal, '
            "camera.trim_deg holds only if it was locked level and facing ahead."
        )
    return MountCalibration(found, offset_s, warnings)


def _markers(files: Installation) -> MarkerMap:
    """Those of a flight. Before there is a map, any one tag of the family will do."""
    named = files.aircraft.files
    if named.arena or (files.folder / named.markers).exists():
        return files.markers()
    return MarkerMap(canonical_family(named.tag_family or NO_MARKERS.family), {})


def _record(
    bench: Workbench, imu: Imu, camera: Camera, finder: TagFinder
) -> tuple[list[ImuSample], list[Detections]]:
    imu.read()  # whatever waited in the chip is from before the question
    clipped, end_s = imu.clipped_samples, bench.clock.monotonic() + _LONGEST_S
    samples: list[ImuSample] = []
    detections: list[Detections] = []
    rates_in_view, in_view_s = [], 0.0
    while bench.clock.monotonic() < end_s:
        frame = camera.capture(_CAPTURE_S)
        samples += imu.read()
        if imu.clipped_samples > clipped:
            raise InputError("the IMU was jolted past its range. Try again, more gently.")
        if frame is None or not samples:
            continue
        detections.append(Detections(frame.t_s, finder.find(frame.image)))
        if not detections[-1].markers:
            bench.prompter.status(f"no {finder.family} tag is in view")
            continue
        rates_in_view.append(samples[-1].gyro_rad_s)
        if len(rates_in_view) < 2:
            continue
        in_view_s += frame.t_s - detections[-2].t_s
        idle = idle_axes(np.array(rates_in_view))
        if in_view_s >= _WANTED_S and not idle:
            break
        advice = f"more {' and '.join(idle)}" if idle else "keep rocking it about every axis"
        bench.prompter.status(f"{max(_WANTED_S - in_view_s, 0):.0f} s to go: {advice}")
    return samples, detections
