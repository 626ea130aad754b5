"""Calibrations by ROS, OpenCV and Kalibr, which say the same things under different keys."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.formats.yaml_text import load_yaml
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

# OpenCV leaves the names to each program. These are its samples' and the usual ones.
_MATRIX_KEYS = ("camera_matrix", "intrinsic_matrix", "mtx", "K", "M")
_DISTORTION_KEYS = (
    *("distortion_coefficients", "distortion_coeffs", "dist_coeffs", "dist_coeff", "dist_coefs"),
    *("distortion", "dist", "D"),
)
_SIZE_KEYS = ("resolution", "image_size", "camera_resolution")
_EYES = (("1", "2"), ("left", "right"), ("l", "r"))
_LENS_MODELS = {
    **dict.fromkeys(("plumb_bob", "rational_polynomial", "radtan", "radial-tangential"), "pinhole"),
    **dict.fromkeys(("equidistant", "equi", "fisheye"), "fisheye"),
    "none": "pinhole",
}
_ROTATION_SLACK = 1e-3  # lets one written to four decimals through

_COMMENT = re.compile(r"#.*")
_KEY = re.compile(r"""(?:^|[{,])[ \t]*+["']?(\w++)["']?[ \t]*+:""", re.MULTILINE)
_CAMERA_KEY = re.compile(
    r"cam\d+|intrinsics|distortionmodel|(cameramatrix|intrinsicmatrix|mtx|k|m)(1|l|left)?"
)


def is_yaml(text: str) -> bool:
    """Of a file that should be a calibration: ours have no colon outside their comments."""
    return _KEY.search(_COMMENT.sub("", text)) is not None


def fits(text: str) -> bool:
    """Of a file that might be anything."""
    return any(_CAMERA_KEY.fullmatch(_plain(key)) for key in _KEY.findall(_COMMENT.sub("", text)))


def _plain(key: str) -> str:
    return key.lower().replace("_", "")


@dataclass
class _Entries:
    """One table, whose keys match in any case and with or without underscores."""

    table: dict[str, Any]
    place: str
    warnings: list[str]
    eye: str = ""  # what a stereo file appends to each camera's keys

    def key(self, *names: str) -> str | None:
        for name in names:
            found = [key for key in self.table if _plain(key) == _plain(name)]
            if len(found) > 1:
                raise self.fault(f"'{found[0]}' and '{found[1]}' mean the same. Keep one")
            if found:
                return found[0]
        return None

    def own_key(self, *names: str) -> str | None:
        return self.key(*(name + self.eye for name in names))

    def get(self, *names: str) -> Any:
        key = self.key(*names)
        return None if key is None else self.table[key]

    def numbers(self, key: str, *counts: int) -> list[float]:
        """From a list, a list of rows, or a matrix's `data`."""
        value, declared = self.table[key], 0
        if isinstance(value, dict):
            matrix = _Entries(value, self.place, self.warnings)
            value, rows, columns = (matrix.get(name) for name in ("data", "rows", "cols"))
            declared = rows * columns if type(rows) is type(columns) is int else 0
        if not isinstance(value, list):
            raise self.fault(f"'{key}' holds no list of numbers. Write them as [1, 2, 3]")
        flat = [item for row in value for item in (row if isinstance(row, list) else [row])]
        for item in flat:
            if type(item) not in (int, float) or not math.isfinite(item):
                raise self.fault(f"'{key}' holds {item!r:.40}. Put a finite number there")
        if len(flat) < declared:
            raise self.fault(f"'{key}' declares {declared} numbers but has {len(flat)}. Mend it")
        if counts and len(flat) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.fault(f"'{key}' has {len(flat)} numbers. It needs {wanted}")
        if declared and len(flat) > declared:
            self.warnings.append(f"'{key}' declares {declared} numbers; all {len(flat)} are used")
        return [float(item) for item in flat]

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}.")


@dataclass
class ForeignCalibration:
    """Each camera is read when asked for, so that one with a strange lens bars no other."""

    tool: str
    cameras: dict[str, _Entries]
    warnings: list[str] = field(default_factory=list)

    def lens(self, name: str) -> dict[str, Any]:
        """Under the keys of our camera file, without the picture's size if that is not given."""
        entries = self.cameras[name]
        name_of_model = _model_name(entries)  # first, as another model has other intrinsics
        intrinsics = _intrinsics(entries)
        return {**_size(entries), **intrinsics, **_distortion(entries, name_of_model)}

    def right_from_left(self, left_name: str, right_name: str) -> Pose | None:
        """For a camera and the next."""
        left, right = self.cameras[left_name], self.cameras[right_name]
        if right.eye:
            turn, shift = right.key("R"), right.key("T")
            if not (turn and shift):
                return None
            values = np.array(right.numbers(turn, 9, 3))
            if len(values) == 3:
                values = rotations.to_matrix(rotations.from_rotation_vector(rotations.vec3(values)))
            return _pose(values.reshape(3, 3), np.array(right.numbers(shift, 3)), right, turn)
        if key := right.key("T_cn_cnm1"):
            return _transform(right, key)
        left_from_imu, right_from_imu = _camera_from_imu(left), _camera_from_imu(right)
        return left_from_imu and right_from_imu and right_from_imu @ left_from_imu.inverse()


def parse(text: str, source: str) -> ForeignCalibration:
    table = load_yaml(text, source)
    warnings: list[str] = []
    top = _Entries(table if isinstance(table, dict) else {}, source, warnings)
    chain = [key for key in top.table if re.fullmatch(r"cam[0-9]{1,2}", key, re.IGNORECASE)]
    if chain:
        cameras = {}
        for key in sorted(chain, key=lambda key: int(key[3:])):
            if not isinstance(top.get(key), dict):
                raise top.fault(f"'{key}' holds no camera. Indent its entries below it")
            cameras[key.lower()] = _Entries(top.table[key], f"{source}, {key}", warnings)
        return ForeignCalibration("kalibr", cameras, warnings)
    for eyes in _EYES:
        pair = {
            f"cam{n}": _Entries(top.table, f"{source}, cam{n}", warnings, eye)
            for n, eye in enumerate(eyes)
        }
        if any(entries.own_key(*_MATRIX_KEYS) for entries in pair.values()):
            if top.key(*_MATRIX_KEYS, "intrinsics"):
                break  # k1 and k2 are then coefficients
            return ForeignCalibration("opencv", pair, warnings)
    if top.key(*_MATRIX_KEYS):
        tool = "ros" if top.key("distortion_model", "projection_matrix") else "opencv"
    else:
        tool = "kalibr"
    return ForeignCalibration(tool, {"cam0": top}, warnings)


def _intrinsics(entries: _Entries) -> dict[str, float]:
    if key := entries.own_key(*_MATRIX_KEYS):
        fx, skew, cx, below, fy, cy, *last_row = entries.numbers(key, 9)
        if below or last_row != [0, 0, 1]:
            raise entries.fault(f"'{key}' should be fx, 0, cx, 0, fy, cy, 0, 0, 1, row by row")
        if skew:
            raise entries.fault(
                f"'{key}' has a skew of {skew:g}, which is not modelled. Calibrate with it at 0"
            )
    elif key := entries.own_key("intrinsics"):
        fx, fy, cx, cy = entries.numbers(key, 4)
    else:
        raise _missing(entries, "camera_matrix")
    return {"fx": fx, "fy": fy, "cx": cx, "cy": cy}


def _missing(entries: _Entries, name: str) -> InputError:
    return entries.fault(
        f"'{name}{entries.eye}' is missing. Add it, or name a calibration by ROS, OpenCV or Kalibr"
    )


def _model_name(entries: _Entries) -> str | None:
    projection = entries.get("camera_model", "model_type", "model")
    projection = None if projection is None else str(projection).strip().lower()
    if projection not in (None, "pinhole", *_LENS_MODELS):
        raise _unknown(entries, projection)
    named = entries.get("distortion_model")
    if named is None and projection != "pinhole":
        named = projection
    if named is None and (flag := entries.get("fisheye_model", "fisheye")) is not None:
        if flag not in (0, 1):
            raise entries.fault(f"'fisheye_model' cannot be {flag!r:.40}. Write 0 or 1")
        named = "fisheye" if flag else "plumb_bob"
    name = None if named is None else str(named).strip().lower()
    if name is not None and name not in _LENS_MODELS:
        raise _unknown(entries, named)
    return name


def _distortion(entries: _Entries, name: str | None) -> dict[str, Any]:
    key = entries.own_key(*_DISTORTION_KEYS)
    if key is None and name != "none":
        raise _missing(entries, "distortion_coefficients")
    values = entries.numbers(key) if key else []
    if name == "none":
        if any(values):
            raise entries.fault(f"the lens model is 'none', but '{key}' is not 0. Name the model")
        return {"model": "pinhole", "distortion": [0.0] * 4}
    if name is None and len(values) == 4 and any(values):
        raise entries.fault(
            f"the four numbers of '{key}' could be a pinhole's or a fisheye's. Add the line "
            "'distortion_model: plumb_bob' or 'distortion_model: equidistant'"
        )
    model = _LENS_MODELS[name or "plumb_bob"]
    if model == "fisheye" and not any(values[4:]):
        values = values[:4]  # some tools pad them to a pinhole's five
    return {"model": model, "distortion": values}


def _unknown(entries: _Entries, name: object) -> InputError:
    return entries.fault(
        f"unknown lens model {name!r:.40}. Calibrate as a pinhole with plumb_bob, "
        "rational_polynomial, radtan or equidistant distortion"
    )


def _size(entries: _Entries) -> dict[str, Any]:
    if key := entries.key(*_SIZE_KEYS):
        return dict(zip(("width", "height"), entries.numbers(key, 2), strict=True))
    sides = {side: entries.get(f"image_{side}", side) for side in ("width", "height")}
    return {side: value for side, value in sides.items() if value is not None}


def _camera_from_imu(entries: _Entries) -> Pose | None:
    if key := entries.key("T_cam_imu"):
        return _transform(entries, key)
    key = entries.key("T_imu_cam")
    return _transform(entries, key).inverse() if key else None


def _transform(entries: _Entries, key: str) -> Pose:
    matrix = np.array(entries.numbers(key, 16)).reshape(4, 4)
    if matrix[3].tolist() != [0, 0, 0, 1]:
        raise entries.fault(f"the last row of '{key}' should be 0, 0, 0, 1. Write it row by row")
    return _pose(matrix[:3, :3], matrix[:3, 3], entries, key)


def _pose(turn: Array, shift_m: Array, entries: _Entries, key: str) -> Pose:
    if (
        np.abs(turn).max() > 1 + _ROTATION_SLACK
        or np.abs(turn @ turn.T - np.eye(3)).max() > _ROTATION_SLACK
        or np.linalg.det(turn) < 0
    ):
        raise entries.fault(f"'{key}' holds no rotation. Copy it again from the calibration")
    return Pose(rotations.vec3(shift_m), rotations.from_matrix(turn))
