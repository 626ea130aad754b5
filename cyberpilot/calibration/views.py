"""Sorts a folder of photos into views of the board and photos that cannot be used."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from cyberpilot.calibration.board import Board
from cyberpilot.calibration.corners import find_corners, is_part_of_larger_board
from cyberpilot.errors import InputError
from cyberpilot.files.reading import unreadable
from cyberpilot.formats.image import SUFFIXES, read_image
from cyberpilot.geometry.rotations import Array

MOST_PHOTOS = 2000
MOST_VIEWS = 100  # more add nothing, and the fit's time grows with their cube
_DUPLICATE_SHARE = 0.003  # of the picture's longer side: a board that moved less stood still
_OTHER_PHOTO_SUFFIXES = (".heic", ".heif", ".dng", ".avif", ".gif")  # named, not passed over

Reason = Literal[
    "unreadable", "other size", "no board", "larger board", "duplicate", "surplus", "outlier"
]


@dataclass(frozen=True, slots=True, eq=False)
class View:
    path: Path
    corners_px: Array  # (rows, columns, 2)


@dataclass(frozen=True, slots=True)
class Dropped:
    path: Path
    reason: Reason
    detail: str


@dataclass(slots=True)
class Survey:
    size_px: tuple[int, int] = (0, 0)  # width and height
    views: list[View] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)

    def drop(self, path: Path, reason: Reason, detail: str) -> None:
        self.views = [view for view in self.views if view.path != path]
        self.dropped.append(Dropped(path, reason, detail))


def list_photos(folder: Path) -> list[Path]:
    """Hidden files, such as the `._` companions that a Mac leaves, are not photos."""
    try:
        photos = sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in SUFFIXES + _OTHER_PHOTO_SUFFIXES and path.name[0] != "."
        )
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: no such folder. Name the folder of the photos.") from None
    except OSError as error:
        raise unreadable(folder, error) from None
    if not photos:
        raise InputError(f"{folder}: no photos in it. Name a folder of JPEG or PNG files.")
    if len(photos) > MOST_PHOTOS:
        raise InputError(
            f"{folder}: more than the limit of {MOST_PHOTOS} photos. Keep 15 to 40 varied ones."
        )
    return photos


def survey_photos(photos: list[Path], board: Board, on_progress: Callable[[float], None]) -> Survey:
    survey = Survey()
    sizes: dict[Path, tuple[int, int]] = {}
    for done, path in enumerate(photos):
        on_progress(done / len(photos))
        try:
            grey = read_image(path)
        except InputError as error:
            survey.drop(path, "unreadable", str(error).removeprefix(f"{path}: ").rstrip("."))
            continue
        sizes[path] = (grey.shape[1], grey.shape[0])
        if (grid := find_corners(grey, board)) is None:
            survey.drop(path, "no board", f"the {board} inner corners are not all clearly in view")
        elif is_part_of_larger_board(grey, grid):
            survey.drop(path, "larger board", f"the squares go on past {board} inner corners")
        else:
            survey.views.append(View(path, grid))
    if survey.views:
        _keep_commonest_size(survey, sizes)
        _keep_distinct(survey)
    return survey


def _keep_commonest_size(survey: Survey, sizes: dict[Path, tuple[int, int]]) -> None:
    survey.size_px = Counter(sizes[view.path] for view in survey.views).most_common(1)[0][0]
    for view in survey.views:
        if sizes[view.path] != survey.size_px:
            detail = "{}x{}, while most are {}x{}".format(*sizes[view.path], *survey.size_px)
            survey.drop(view.path, "other size", detail)


def _keep_distinct(survey: Survey) -> None:
    kept: list[View] = []
    outlines = np.empty((0, 4, 2))
    for view in survey.views:
        outline = view.corners_px[(0, 0, -1, -1), (0, -1, -1, 0)]
        # Nearest corners, since OpenCV may start from either end of the board.
        moved_px = np.linalg.norm(outlines[:, None] - outline[:, None], axis=3).min(2).max(1)
        if kept and moved_px.min() < _DUPLICATE_SHARE * max(survey.size_px):
            twin = kept[int(moved_px.argmin())]
            survey.drop(view.path, "duplicate", f"the same view as {twin.path.name}")
        else:
            kept.append(view)
            outlines = np.concatenate((outlines, outline[None]))
    spread = set(np.linspace(0, len(kept) - 1, MOST_VIEWS).round().tolist())
    for index, view in enumerate(kept):
        if index not in spread:
            survey.drop(view.path, "surplus", f"{MOST_VIEWS} views are enough")
