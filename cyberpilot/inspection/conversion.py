"""Writing a calibration or marker map again in another format."""

import re
from dataclasses import dataclass
from pathlib import Path

from cyberpilot.errors import InputError, choose
from cyberpilot.files.writing import refuse_overwrite
from cyberpilot.formats.camera_file import Resolution, open_camera_file, split_choice, write_camera
from cyberpilot.formats.marker_map_file import (
    check_tag_size,
    read_foreign_map,
    read_marker_map,
    write_marker_map,
)
from cyberpilot.formats.ros_camera_info import write_camera_info
from cyberpilot.inspection.recognisers import kind_of


@dataclass(frozen=True, slots=True)
class Converted:
    kind: str
    format: str
    notes: list[str]


def convert_file(
    source: Path,
    out: Path,
    to: str | None = None,
    size_m: float | None = None,
    family: str | None = None,
    resolution: str | None = None,
) -> Converted:
    """Without `to`, a camera becomes ROS's under a YAML name, and anything else ours."""
    to = None if to is None else choose("--to", to, ("cyberpilot", "ros"))
    kind = kind_of(source)
    refuse_overwrite(out, split_choice(source)[0])
    if kind == "camera":
        if size_m is not None or family is not None:
            raise InputError(f"{source}: this is a camera. Leave out --size and --family.")
        to = to or ("ros" if out.suffix.lower() in (".yaml", ".yml") else "cyberpilot")
        return Converted(kind, to, _camera(source, out, to, _parse_resolution(resolution)))
    if kind == "marker-map":
        if to == "ros" or resolution is not None:
            raise InputError(f"{source}: this is a marker map. Leave out --to and --resolution.")
        return Converted(kind, "cyberpilot", _marker_map(source, out, size_m, family))
    raise InputError(f"{source}: its kind is '{kind}'. Name a calibration or a marker map.")


def _camera(source: Path, out: Path, to: str, size_px: Resolution | None) -> list[str]:
    file = open_camera_file(source)
    if size_px is None and file.lacks_size(file.chosen):
        raise InputError(f"{source}: the picture's size is not in the file. Give --resolution WxH.")
    camera = file.camera(file.chosen, size_px)
    if size_px not in (None, (camera.width, camera.height)):
        raise InputError(
            f"{source}: made for {camera.width}x{camera.height}, and a calibration is never "
            "rescaled. Leave out --resolution."
        )
    if to == "ros":
        write_camera_info(out, camera)
    else:
        write_camera(out, camera, f"From {source.name}")
    return file.remarks(size_px)


def _marker_map(source: Path, out: Path, size_m: float | None, family: str | None) -> list[str]:
    if size_m is not None:
        check_tag_size(size_m)
    marker_map = read_marker_map(source, size_m=size_m, family=family)
    write_marker_map(out, marker_map)
    if family is None and read_foreign_map(source):
        return [f"{source}: the family is not in the file; using {marker_map.family}"]
    return []


def _parse_resolution(text: str | None) -> Resolution | None:
    if text is None:
        return None
    if sides := re.fullmatch(r"([1-9][0-9]{0,4}) *[x×] *([1-9][0-9]{0,4})", text.strip().lower()):
        return int(sides[1]), int(sides[2])
    raise InputError(f"--resolution cannot be {text!r:.40}. Write it as 640x480.")
