"""What each reader makes of its kind of file, as plain values that JSON can hold."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Verdict
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.formats.image import read_image
from cyberpilot.formats.imu_csv import read_imu_csv
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.geometry.marker_map import MarkerMap

Summary = dict[str, object]
Progress = Callable[[float], None]


def camera(path: Path, _: Progress) -> Summary:
    return dataclasses.asdict(read_camera(path))


def marker_map(path: Path, _: Progress) -> Summary:
    return _markers(read_marker_map(path))


def image(path: Path, _: Progress) -> Summary:
    grey = read_image(path)
    return {"width": grey.shape[1], "height": grey.shape[0], "mean_grey": float(grey.mean())}


def imu(path: Path, progress: Progress) -> Summary:
    recording = read_imu_csv(path, progress)
    duration_s = float(np.ptp(recording.t_s))
    return {
        "samples": len(recording.t_s),
        "start_s": float(recording.t_s[0]),
        "duration_s": duration_s,
        "rate_hz": (len(recording.t_s) - 1) / duration_s if duration_s else None,
        "mean_gyro_rad_s": recording.gyro_rad_s.mean(axis=0).tolist(),
        "mean_accel_m_s2": recording.accel_m_s2.mean(axis=0).tolist(),
        "warnings": list(recording.warnings),
    }


def scenario(path: Path, _: Progress) -> Summary:
    from cyberpilot.sim.scenario import load_scenario  # slow to import, and needed only here

    found = load_scenario(str(path.absolute()))  # a bare name could be taken for a built-in one
    return {
        "name": found.name,
        "mission": [step.model_dump(mode="json", exclude_unset=True) for step in found.mission],
        **_markers(found.markers),
        **{
            part: getattr(found, part).model_dump(mode="json")
            for part in ("rules", "arena", "sim", "settings")
        },
    }


def settings(path: Path, _: Progress) -> Summary:
    found = load_aircraft(path)
    steps = [step.model_dump(mode="json", exclude_unset=True) for step in found.mission]
    return {**found.model_dump(mode="json"), "mission": steps}


def log(path: Path, progress: Progress) -> Summary:
    reader = LogReader(path)
    verdicts = [message for message in reader.messages(None, progress) if type(message) is Verdict]
    return {
        "title": reader.header.title,
        "simulated": reader.header.simulated,
        "version": reader.provenance.format_version,
        "release": reader.provenance.release,
        "ending": reader.ending.value,
        "start_s": reader.start_s,
        "duration_s": reader.end_s - reader.start_s,
        "verdict": _verdict(verdicts[-1]) if verdicts else None,
        "topics": dict(sorted(reader.counts.items())),
        "camera": dataclasses.asdict(reader.header.camera),
        **_markers(reader.header.markers),
        "settings": reader.header.settings.model_dump(mode="json"),
        "ignored_settings": list(reader.provenance.ignored_settings),
        "warnings": [reader.caveat] if reader.caveat else [],
    }


def _markers(markers: MarkerMap) -> Summary:
    return {
        "family": markers.family,
        "markers": [
            {
                "id": tag.id,
                "position": tag.world_from_tag.position_m,
                "size_m": tag.size_m,
                "rotation": tag.world_from_tag.rotation,
            }
            for tag in markers.tags.values()
        ],
    }


def _verdict(verdict: Verdict) -> Summary:
    metrics = {
        name: value if value is not None and math.isfinite(value) else None
        for name, value in verdict.metrics.items()
    }
    return {"success": verdict.success, "reason": verdict.reason, "metrics": metrics}
