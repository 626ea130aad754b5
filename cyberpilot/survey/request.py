"""From what the user types to a finished survey."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.calibration.printables import parse_ids
from cyberpilot.config.tag_families import ID_COUNTS, canonical_family
from cyberpilot.errors import InputError
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Header
from cyberpilot.formats.camera_file import open_camera_file
from cyberpilot.formats.marker_map_file import check_tag_size
from cyberpilot.geometry.camera import Camera
from cyberpilot.survey.footage import Footage, Report, tags_named
from cyberpilot.survey.level import Hints
from cyberpilot.survey.results import Survey
from cyberpilot.survey.solve import solve
from cyberpilot.survey.sources import Source, add_sources, picture_size_px

_FINDING_SHARE = 0.8  # of the time
_HIGHEST_ORIGIN_M = 100.0


@dataclass(frozen=True, slots=True)
class Request:
    """The command's options. A flight log supplies the camera, the family and mapped sizes."""

    camera_file: Path | None = None
    family: str | None = None
    size_m: float | None = None
    sizes: Sequence[str] = ()
    floor: str | None = None
    walls: str | None = None
    ceiling: str | None = None
    origin: int | None = None
    origin_height_m: float | None = None


def run_survey(sources: Sequence[Source], request: Request, report: Report) -> Survey:
    """Every option is checked before the long search for tags."""
    headers = [LogReader(source.path).header for source in sources if source.kind == "log"]
    logged = headers[0].markers if headers else None
    family = canonical_family(request.family or (logged.family if logged else "tag36h11"))
    hints, sizes_m = _hints(request, family), _sizes_m(request.sizes, family)
    if request.size_m is not None:
        check_tag_size(request.size_m)
    elif logged and logged.family == family:
        sizes_m = {tag.id: tag.size_m for tag in logged.tags.values()} | sizes_m
    elif not sizes_m:
        raise InputError("give the tags' edge in metres, as in --size 0.16. It sets the scale.")
    camera, remarks = _camera(sources, request.camera_file, headers)
    footage = Footage(camera, family, warnings=remarks)
    add_sources(footage, sources, lambda share: report(_FINDING_SHARE * share))
    unsized = sorted({tag_id for shot in footage.shots for tag_id in shot.ids} - sizes_m.keys())
    if request.size_m is not None:
        sizes_m |= dict.fromkeys(unsized, request.size_m)
    elif unsized:
        raise InputError(
            f"no size is known for {tags_named(unsized)}. Give it in metres, as in "
            f"--sizes {unsized[0]}=0.16, or for all tags with --size."
        )
    return solve(
        footage, sizes_m, hints, lambda s: report(_FINDING_SHARE + (1 - _FINDING_SHARE) * s)
    )


def _camera(
    sources: Sequence[Source], file: Path | None, headers: Sequence[Header]
) -> tuple[Camera, list[str]]:
    if file is not None:
        opened = open_camera_file(file)
        size_px = picture_size_px(sources[0]) if opened.lacks_size(opened.chosen) else None
        camera, remarks = opened.camera(opened.chosen, size_px), opened.remarks(size_px)
    elif len(headers) == len(sources) and len({header.camera for header in headers}) == 1:
        camera, remarks = headers[0].camera, []
    else:
        raise InputError(
            "give the one camera that took all the pictures, with --camera FILE. "
            "`cyberpilot calibrate camera` writes that file."
        )
    logs = (source for source in sources if source.kind == "log")
    for log, header in zip(logs, headers, strict=True):
        if (size_px := (header.camera.width, header.camera.height)) != (
            camera.width,
            camera.height,
        ):
            raise InputError(
                f"{log.path} was filmed at {size_px[0]}x{size_px[1]}, but {file} is a calibration "
                f"for {camera.width}x{camera.height}. Leave out --camera to use the log's own."
            )
    return camera, remarks


def _ids(option: str, text: str, family: str) -> frozenset[int]:
    if text.strip().lower() == "all":
        return frozenset(range(ID_COUNTS[family]))
    try:
        return frozenset(parse_ids(text, family))
    except InputError:
        raise InputError(
            f"{option} cannot have the ids {text!r:.60}. Write ids and ranges from 0 to "
            f"{ID_COUNTS[family] - 1}, as in 0-3,7."
        ) from None


def _hints(request: Request, family: str) -> Hints:
    said = {"--floor": request.floor, "--walls": request.walls, "--ceiling": request.ceiling}
    on = {
        name: frozenset() if text is None else _ids(name, text, family)
        for name, text in said.items()
    }
    for first, second in itertools.combinations(on, 2):
        if both := sorted(on[first] & on[second]):
            raise InputError(
                f"{first} and {second} both name {tags_named(both)}. Keep each in one."
            )
    height_m = request.origin_height_m
    if height_m is not None and (request.origin is None or not abs(height_m) <= _HIGHEST_ORIGIN_M):
        raise InputError(
            "--origin-height needs --origin ID, and that tag's height in metres, up to "
            f"{_HIGHEST_ORIGIN_M:g}: as in --origin 0 --origin-height 1.5."
        )
    return Hints(on["--floor"], on["--walls"], on["--ceiling"], request.origin, height_m)


def _sizes_m(entries: Sequence[str], family: str) -> dict[int, float]:
    sizes_m: dict[int, float] = {}
    for entry in entries:
        ids, _, number = entry.partition("=")
        try:
            check_tag_size(size_m := float(number))
        except (ValueError, InputError):
            raise InputError(
                f"--sizes cannot be {entry!r:.60}. Write ids and their edge in metres, as in "
                "--sizes 100-103=0.04, and repeat the option for each size."
            ) from None
        for tag_id in sorted(_ids("--sizes", ids, family)):
            if not math.isclose(sizes_m.setdefault(tag_id, size_m), size_m):
                raise InputError(f"--sizes gives tag {tag_id} two sizes. Keep one.")
    return sizes_m
