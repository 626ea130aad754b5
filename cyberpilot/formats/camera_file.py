"""A camera's calibration as TOML, whatever the file is called."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from cyberpilot.config.section import Number, Section, Whole, check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.errors import InputError
from cyberpilot.files.writing import write_text
from cyberpilot.geometry.camera import Camera, LensModel
from cyberpilot.messages import Image

KIND = "camera"
VERSION = 1
_COEFFICIENT_COUNTS = {"pinhole": (4, 5, 8, 12, 14), "fisheye": (4,)}  # OpenCV's models

Side = Annotated[Whole, Field(ge=1, le=100_000)]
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


def read_camera(path: Path) -> Camera:
    table = read_table(path)
    pop_format(table, KIND, VERSION, str(path))
    return Camera(**check(CameraTable, table, str(path)).model_dump())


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
