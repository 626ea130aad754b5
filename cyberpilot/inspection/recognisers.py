"""Every kind of file that the product accepts. A new format is one more entry in the table."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.errors import InputError, suggest
from cyberpilot.files.csv_table import HEADER_WITHIN_LINES
from cyberpilot.flightlog.container import MAGIC
from cyberpilot.formats import foreign_cameras, foreign_maps, qgc_plan
from cyberpilot.formats.camera_file import split_choice
from cyberpilot.formats.imu_csv import IMU_COLUMNS
from cyberpilot.formats.nmea import looks_like_nmea
from cyberpilot.inspection import summaries
from cyberpilot.inspection.opening import Opening, read_opening
from cyberpilot.inspection.summaries import Progress, Summary

# JPEG, PNG, BMP, TIFF, WebP and the portable maps.
_IMAGE_MAGIC = re.compile(
    rb"\xff\xd8\xff|\x89PNG|BM....\0\0|II[*+]\0|MM\0[*+]|RIFF....WEBP|P[1-6f]\s+[#\d]", re.DOTALL
)
_NMEA_HEAD = 20_000
# A scenario has a mission and the pilot's settings too, but must have tags besides.
_SCENARIO_ONLY = ("sim", "arena", "rules", "markers", "marker_file", "game")


@dataclass(frozen=True, slots=True)
class Recogniser:
    kind: str
    fits: Callable[[Opening], bool]
    summarise: Callable[[Path, Progress], Summary]


def _toml_with(*names: str) -> Callable[[Opening], bool]:
    return lambda opening: not opening.toml_names.isdisjoint(names)


def _has_imu_header(opening: Opening) -> bool:
    """Two of the columns are enough, so that the reader can name the missing ones."""
    lines = opening.text.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]
    named = (set(re.findall(r"\w+", line)).intersection(IMU_COLUMNS) for line in lines)
    return opening.data.startswith(b"\x1f\x8b") or any(len(names) >= 2 for names in named)


def _is_marker_map(opening: Opening) -> bool:
    """An IMU recording whose header is a comment has bare rows of numbers, as Clover's map has."""
    is_foreign = foreign_maps.fits(opening.text) and not _has_imu_header(opening)
    return is_foreign or _toml_with("tags", "grids", "family")(opening)


def _is_map(opening: Opening) -> bool:
    from cyberpilot.mapping.files import recognise  # slow to import

    return recognise(opening.data) is not None


def _is_nmea(opening: Opening) -> bool:
    """A capture may hold a receiver's binary messages, and then is not text."""
    return looks_like_nmea(
        opening.text[:_NMEA_HEAD].upper() or opening.data[:_NMEA_HEAD].decode("latin-1")
    )


def _is_camera(opening: Opening) -> bool:
    is_ours = _toml_with("fx", "fy", "cx", "cy", "distortion")(opening)
    return is_ours or (foreign_cameras.fits(opening.text) and not _has_imu_header(opening))


# The first that fits is taken, unless the file names its own kind.
RECOGNISERS = (
    Recogniser("log", lambda opening: opening.data.startswith(MAGIC), summaries.log),
    Recogniser("image", lambda opening: bool(_IMAGE_MAGIC.match(opening.data)), summaries.image),
    Recogniser("map", _is_map, summaries.obstacle_map),
    Recogniser("arena", _toml_with("contest"), summaries.arena),
    Recogniser("colour", _toml_with("hue_deg"), summaries.colour),
    Recogniser("fleet-key", _toml_with("key"), summaries.fleet_key),
    Recogniser("scenario", _toml_with(*_SCENARIO_ONLY), summaries.scenario),
    Recogniser("settings", _toml_with(*Aircraft.model_fields), summaries.settings),
    Recogniser("marker-map", _is_marker_map, summaries.marker_map),
    Recogniser("mission", lambda opening: qgc_plan.fits(opening.text), summaries.mission),
    Recogniser("camera", _is_camera, summaries.camera),
    Recogniser("imu", _has_imu_header, summaries.imu),
    Recogniser("nmea", _is_nmea, summaries.nmea),
)


def inspect_file(path: Path, progress: Progress = lambda share: None) -> Summary:
    """What the file's own reader makes of it. The file's name plays no part."""
    recogniser = _recogniser_of(path)
    return {"kind": recogniser.kind, **recogniser.summarise(path, progress)}


def kind_of(path: Path) -> str:
    return _recogniser_of(path).kind


def _recogniser_of(path: Path) -> Recogniser:
    file, _ = split_choice(path)
    return _recognise(read_opening(file), file)


def _recognise(opening: Opening, path: Path) -> Recogniser:
    by_kind = {recogniser.kind: recogniser for recogniser in RECOGNISERS}
    if opening.toml_kind in by_kind:
        return by_kind[opening.toml_kind]
    if opening.toml_kind:
        kind = opening.toml_kind[:40]
        raise InputError(f"{path}: 'kind' cannot be '{kind}'. {suggest(kind, by_kind)}")
    for recogniser in RECOGNISERS:
        if recogniser.fits(opening):
            return recogniser
    if not opening.data:
        raise InputError(f"{path}: the file is empty. Check that it was saved or copied whole.")
    raise InputError(
        f"{path}: not a kind of file that cyberpilot reads ({', '.join(by_kind)}). If it is TOML, "
        f'name its kind on the first line, as in kind = "camera"; if it is an IMU recording, name '
        f"its columns {','.join(IMU_COLUMNS)}."
    )
