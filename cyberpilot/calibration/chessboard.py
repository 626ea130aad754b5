"""Calibrates a camera from a folder of chessboard photos, or says why it cannot."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cyberpilot.calibration.board import Board
from cyberpilot.calibration.corners import measure_board
from cyberpilot.calibration.coverage import bare_parts, covered_cells
from cyberpilot.calibration.lens_fit import LensFit, fit_lens
from cyberpilot.calibration.views import Dropped, Survey, list_photos, survey_photos
from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.camera import Camera, LensModel

FEWEST_VIEWS = 5
_OUTLIER_MEDIANS = 3.0  # a view that fits this much worse than the middle one is dropped...
_OUTLIER_FLOOR_PX = 0.5  # ...unless it is as good as ordinary photos anyway
_LEAST_TILT_RANGE_DEG = 10.0  # parallel boards cannot tell focal length from distance
# Each pair is the level that draws a warning, and the level that is refused.
_FOCAL_SIGMA_SHARE = (0.01, 0.05)
_RMS_SHARE = (0.001, 0.005)  # of the picture's longer side
_GOOD_COVERAGE = 0.6
_PHOTOS_TO_MEASURE = 7  # when the board's size is in doubt
_SURVEY_SHARE = 0.9  # of the whole job, for the progress bar
_MORE_VIEWS = "Add photos with the board tilted 20 to 45 degrees, left, right, up and down."


@dataclass(frozen=True, slots=True)
class Calibration:
    camera: Camera
    rms_px: float
    focal_sigma_px: float
    coverage: float  # the share of the picture that the board's corners have spanned
    view_errors_px: dict[Path, float]  # for each photo used
    dropped: list[Dropped]
    warnings: list[str]


def calibrate_camera(
    folder: Path,
    board: Board,
    model: LensModel = "pinhole",
    on_progress: Callable[[float], None] = lambda share: None,
) -> Calibration:
    photos = list_photos(folder)
    survey = survey_photos(photos, board, lambda share: on_progress(_SURVEY_SHARE * share))
    on_progress(_SURVEY_SHARE)
    doubtful = [one.path for one in survey.dropped if one.reason in ("no board", "larger board")]
    if len(doubtful) >= len(survey.views) >= FEWEST_VIEWS:
        _check_board_size(folder, board, doubtful, seen_whole=True)
    try:
        fit = _fit_without_outliers(folder, board, model, survey)
        sigma_share = fit.focal_sigma_share()
        _check_fit(folder, fit, sigma_share)
    except InputError:  # of which a wrong board size is the commonest cause
        readable = doubtful + [view.path for view in survey.views]
        _check_board_size(folder, board, readable, seen_whole=bool(survey.views))
        raise
    cells = covered_cells(survey.views, survey.size_px)
    coverage = float(cells.mean())
    errors_px = fit.view_errors_px().tolist()
    return Calibration(
        camera=fit.camera,
        rms_px=fit.rms_px(),
        focal_sigma_px=sigma_share * fit.camera.fx,
        coverage=coverage,
        view_errors_px={view.path: e for view, e in zip(survey.views, errors_px, strict=True)},
        dropped=sorted(survey.dropped, key=lambda photo: photo.path),
        warnings=_warnings(fit, sigma_share, coverage, bare_parts(cells)),
    )


def _check_board_size(folder: Path, board: Board, photos: list[Path], seen_whole: bool) -> None:
    sample = photos[:: len(photos) // _PHOTOS_TO_MEASURE + 1]
    shapes = Counter(filter(None, (measure_board(read_image(path)) for path in sample)))
    if not shapes:
        return
    (columns, rows), votes = max(shapes.most_common(), key=lambda item: (item[1], item[0]))
    given = (max(board.columns, board.rows), min(board.columns, board.rows))
    # Less than the given board is no news if that board was also seen whole: some photos cut it.
    cut_off = seen_whole and columns <= given[0] and rows <= given[1]
    if (columns, rows) == given or cut_off or 2 * votes <= shapes.total():
        return
    counted_squares = given == (columns + 1, rows + 1)
    cause = "Count the points where four squares meet, not the squares. " * counted_squares
    raise InputError(
        f"{folder}: the board in these photos has {columns}x{rows} inner corners, not {board}. "
        f"{cause}Use --board {columns}x{rows}."
    )


def _fit_without_outliers(folder: Path, board: Board, model: LensModel, survey: Survey) -> LensFit:
    """One view is dropped at a time, because a bad one spoils the fit of the good ones too."""
    while len(survey.views) >= FEWEST_VIEWS:
        seen_px = np.array([view.corners_px.reshape(-1, 2) for view in survey.views])
        fit = fit_lens(board.corners_m(), seen_px, survey.size_px, model)
        if fit is None:
            raise InputError(f"{folder}: no {model} lens fits these views. {_MORE_VIEWS}")
        errors_px = fit.view_errors_px()
        worst, usual_px = int(errors_px.argmax()), float(np.median(errors_px))
        if errors_px[worst] <= max(_OUTLIER_MEDIANS * usual_px, _OUTLIER_FLOOR_PX):
            return fit
        survey.drop(
            survey.views[worst].path,
            "outlier",
            f"it fits to {errors_px[worst]:.2f} px and most to {usual_px:.2f} px; "
            "the board was bent, blurred or moving",
        )
    raise _too_few(folder, board, survey)


def _too_few(folder: Path, board: Board, survey: Survey) -> InputError:
    by_reason: dict[str, list[str]] = {}
    for photo in survey.dropped:
        by_reason.setdefault(photo.reason, []).append(photo.path.name)
    dropped = "; ".join(
        f"{reason}: {', '.join(names[:3])}" + (f" and {len(names) - 3} more" if names[3:] else "")
        for reason, names in by_reason.items()
    )
    fix = "Add sharp photos of the whole board from different angles"
    if by_reason.keys() & {"no board", "larger board"}:
        fix += f", and check that --board {board} counts its inner corners"
    return InputError(
        f"{folder}: {FEWEST_VIEWS} good views are needed, and there are {len(survey.views)}"
        f"{f' ({dropped})' if dropped else ''}. {fix}."
    )


def _check_fit(folder: Path, fit: LensFit, sigma_share: float) -> None:
    camera = fit.camera
    if fit.rms_px() > _RMS_SHARE[1] * max(camera.width, camera.height):
        alike = "Views that are much alike can cause this too."
        raise InputError(f"{folder}: {_poor_fit(fit)} {alike} {_MORE_VIEWS}")
    centred = 0 < camera.cx < camera.width and 0 < camera.cy < camera.height
    tilted = fit.tilt_range_deg() >= _LEAST_TILT_RANGE_DEG
    if not (centred and tilted and sigma_share <= _FOCAL_SIGMA_SHARE[1]):
        raise InputError(
            f"{folder}: the views are too much alike to give the focal length. {_MORE_VIEWS}"
        )


def _poor_fit(fit: LensFit) -> str:
    other = "fisheye" if fit.camera.model == "pinhole" else "pinhole"
    return (
        f"a {fit.camera.model} lens fits these views poorly, to {fit.rms_px():.1f} px. "
        f"Use a flat board, one camera and a fixed focus, or try --model {other}."
    )


def _warnings(fit: LensFit, sigma_share: float, coverage: float, bare: list[str]) -> list[str]:
    warnings = []
    if fit.rms_px() > _RMS_SHARE[0] * max(fit.camera.width, fit.camera.height):
        warnings.append(_poor_fit(fit))
    if sigma_share > _FOCAL_SIGMA_SHARE[0]:
        warnings.append(f"the focal length is uncertain by {sigma_share:.1%}. {_MORE_VIEWS}")
    if coverage < _GOOD_COVERAGE or bare:
        warnings.append(
            f"the board covered {coverage:.0%} of the picture, and distortion is a guess "
            f"elsewhere. Add photos with the board at the {', '.join(bare) or 'edges'}."
        )
    return warnings
