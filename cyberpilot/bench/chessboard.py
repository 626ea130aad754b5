"""Focal lengths from real chessboard photos, beside OpenCV's usual recipe on the same photos."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.bench.expectations import read_expected
from cyberpilot.calibration.board import Board, parse_board
from cyberpilot.calibration.chessboard import calibrate_camera
from cyberpilot.calibration.lens_fit import LensFit, fit_lens
from cyberpilot.calibration.views import list_photos
from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.camera import LensModel

_PLAIN_HALF_WINDOW_PX = (5, 5)
_PLAIN_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 0.001)


@dataclass(frozen=True, slots=True)
class Expected:
    inner_corners: tuple[int, int]
    model: str = "pinhole"
    square_m: float = 0.025  # the intrinsics do not depend on it


def measure(data: Path, report: Callable[[float], None] = lambda share: None) -> dict[str, object]:
    """Calibrates each folder in `data`/chessboard. The headline is the set that agrees least."""
    folders = sorted(path.parent for path in (data / "chessboard").glob("*/expected.json"))
    if not folders:
        raise InputError(
            f"{data / 'chessboard'}: no sets here. Name a folder whose chessboard/ holds folders "
            "of photos, each with an expected.json."
        )
    sets = {}
    for done, folder in enumerate(folders):
        report(done / len(folders))
        sets[folder.name] = _compare(folder)
    worst = max(sets, key=lambda name: sets[name]["difference_percent"])
    return {
        "ours": sets[worst]["fx"],
        "baseline": sets[worst]["baseline_fx"],
        "unit": f"px of focal length on {worst}, the set that agrees least",
        "baseline_name": "OpenCV on every photo in which it finds the board",
        "difference_percent": sets[worst]["difference_percent"],
        "sets": sets,
    }


def _compare(folder: Path) -> dict[str, float]:
    expected = read_expected(folder, Expected)
    board = parse_board("{}x{}".format(*expected.inner_corners), expected.square_m)
    model: LensModel = "fisheye" if expected.model.startswith("fisheye") else "pinhole"
    ours = calibrate_camera(folder, board, model)
    plain = _plain_fit(folder, board, model, (ours.camera.width, ours.camera.height))
    ratios = (ours.camera.fx / plain.camera.fx, ours.camera.fy / plain.camera.fy)
    return {
        "fx": ours.camera.fx,
        "baseline_fx": plain.camera.fx,
        "difference_percent": 100 * max(abs(ratio - 1) for ratio in ratios),
        "rms_px": ours.rms_px,
        "baseline_rms_px": plain.rms_px(),
        "images_used": len(ours.view_errors_px),
        "baseline_images_used": len(plain.poses),
    }


def _plain_fit(folder: Path, board: Board, model: LensModel, size_px: tuple[int, int]) -> LensFit:
    views = []
    for path in list_photos(folder):
        grey = read_image(path)
        found, corners = cv2.findChessboardCorners(grey, (board.columns, board.rows))
        if found and grey.shape == size_px[::-1]:
            corners = cv2.cornerSubPix(grey, corners, _PLAIN_HALF_WINDOW_PX, (-1, -1), _PLAIN_UNTIL)
            views.append(corners.reshape(-1, 2))
    fit = fit_lens(board.corners_m(), np.array(views, float), size_px, model)
    if fit is None:
        raise InputError(f"{folder}: OpenCV alone cannot calibrate from these. Leave the set out.")
    return fit
