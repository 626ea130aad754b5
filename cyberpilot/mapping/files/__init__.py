"""Maps in files, told apart by what they hold."""

import contextlib
from pathlib import Path
from typing import Literal

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, decode, read_bytes, too_large, unreadable
from cyberpilot.mapping.files import movingai, octomap, ros, saved
from cyberpilot.mapping.occupancy import Occupancy

MapFormat = Literal["cyberpilot", "octomap", "ros", "movingai-2d", "movingai-3d"]

LIMIT_BYTES = 120 * MEGABYTE
HEAD_BYTES = 8192


def recognise(source: Path | bytes) -> MapFormat | None:
    """The format of a map, from its path or its first bytes. None for any other file."""
    head = _head(source) if isinstance(source, Path) else source[:HEAD_BYTES]
    if head.startswith(saved.MAGIC[:4]):
        return "cyberpilot"
    if head.startswith(octomap.MAGIC):
        return "octomap"
    text = _text(head)
    if movingai.STARTS_2D.match(text):
        return "movingai-2d"
    if movingai.STARTS_3D.match(text):
        return "movingai-3d"
    return "ros" if ros.fits(text) else None


def read_map(path: Path) -> Occupancy:
    with contextlib.suppress(OSError):  # reading will say why
        if path.stat().st_size > LIMIT_BYTES:
            raise too_large(path, LIMIT_BYTES)
    data = read_bytes(path, LIMIT_BYTES)
    match recognise(data):
        case "cyberpilot":
            return saved.parse(data, path).voxels.occupancy()
        case "octomap":
            return octomap.parse(data, path)
        case "movingai-2d":
            return movingai.read_2d(decode(data, path), path)
        case "movingai-3d":
            return movingai.read_3d(decode(data, path), path)
        case "ros":
            return ros.read(decode(data, path), path)
    if data.startswith((b"P2", b"P5", b"\x89PNG")):
        raise InputError(f"{path}: a picture has no scale. Name the ROS map's YAML file instead.")
    raise InputError(
        f"{path}: not a map, or one cut short in its header. Use a map that cyberpilot saved, a "
        "ROS map's YAML file, an OctoMap .bt, or a Moving AI .map or .3dmap."
    )


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None


def _text(head: bytes) -> str:
    for spare in range(4):  # the cut may have split a character
        with contextlib.suppress(InputError):
            return decode(head[: len(head) - spare], Path())
    return ""
