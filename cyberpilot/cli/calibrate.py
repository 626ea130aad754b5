"""`cyberpilot calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.errors import InputError, suggest

if TYPE_CHECKING:
    from cyberpilot.calibration.chessboard import Calibration
    from cyberpilot.geometry.camera import LensModel

app = typer.Typer(help="Measure a camera's lens.", no_args_is_help=True, rich_markup_mode=None)

BoardOption = Annotated[
    str, typer.Option(metavar="9x6", help="Inner corners along each side: 10 by 7 squares is 9x6.")
]
SquareOption = Annotated[float, typer.Option(metavar="M", help="A square's edge, in metres.")]
_MODELS: "dict[str, LensModel]" = {"pinhole": "pinhole", "fisheye": "fisheye"}


@app.command()
def camera(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Photos of the chessboard.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The camera file to write.")],
    board: BoardOption = "9x6",
    square: SquareOption = 0.025,
    model: Annotated[str, typer.Option(help="pinhole, or fisheye for a wide lens.")] = "pinhole",
    as_json: JsonFlag = False,
) -> None:
    """Calibrate a camera from five or more photos of a chessboard."""
    from cyberpilot.calibration.board import parse_board
    from cyberpilot.calibration.chessboard import calibrate_camera
    from cyberpilot.calibration.views import list_photos
    from cyberpilot.files.writing import refuse_overwrite
    from cyberpilot.formats.camera_file import write_camera

    if model.lower() not in _MODELS:
        raise InputError(f"--model cannot be {model!r:.40}. {suggest(model[:40], _MODELS)}")
    shape = parse_board(board, square)
    refuse_overwrite(out, *list_photos(folder))
    with progress("Calibrating") as on_progress:
        result = calibrate_camera(folder, shape, _MODELS[model.lower()], on_progress)
    write_camera(out, result.camera, _quality(result))
    if as_json:
        print_json(_as_json(result))
    else:
        _print_summary(result)
        print(f"Wrote {out}")
    for warning in result.warnings:
        remark(f"warning: {warning}")


def _quality(result: "Calibration") -> str:
    used = len(result.view_errors_px)
    return (
        f"{used} of {used + len(result.dropped)} photos used, RMS {result.rms_px:.3f} px, "
        f"coverage {result.coverage:.0%}"
    )


def _as_json(result: "Calibration") -> dict[str, object]:
    return {
        **asdict(result.camera),
        "rms_px": result.rms_px,
        "images_used": len(result.view_errors_px),
        "focal_sigma_px": result.focal_sigma_px,
        "coverage": result.coverage,
        "used": [{"file": str(path), "rms_px": e} for path, e in result.view_errors_px.items()],
        "dropped": [
            {"file": str(photo.path), "reason": photo.reason, "detail": photo.detail}
            for photo in result.dropped
        ],
        "warnings": result.warnings,
    }


def _print_summary(result: "Calibration") -> None:
    lens = result.camera
    for photo in result.dropped:
        print(f"Dropped {photo.path.name} ({photo.reason}): {photo.detail}")
    print(_quality(result))
    print(f"Lens          {lens.model}, {lens.width}x{lens.height}")
    print(f"Focal length  {lens.fx:.1f}, {lens.fy:.1f} px (±{result.focal_sigma_px:.1f})")
    print(f"Centre        {lens.cx:.1f}, {lens.cy:.1f} px")
    print(f"Distortion    {', '.join(f'{part:.4f}' for part in lens.distortion)}")
