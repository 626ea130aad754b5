"""A camera's calibration as our TOML or another tool's YAML, whatever the file is called."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.errors import InputError, suggest
from cyberpilot.files.writing import write_text
from cyberpilot.formats import foreign_cameras
from cyberpilot.formats.preview import preview
from cyberpilot.geometry.camera import Camera, LensModel, StereoPair
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Image

KIND = "camera"
VERSION = 1
_COEFFICIENT_COUNTS = {"pinhole": (4, 5, 8, 12, 14), "fisheye": (4,)}  # OpenCV's models
# Where a file gives no size, its centre must be within this share of the picture from the middle.
_CENTRE_SLACK = 0.1
_SIDES = ("width", "height")
_LONGEST_SIDE = 100_000

Resolution = tuple[int, int]  # width and height

Side = Annotated[Whole, Field(ge=1, le=_LONGEST_SIDE)]
# The lower end catches a focal length typed in millimetres.
FocalLength = Annotated[Number, Field(ge=20, le=1e6)]
Model = Annotated[
    LensModel, BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
]


class CameraTable(Section):
    model: Model = "pinhole"
    width: Side
    height: Side
    fx: FocalLength
    fy: FocalLength
    cx: Number
    cy: Number
    distortion: tuple[Number, ...] = (0.0, 0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        counts = _COEFFICIENT_COUNTS[self.model]
        if len(self.distortion) not in counts:
            raise ValueError(
                f"'distortion' has {len(self.distortion)} numbers. "
                f"Give a {self.model} lens {' or '.join(map(str, counts))}"
            )
        if not (0 <= self.cx <= self.width and 0 <= self.cy <= self.height):
            raise ValueError(
                f"'cx' and 'cy' ({self.cx:g}, {self.cy:g}) lie outside the picture of "
                f"{self.width}x{self.height}. Give the size at which the camera was calibrated"
            )
        return self


@dataclass(frozen=True)
class CameraFile:
    """The cameras of one file, called cam0, cam1 and so on."""

    path: Path
    names: tuple[str, ...]
    chosen: str
    _own: dict[str, Any]
    _foreign: foreign_cameras.ForeignCalibration | None = None

    @property
    def format(self) -> str:
        return self._foreign.tool if self._foreign else "cyberpilot"

    @property
    def warnings(self) -> list[str]:
        """About the cameras that have been read so far."""
        return list(dict.fromkeys(self._foreign.warnings)) if self._foreign else []

    def lacks_size(self, name: str) -> bool:
        return self._foreign is not None and self._table(name).keys().isdisjoint(_SIDES)

    def values(self, name: str) -> dict[str, Any]:
        """A camera's fields, with None for a size that the file does not give."""
        if not self.lacks_size(name):
            return self._checked(name, {})
        return self._checked(name, dict.fromkeys(_SIDES, _LONGEST_SIDE)) | dict.fromkeys(_SIDES)

    def camera(self, name: str, size_px: Resolution | None = None) -> Camera:
        """`size_px` is that of the pictures in hand, and serves only if the file gives none."""
        values = self.values(name)
        if values["width"] is not None:
            return Camera(**values)
        fix = "Add the lines 'image_width: W' and 'image_height: H' for the calibration's pictures."
        if size_px is None:
            raise InputError(f"{self._place(name)}: the picture's size is not in the file. {fix}")
        (width, height), cx, cy = size_px, values["cx"], values["cy"]
        if max(abs(cx / width - 0.5), abs(cy / height - 0.5)) > _CENTRE_SLACK:
            raise InputError(
                f"{self._place(name)}: the picture's size is not in the file, and its centre "
                f"({cx:.0f}, {cy:.0f}) does not suit {width}x{height}. {fix}"
            )
        return Camera(**self._checked(name, {"width": width, "height": height}))

    def right_from_left(self, left: str, right: str) -> Pose | None:
        return self._foreign.right_from_left(left, right) if self._foreign else None

    def remarks(self, size_px: Resolution | None) -> list[str]:
        """What was assumed in reading the chosen camera."""
        found = []
        if len(self.names) > 1:
            others = " or ".join(f"#{name}" for name in self.names if name != self.chosen)
            found.append(f"using {self.chosen}; end the file's name with {others} for another")
        if size_px and self.lacks_size(self.chosen):
            found.append("the picture's size is not in the file; using {}x{}".format(*size_px))
        return [f"{self.path}: {remark}" for remark in found + self.warnings]

    def _table(self, name: str) -> dict[str, Any]:
        return self._foreign.lens(name) if self._foreign else self._own

    def _checked(self, name: str, size: dict[str, int]) -> dict[str, Any]:
        return check(CameraTable, self._table(name) | size, self._place(name)).model_dump()

    def _place(self, name: str) -> str:
        return f"{self.path}, {name}" if len(self.names) > 1 else str(self.path)


def split_choice(path: Path) -> tuple[Path, str | None]:
    """`rig.yaml#cam1` as the file and the camera, unless a file has that very name."""
    name, _, choice = path.name.rpartition("#")
    if name.strip(".") and choice and not os.path.lexists(path):
        return path.with_name(name), choice
    return path, None


def open_camera_file(path: Path) -> CameraFile:
    path, choice = split_choice(path)
    text = preview(path)
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: XML is not read. Have OpenCV save it under a .yml name.")
    table, foreign = {}, None
    if foreign_cameras.is_yaml(text):
        foreign = foreign_cameras.parse(text, str(path))
    else:
        table = read_table(path)
        pop_format(table, KIND, VERSION, str(path))
    names = tuple(foreign.cameras) if foreign else ("cam0",)
    if choice and choice.lower() not in names:
        raise InputError(f"{path}: it has no camera {choice!r:.40}. {suggest('', names)}")
    return CameraFile(path, names, (choice or names[0]).lower(), table, foreign)


def read_camera(path: Path, size_px: Resolution | None = None) -> Camera:
    """The first camera, or that of `FILE#cam1`. `size_px` serves if the file gives no size."""
    file = open_camera_file(path)
    return file.camera(file.chosen, size_px)


def read_stereo_pair(path: Path, size_px: Resolution | None = None) -> StereoPair:
    """The first camera, or that of `FILE#cam2`, and the next."""
    file = open_camera_file(path)
    left, *others = file.names[file.names.index(file.chosen) :]
    if not others:
        raise InputError(
            f"{file.path}: no camera follows {left}. Name a Kalibr or OpenCV stereo calibration."
        )
    right = others[0]
    if (right_from_left := file.right_from_left(left, right)) is None:
        raise InputError(
            f"{file.path}: it does not say where {right} stands from {left}. Add Kalibr's "
            "T_cn_cnm1, or R and T from OpenCV's extrinsics, in metres."
        )
    return StereoPair(file.camera(left, size_px), file.camera(right, size_px), right_from_left)


def write_camera(path: Path, camera: Camera, note: str = "") -> None:
    """`note` becomes a comment at the top. A camera that would not read back is refused."""
    values = {key: getattr(camera, key) for key in CameraTable.model_fields}
    table = check(CameraTable, values, f"the camera for {path}").model_dump(mode="json")
    comments = ["# " + "".join(filter(str.isprintable, line)) for line in note.splitlines()]
    entries = {"kind": KIND, "version": VERSION, **table}
    settings = [f"{key} = {value!r}".replace("'", '"') for key, value in entries.items()]
    write_text(path, "\n".join(comments + settings) + "\n")


def check_resolution(camera: Camera, camera_name: object, image: Image, image_name: object) -> None:
    """A calibration is never rescaled: another size is often another crop of the sensor."""
    height, width = image.shape[:2]
    if (width, height) != (camera.width, camera.height):
        raise InputError(
            f"{image_name} is {width}x{height}, but {camera_name} is a calibration for "
            f"{camera.width}x{camera.height}. Calibrate at {width}x{height}, or take pictures at "
            f"{camera.width}x{camera.height}."
        )
