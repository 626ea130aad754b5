"""A recorded sequence: a folder of frames, their camera, and perhaps an IMU and the true poses."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.files.csv_table import read_csv
from cyberpilot.files.reading import MEGABYTE, read_text, unreadable
from cyberpilot.formats.camera_file import CameraFile, check_resolution, open_camera_file
from cyberpilot.formats.image import SUFFIXES, read_image
from cyberpilot.formats.imu_csv import ImuRecording, read_imu_csv
from cyberpilot.formats.yaml_text import load_yaml
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame

MOST_FRAMES = 50_000


@dataclass(frozen=True)
class Sequence:
    camera: Camera
    camera_path: Path
    paths: list[Path]
    times_s: list[float]
    body_from_camera: Pose | None
    imu: ImuRecording | None
    world_from_body: list[Pose] | None  # the truth, at each frame
    warnings: list[str]

    def frame(self, index: int) -> Frame:
        image = read_image(self.paths[index])
        check_resolution(self.camera, self.camera_path, image, self.paths[index])
        return Frame(self.times_s[index], image)


def read_sequence(folder: Path, camera_path: Path | None, rate_hz: float) -> Sequence:
    """`rate_hz` times the frames if there is no poses.csv or frames.csv to do so."""
    files = {path.name.lower(): path for path in _listed(folder)}
    paths = _frames(files.get("frames", folder))
    camera_path = camera_path or _first(files, "camera.toml", "camera.yaml", "camera.yml")
    if camera_path is None:
        raise InputError(f"{folder}: no camera.toml or camera.yaml. Add one, or give --camera.")
    file = open_camera_file(camera_path)
    height, width = read_image(paths[0]).shape[:2]
    camera, mount = file.camera(file.chosen, (width, height)), _mount(file)
    warnings = file.remarks((width, height))

    times_s, truth = [n / rate_hz for n in range(len(paths))], None
    if timed := _first(files, "poses.csv", "frames.csv"):
        times_s, truth = _timed(timed, len(paths), timed.name.lower() == "poses.csv")
    imu_path, imu = _first(files, "imu.csv", "imu.csv.gz"), None
    if imu_path and timed and mount:
        imu = read_imu_csv(imu_path)
        warnings += imu.warnings
        if imu.t_s[-1] < times_s[0] or times_s[-1] < imu.t_s[0]:
            raise InputError(f"{imu_path}: its times miss those of {timed}. Put both on one clock.")
    elif imu_path:
        warnings.append(f"{imu_path} is not used without the frames' times and the camera's T_BS")
    if truth and not mount:
        warnings.append(f"the poses are not used, as {camera_path} has no T_BS or T_cam_imu")
        truth = None
    return Sequence(camera, camera_path, paths, times_s, mount, imu, truth, warnings)


def _listed(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if not path.name.startswith(".")]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: no such folder. Name the folder of a sequence.") from None
    except OSError as error:
        raise unreadable(folder, error) from None


def _first(files: dict[str, Path], *names: str) -> Path | None:
    return next((files[name] for name in names if name in files), None)


def _frames(folder: Path) -> list[Path]:
    """In the order of their names, with 9 before 10."""
    paths = [path for path in _listed(folder) if path.suffix.lower() in SUFFIXES]
    if not 2 <= len(paths) <= MOST_FRAMES:
        raise InputError(
            f"{folder}: it has {len(paths)} pictures. Name a folder with 2 to {MOST_FRAMES}, "
            "in it or in its frames/."
        )
    return sorted(paths, key=lambda path: re.sub(r"[0-9]+", lambda n: n[0].zfill(30), path.name))


def _mount(file: CameraFile) -> Pose | None:
    """The camera's pose on the body: EuRoC's T_BS, or the inverse of Kalibr's T_cam_imu."""
    if file.format != "kalibr":
        return None
    table = load_yaml(read_text(file.path, 4 * MEGABYTE), str(file.path))
    entries = {key.lower(): value for key, value in table.get(file.chosen, table).items()}
    if (
        key := next((key for key in ("T_BS", "T_cam_imu") if key.lower() in entries), None)
    ) is None:
        return None
    value = entries[key.lower()]
    try:
        matrix = np.array(value["data"] if isinstance(value, dict) else value, float).reshape(4, 4)
    except (KeyError, TypeError, ValueError):
        matrix = np.zeros((4, 4))
    turn = matrix[:3, :3]
    bounded = np.abs(matrix).max() < 100 and matrix[3].tolist() == [0, 0, 0, 1]
    if not (
        bounded and np.allclose(turn @ turn.T, np.eye(3), atol=0.01) and np.linalg.det(turn) > 0
    ):
        raise InputError(f"{file.path}: '{key}' is no 4x4 rigid transform. Write it row by row.")
    pose = Pose(rotations.vec3(matrix[:3, 3]), rotations.from_matrix(turn))
    return pose if key == "T_BS" else pose.inverse()


def _timed(path: Path, frames: int, with_poses: bool) -> tuple[list[float], list[Pose] | None]:
    table = read_csv(path, ("t_s", "x", "y", "z", "qw", "qx", "qy", "qz")[: 8 if with_poses else 1])
    rows = table.values
    if len(rows) != frames:
        raise InputError(f"{path}: {len(rows)} rows for {frames} frames. Give one row to a frame.")
    if len(early := np.flatnonzero(np.diff(rows[:, 0]) <= 0)):
        line = table.lines[early[0] + 1]
        raise InputError(f"{path}, line {line}: t_s does not increase. Put the rows in order.")
    if np.median(np.diff(rows[:, 0])) > 1:
        raise InputError(f"{path}: the frames are over 1 s apart. Give t_s in seconds.")
    if not with_poses:
        return rows[:, 0].tolist(), None
    if len(wrong := np.flatnonzero(np.abs(np.linalg.norm(rows[:, 4:], axis=1) - 1) > 0.01)):
        line = table.lines[wrong[0]]
        raise InputError(f"{path}, line {line}: qw, qx, qy, qz is not a unit quaternion. Mend it.")
    return rows[:, 0].tolist(), [
        Pose((x, y, z), rotations.normalised((qw, qx, qy, qz)))
        for _, x, y, z, qw, qx, qy, qz in rows.tolist()
    ]
