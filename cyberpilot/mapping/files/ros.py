"""ROS map_server's maps: a YAML file and the picture that it names."""

import io
import math
import re
import warnings
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal, Self

import numpy as np
import PIL.Image
from numba import njit
from numpy.typing import NDArray
from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Section, Share, check
from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_bytes
from cyberpilot.formats.image import SIZE_LIMIT_BYTES
from cyberpilot.formats.yaml_text import load_yaml
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.cells import Bytes
from cyberpilot.mapping.occupancy import LIMIT_CELLS, Occupancy, check_size

_KEY = re.compile(
    r"""(?:^|[{,])[ \t]*+["']?(image|resolution|origin|\w+_thresh)["']?[ \t]*:""", re.M | re.I
)
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF")
_FREE, _UNKNOWN, _BLOCKED = 0, 1, 2  # where cells overlap, the highest counts
_SQUARE_RAD = 1e-5  # a yaw this near a right angle is one, written with few digits
_Place = Annotated[Number, Field(ge=-1e8, le=1e8)]


class _Description(Section):
    image: Annotated[str, Field(pattern=r"^[^\x00]+$")]
    resolution: Annotated[Number, Field(ge=1e-4, le=1e4)]
    origin: tuple[_Place, _Place, _Place]  # x, y and yaw of the picture's lower left corner
    negate: bool
    occupied_thresh: Share
    free_thresh: Share
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.free_thresh > self.occupied_thresh:
            raise ValueError("free_thresh is above occupied_thresh. Swap them")
        if self.mode == "raw" and self.negate:
            raise ValueError("ROS 1 and 2 differ on a negated raw map. Set negate to 0")
        return self


def fits(text: str) -> bool:
    """Two of the keys are enough, so that the reader can name the missing ones."""
    keys = {key.lower() for key in _KEY.findall(text)}
    return len(keys) >= 2


def read(text: str, path: Path) -> Occupancy:
    loaded = load_yaml(text, str(path))
    if not isinstance(loaded, dict):
        raise InputError(f"{path}: not a ROS map. It needs lines like 'resolution: 0.05'.")
    table = {str(key).lower(): value for key, value in loaded.items()}
    wanted = {key: table[key] for key in _Description.model_fields if key in table}
    described = check(_Description, wanted, str(path))
    picture = _picture_path(described.image, path)
    states = np.ascontiguousarray(_states(picture, described)[::-1].T)  # its top row is highest y
    (x, y, yaw_rad), cell_m = described.origin, described.resolution
    if yaw_rad:
        states, (left, bottom) = _turned(states, yaw_rad, path)
        x, y = x + left * cell_m, y + bottom * cell_m
    grid = Grid((x, y, -cell_m / 2), cell_m, (states.shape[0], states.shape[1], 1))
    return Occupancy(grid, states[:, :, None] == _BLOCKED, states[:, :, None] != _UNKNOWN)


def _picture_path(name: str, path: Path) -> Path:
    """map_saver often writes a full path, which is wrong once the two files have been copied."""
    for candidate in (path.parent / name, path.parent / PureWindowsPath(name).name):
        try:
            if candidate.is_file():
                return candidate
        except OSError:
            continue
    raise InputError(f"{path}: its image {name!r:.200} is missing. Put it beside this file.")


def _states(path: Path, described: _Description) -> Bytes:
    sums, white, clear = _pixels(path)
    level = np.arange(white + 1) / white
    if described.mode == "raw":
        percent = np.rint(level * 255)
        chance = np.where(percent <= 100, percent / 100, np.nan)
    else:
        chance = level if described.negate else (white - np.arange(white + 1)) / white
    by_level = np.full(white + 1, _UNKNOWN, np.uint8)
    by_level[chance < described.free_thresh] = _FREE
    by_level[chance > described.occupied_thresh] = _BLOCKED
    states: Bytes = by_level[sums]
    states[clear] = _UNKNOWN
    return states


def _pixels(path: Path) -> tuple[NDArray[np.integer], int, NDArray[np.bool_]]:
    """The sum of each pixel's colours, that of white, and which pixels are not opaque."""
    data = read_bytes(path, SIZE_LIMIT_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # about its size, which is checked here
            picture: PIL.Image.Image = PIL.Image.open(io.BytesIO(data), formats=_FORMATS)
            check_size((picture.width, picture.height, 1), path)
            picture.verify()
            picture = PIL.Image.open(io.BytesIO(data), formats=_FORMATS)
            clear = np.zeros((picture.height, picture.width), dtype=bool)
            if picture.mode.startswith("I"):
                return np.asarray(picture).clip(0, 65535), 65535, clear
            if picture.mode in ("1", "L") and "transparency" not in picture.info:
                return np.asarray(picture.convert("L")), 255, clear
            colours = np.asarray(picture.convert("RGBA"))
    except InputError:
        raise
    except PIL.Image.DecompressionBombError:
        raise InputError(
            f"{path}: more than the limit of {LIMIT_CELLS // 10**6} million cells. "
            "Crop the map, or use larger cells."
        ) from None
    except Exception:  # the decoders raise many kinds of error for a bad file
        raise InputError(
            f"{path}: the map's picture is cut short or damaged. Copy it again, as PGM or PNG."
        ) from None
    return colours[:, :, :3].sum(axis=2, dtype=np.uint16), 3 * 255, colours[:, :, 3] < 255


def _turned(states: Bytes, yaw_rad: float, path: Path) -> tuple[Bytes, tuple[float, float]]:
    """The cells squared to the map's axes, and their least corner in cells from the origin."""
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    if abs(cos * sin) < _SQUARE_RAD:
        cos, sin = float(round(cos)), float(round(sin))
    corners = [(x, y) for x in (0, states.shape[0]) for y in (0, states.shape[1])]
    xs, ys = zip(*((x * cos - y * sin, x * sin + y * cos) for x, y in corners), strict=True)
    shape = (math.ceil(max(xs) - min(xs)), math.ceil(max(ys) - min(ys)))
    check_size((*shape, 1), f"{path}, turned by its yaw")
    squared = np.zeros(shape, np.uint8)
    _overlay(states, cos, sin, min(xs), min(ys), squared)
    return squared, (min(xs), min(ys))


@njit(cache=True, nogil=True)
def _overlay(states: Bytes, cos: float, sin: float, left: float, bottom: float, out: Bytes) -> None:
    """Each new cell takes the worst of the old ones that it overlaps, so no thin wall leaks."""
    reach = (1 + abs(cos) + abs(sin)) / 2 - 1e-6  # between the centres of cells that just touch
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            x, y = left + i + 0.5, bottom + j + 0.5
            u, v = x * cos + y * sin - 0.5, y * cos - x * sin - 0.5
            for a in range(math.ceil(u - reach), math.floor(u + reach) + 1):
                for b in range(math.ceil(v - reach), math.floor(v + reach) + 1):
                    du, dv = a - u, b - v
                    if abs(du * cos - dv * sin) < reach and abs(du * sin + dv * cos) < reach:
                        inside = 0 <= a < states.shape[0] and 0 <= b < states.shape[1]
                        out[i, j] = max(out[i, j], states[a, b] if inside else _UNKNOWN)
