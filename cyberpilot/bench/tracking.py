"""The tracker over a real sequence with no IMU and no map, beside a full search of each frame."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from cyberpilot.bench.campaign import Report
from cyberpilot.bench.expectations import read_expected
from cyberpilot.bench.tags import Expected
from cyberpilot.config.settings import VisionSettings
from cyberpilot.config.tag_families import canonical_family
from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Frame, Marker
from cyberpilot.vision.tracker import TagTracker

_SEQUENCE = Path("sequences", "picam_tag_room")
_REFERENCE = "detections.json"
_FRAME_S = 1 / 30  # the frames have no times; only their evenness matters
_SAME_PLACE_SIDES = 0.25


def measure(data: Path, report: Report = lambda share: None) -> dict[str, object]:
    """A tag is wrong if the reference has another id at its place, or its id at another place."""
    folder = data / _SEQUENCE
    reference = dict(sorted(read_expected(folder, dict[str, Expected], _REFERENCE).items()))
    families = {canonical_family(entry.family) for entry in reference.values()}
    entries = list(reference.values())
    total = sum(len(entry.ids) for entry in entries)
    if len(families) != 1 or not total or any(entry.corners is None for entry in entries):
        raise InputError(
            f"{folder / _REFERENCE}: it needs tags of one family, with corners. Mend the entries."
        )
    markers = MarkerMap(families.pop(), {})
    seen: dict[bool, list[tuple[Marker, ...]]] = {True: [], False: []}
    cpu_ms = dict.fromkeys(seen, 0.0)
    with (
        closing(TagTracker(markers, None, VisionSettings())) as tracker,
        closing(TagTracker(markers, None, VisionSettings(tracking=False))) as searcher,
    ):
        for index, name in enumerate(reference):
            report(index / len(reference))
            frame = Frame(index * _FRAME_S, read_image(folder / name))
            for tracking, method in ((True, tracker), (False, searcher)):
                start_s = time.process_time()
                seen[tracking].append(method.track(frame))
                cpu_ms[tracking] += 1000 * (time.process_time() - start_s) / len(reference)

    kept, searched = (
        [_matched(found, entry) for found, entry in zip(seen[tracking], entries, strict=True)]
        for tracking in (True, False)
    )
    wrong: list[str] = []
    unlisted: list[str] = []
    for (name, entry), found in zip(reference.items(), seen[True], strict=True):
        for marker in found:
            there = _ids_at(marker, entry)
            if marker.id not in there:
                contradicted = there or marker.id in entry.ids
                (wrong if contradicted else unlisted).append(f"{name}: {marker.id}")
    gaps = list(_gaps(kept, entries))
    return {
        "ours": 100 * sum(map(len, kept)) / total,
        "baseline": 100 * sum(map(len, searched)) / total,
        "unit": "% of the reference's detections kept",
        "baseline_name": "the full search of every frame, with the same settings",
        "frames": len(entries),
        "reference_detections": total,
        "wrong_tags": wrong,
        "not_in_reference": unlisted,
        "found_again": len(gaps),
        "median_frames_lost": float(np.median(gaps or [0])),
        "most_frames_lost": max(gaps, default=0),
        "ids_never_found": sorted({i for entry in entries for i in entry.ids}.difference(*kept)),
        "cpu_ms": cpu_ms[True],
        "baseline_cpu_ms": cpu_ms[False],
        "passed": not wrong,
    }


def _ids_at(marker: Marker, entry: Expected) -> list[int]:
    corners = np.array(marker.corners_px)
    reach_px = _SAME_PLACE_SIDES * np.linalg.norm(corners[1] - corners[0])
    return [
        tag_id
        for tag_id, listed in zip(entry.ids, entry.corners or (), strict=True)
        if np.linalg.norm(np.mean(listed, axis=0) - corners.mean(axis=0)) < reach_px
    ]


def _matched(found: Sequence[Marker], entry: Expected) -> set[int]:
    return {marker.id for marker in found if marker.id in _ids_at(marker, entry)}


def _gaps(kept: Sequence[set[int]], entries: Sequence[Expected]) -> Iterator[int]:
    """For each tag that was lost and found again, the frames between in which it was in view."""
    missed: dict[int, int] = {}
    for ids, entry in zip(kept, entries, strict=True):
        for tag_id in entry.ids:
            if tag_id in ids:
                if missed.get(tag_id):
                    yield missed[tag_id]
                missed[tag_id] = 0
            elif tag_id in missed:
                missed[tag_id] += 1
