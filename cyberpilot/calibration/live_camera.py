"""Takes a calibration's photos from the aircraft's own camera, telling the person what to show."""

import os
import shlex
from collections import deque
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.calibration.album import Album
from cyberpilot.calibration.board import Board
from cyberpilot.calibration.corners import find_corners, is_part_of_larger_board
from cyberpilot.calibration.views import View, list_photos, survey_photos
from cyberpilot.calibration.workbench import Workbench
from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.drivers.interfaces import Camera
from cyberpilot.errors import InputError
from cyberpilot.files.writing import refuse_overwrite
from cyberpilot.formats.camera_file import split_choice
from cyberpilot.formats.foreign_cameras import is_yaml
from cyberpilot.formats.image import write_png
from cyberpilot.formats.preview import preview
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Frame, Image

_CAPTURE_S = 0.5
_PATIENCE_S = 120.0  # for each photo
_STILL_S = 0.25
# Of the picture's longer side. Faster than this, a rolling shutter skews the board by 0.3 px.
_STILL_SHARE_PER_S = 0.03
_RISE = 0.8  # an edge's width is measured from 10 % of its step to 90 %
# Sharp photos from real cameras have edges of 2 to 4 px.
_BLURRED_PX, _BLURRED_SHARE = 5.0, 0.005
_DARK_GREY = 25


def file_to_write(settings: Path, out: Path | None) -> Path:
    """`out`, or else files.camera. Another tool's may hold what ours cannot, so it is kept."""
    files, folder = load_aircraft(settings).files, settings.parent
    named = folder / files.camera
    current, choice = split_choice(named)
    out = out or named
    others = filter(None, (files.markers, files.arena, files.mission, files.map))
    refuse_overwrite(out, settings, *(folder / name for name in others))
    in_its_place = os.path.realpath(out) in map(os.path.realpath, (named, current))
    if in_its_place and (choice or _is_foreign(current)):
        raise InputError(
            f"{named}: files.camera names another tool's calibration, which is never replaced. "
            "Add --out with a new name, such as lens.toml, and then set files.camera to that."
        )
    return out


def _is_foreign(path: Path) -> bool:
    try:
        text = preview(path)
    except InputError:  # not text, as from numpy or MATLAB
        return True
    return is_yaml(text) or text.lstrip().startswith("<")


def new_photo_folder(beside: Path) -> Path:
    """Photos of another day may be of another lens, so they are never mixed in unasked."""
    folders = (beside.parent / f"{beside.stem}-photos-{number}" for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def take_photos(bench: Workbench, folder: Path, board: Board) -> None:
    """Adds to the photos in `folder`, each saved at once, until nothing is missing."""
    aircraft = load_aircraft(bench.settings_path)
    device = aircraft.devices.camera
    size_px = (device.width, device.height)
    album = Album(size_px, _earlier_views(folder, board, size_px))
    with (
        bench.owning_devices(),
        closing(bench.open_camera(device, aircraft.camera.readout_s)) as camera,
    ):
        bench.prompter.say(
            f"Show the {board} board, and pause at each place. Left and right are the camera's.\n"
            f"To carry on after a stop, add this folder to the command: {shlex.quote(str(folder))}"
        )
        while album.missing():
            image, grid_px = _next_photo(bench, camera, board, album, folder)
            names = (folder / f"{number:03}.png" for number in count(1))
            path = next(name for name in names if not name.exists())
            write_png(path, image)
            album.views.append(View(path, grid_px))
            bench.prompter.say(f"Took photo {len(album.views)}.")


def _earlier_views(folder: Path, board: Board, size_px: tuple[int, int]) -> list[View]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Name a folder for the photos.")
    photos = []
    with suppress(InputError):  # there are none yet
        photos = list_photos(folder)
    survey = survey_photos(photos, board, lambda share: None)
    if survey.views and survey.size_px != size_px:
        raise InputError(
            "{}: its photos are {}x{}, but devices.camera is {}x{}. Name a new folder.".format(
                folder, *survey.size_px, *size_px
            )
        )
    return survey.views


def _next_photo(
    bench: Workbench, camera: Camera, board: Board, album: Album, folder: Path
) -> tuple[Image, Array]:
    wants = album.missing()
    track: deque[tuple[float, Array]] = deque()
    deadline_s, problem = bench.clock.monotonic() + _PATIENCE_S, "the camera gives no pictures"
    while bench.clock.monotonic() < deadline_s:
        if (frame := camera.capture(_CAPTURE_S)) is None:
            continue
        grid_px = find_corners(frame.image, board)
        view = None if grid_px is None else View(folder, grid_px)
        if view is None:
            track.clear()
            dark = frame.image.mean() < _DARK_GREY
            problem = (
                "the picture is dark; add light, or raise devices.camera.gain"
                if dark
                else f"no board with {board} inner corners is wholly in view"
            )
        elif objection := _objection(frame, view, track, album):
            problem = objection
        else:
            return frame.image, view.corners_px
        bench.prompter.status("\n".join((*album.sketch(view), *(f"- {w}" for w in wants), problem)))
    kept = (
        f" The {len(album.views)} photos are kept: name {folder} to carry on, or to calibrate "
        "from them without --live."
    )
    raise InputError(
        f"no new view in {_PATIENCE_S:g} s: {problem}. Still to do: {'; '.join(wants)}."
        f"{kept if album.views else ''}"
    )


def _objection(
    frame: Frame, view: View, track: deque[tuple[float, Array]], album: Album
) -> str | None:
    grid_px, side_px = view.corners_px, max(frame.image.shape)
    if is_part_of_larger_board(frame.image, grid_px):
        return "the board has more squares than --board says; count its inner corners"
    if not _has_been_still(track, frame.t_s, grid_px, _STILL_SHARE_PER_S * side_px):
        return "hold it still"
    if not album.adds(view):
        return "this view adds nothing; move on"
    if edge_width_px(frame.image, grid_px) > max(_BLURRED_PX, _BLURRED_SHARE * side_px):
        return "the board is blurred; move it away, or focus the lens"
    return None


def _has_been_still(
    track: deque[tuple[float, Array]], t_s: float, grid_px: Array, most_px_s: float
) -> bool:
    track.append((t_s, grid_px))
    while len(track) > 1 and t_s - track[1][0] >= _STILL_S:
        track.popleft()
    span_s = t_s - track[0][0]
    moved_px = max(
        min(np.linalg.norm(grid_px - way, axis=2).max() for way in (past, past[::-1, ::-1]))
        for _, past in track
    )
    return span_s >= _STILL_S and bool(moved_px <= most_px_s * span_s)


def edge_width_px(grey: Image, grid_px: Array) -> float:
    """In the worse direction, since motion blurs only one."""
    shape = (grid_px.shape[1], grid_px.shape[0])
    corners = grid_px.reshape(-1, 1, 2).astype(np.float32)
    return max(
        float(
            np.ravel(cv2.estimateChessboardSharpness(grey, shape, corners, _RISE, vertical)[0])[0]
        )
        for vertical in (False, True)
    )
