"""Writing a camera as ROS's camera_info YAML."""

import re
from pathlib import Path

import yaml

from cyberpilot.errors import InputError
from cyberpilot.files.writing import write_text
from cyberpilot.geometry.camera import Camera


def write_camera_info(path: Path, camera: Camera) -> None:
    """The camera is named for the file, as ROS expects."""
    model, distortion = _lens(camera, path)
    fx, fy, cx, cy = camera.fx, camera.fy, camera.cx, camera.cy
    table = {
        "image_width": int(camera.width),
        "image_height": int(camera.height),
        "camera_name": re.sub(r"\W", "_", path.stem, flags=re.ASCII),
        "camera_matrix": _matrix(3, fx, 0, cx, 0, fy, cy, 0, 0, 1),
        "distortion_model": model,
        "distortion_coefficients": _matrix(1, *distortion),
        "rectification_matrix": _matrix(3, 1, 0, 0, 0, 1, 0, 0, 0, 1),
        "projection_matrix": _matrix(3, fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0),
    }
    write_text(path, yaml.safe_dump(table, sort_keys=False, default_flow_style=None, width=1000))


def _lens(camera: Camera, path: Path) -> tuple[str, tuple[float, ...]]:
    if camera.model == "fisheye":
        return "equidistant", camera.distortion
    for model, count in (("plumb_bob", 5), ("rational_polynomial", 8)):
        if not any(camera.distortion[count:]):
            return model, (*camera.distortion, *[0.0] * count)[:count]
    raise InputError(
        f"{path}: ROS has no lens model with this camera's thin-prism or tilt coefficients. "
        "Calibrate with eight coefficients or fewer."
    )


def _matrix(rows: int, *values: float) -> dict[str, object]:
    return {"rows": rows, "cols": len(values) // rows, "data": [float(value) for value in values]}
