"""What each reader makes of its kind of file, as plain values that JSON can hold."""

import dataclasses
import hashlib
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.colour import read_colour
from cyberpilot.config.contests import read_arena
from cyberpilot.config.tag_families import ID_COUNTS
from cyberpilot.fleet.key import read_key
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Verdict
from cyberpilot.formats.camera_file import open_camera_file
from cyberpilot.formats.foreign_maps import ListedTag
from cyberpilot.formats.image import read_image
from cyberpilot.formats.imu_csv import read_imu_csv
from cyberpilot.formats.marker_map_file import read_foreign_map, read_marker_map
from cyberpilot.formats.nmea import read_nmea_file
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap

Summary = dict[str, object]
Progress = Callable[[float], None]


def camera(path: Path, _: Progress) -> Summary:
    file = open_camera_file(path)
    found = file.values(file.chosen)
    if file.format == "cyberpilot":
        return found
    found["format"] = file.format
    if len(file.names) > 1:
        found["cameras"] = [{"name": name, **file.values(name)} for name in file.names]
        if pose := file.right_from_left(*file.names[:2]):
            found["right_from_left"] = dataclasses.asdict(pose)
    unsized = ["the picture's size is not in the file"] if found["width"] is None else []
    return {**found, "warnings": unsized + file.warnings}


def marker_map(path: Path, _: Progress) -> Summary:
    foreign = read_foreign_map(path)
    if foreign is None:
        return _markers(read_marker_map(path))
    family = foreign.usual_family
    warnings = [f"the family is not in the file: {family} is used unless another is given"]
    if (last_id := foreign.tags[-1].id) >= ID_COUNTS[family]:
        warnings.append(f"{family} has no id {last_id}, so another family must be given")
    if foreign.tags[0].size_m is None:
        warnings.append("the tag size is not in the file, and must be given before it is used")
    markers = [_marker(tag) for tag in foreign.tags]
    return {"format": foreign.tool, "family": family, "markers": markers, "warnings": warnings}


def mission(path: Path, _: Progress) -> Summary:
    from cyberpilot.formats.mission_file import read_mission_file  # slow to import

    found = read_mission_file(path)
    return {
        "format": found.format,
        "origin": found.origin,
        "mission": [step.model_dump(mode="json", exclude_unset=True) for step in found.steps],
        "fence_m": found.fence_m,
        "warnings": list(found.warnings),
    }


def obstacle_map(path: Path, _: Progress) -> Summary:
    from cyberpilot.mapping.files import read_map, recognise, saved  # slow to import

    found, written_by = read_map(path), recognise(path)
    summary: Summary = {"format": written_by, **dataclasses.asdict(found.grid)}
    summary |= {
        "blocked_cells": int(found.blocked.sum()),
        "unknown_cells": int((~found.known).sum()),
    }
    if written_by == "cyberpilot":
        ours = saved.load_map(path)
        summary |= {"arena": ours.arena, "notes": ours.notes}
    return summary


def arena(path: Path, _: Progress) -> Summary:
    return read_arena(path).model_dump(mode="json")


def colour(path: Path, _: Progress) -> Summary:
    return read_colour(path).model_dump(mode="json")


def fleet_key(path: Path, _: Progress) -> Summary:
    """Enough to compare two vehicles' keys, without showing them."""
    return {"fingerprint": hashlib.sha256(read_key(path)).hexdigest()[:8]}


def nmea(path: Path, _: Progress) -> Summary:
    found = read_nmea_file(path)
    ends = {"first": found.fixes[0].place, "last": found.fixes[-1].place} if found.fixes else {}
    return {"fixes": len(found.fixes), **dataclasses.asdict(found.counts), **ends}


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
    return {"family": markers.family, "markers": [_marker(tag) for tag in markers.tags.values()]}


def _marker(tag: MappedTag | ListedTag) -> Summary:
    return {
        "id": tag.id,
        "position": tag.world_from_tag.position_m,
        "size_m": tag.size_m,
        "rotation": tag.world_from_tag.rotation,
    }


def _verdict(verdict: Verdict) -> Summary:
    metrics = {
        name: value if value is not None and math.isfinite(value) else None
        for name, value in verdict.metrics.items()
    }
    return {"success": verdict.success, "reason": verdict.reason, "metrics": metrics}
