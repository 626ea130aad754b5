"""`cyberpilot calibrate`."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cyberpilot.cli.options import SettingsFile
from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.cli.prompts import prompting
from cyberpilot.config.aircraft import DEFAULT_PATH
from cyberpilot.errors import InputError, suggest

if TYPE_CHECKING:
    from cyberpilot.calibration.board import Board
    from cyberpilot.calibration.chessboard import Calibration
    from cyberpilot.geometry.camera import LensModel

app = typer.Typer(
    help="Measure the lens, the IMU, the sticks and the camera's mounting.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

BoardOption = Annotated[
    str, typer.Option(metavar="9x6", help="Inner corners along each side: 10 by 7 squares is 9x6.")
]
SquareOption = Annotated[float, typer.Option(metavar="M", help="A square's edge, in metres.")]
_MODELS: "dict[str, LensModel]" = {"pinhole": "pinhole", "fisheye": "fisheye"}


@app.command()
def camera(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="DIR", help="Photos of the chessboard. --live adds to them."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The camera file to write. With --live, files.camera."),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Take the photos with the aircraft's camera.")
    ] = False,
    board: BoardOption = "9x6",
    square: SquareOption = 0.025,
    model: Annotated[str, typer.Option(help="pinhole, or fisheye for a wide lens.")] = "pinhole",
    settings: SettingsFile = DEFAULT_PATH,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate a camera from five or more photos of a chessboard, or live."""
    from cyberpilot.calibration.board import parse_board
    from cyberpilot.calibration.chessboard import calibrate_camera
    from cyberpilot.calibration.views import list_photos
    from cyberpilot.files.writing import refuse_overwrite
    from cyberpilot.formats.camera_file import write_camera

    if model.lower() not in _MODELS:
        raise InputError(f"--model cannot be {model!r:.40}. {suggest(model[:40], _MODELS)}")
    shape = parse_board(board, square)
    if live:
        folder, out = _take_photos(settings, folder, out, shape)
    if folder is None or out is None:
        raise InputError("name a folder of photos and --out FILE, or use --live.")
    refuse_overwrite(out, *list_photos(folder))
    with progress("Calibrating") as on_progress:
        result = calibrate_camera(folder, shape, _MODELS[model.lower()], on_progress)
    write_camera(out, result.camera, _quality(result))
    if as_json:
        print_json({**_as_json(result), "photos": str(folder), "out": str(out)})
    else:
        _print_summary(result)
        print(f"Wrote {out}")
    _warn(result.warnings)


@app.command()
def imu(settings: SettingsFile = DEFAULT_PATH, as_json: JsonFlag = False) -> None:
    """Find the IMU's axes, and its accelerometer's bias and scale, on six faces."""
    from cyberpilot.calibration.imu import calibrate_imu
    from cyberpilot.calibration.workbench import Workbench

    with prompting() as prompter:
        result = calibrate_imu(Workbench(settings, prompter))
    rows = {
        "Axes": f"{', '.join(result.axes)} point forward, left and up",
        "Bias": f"{_numbers(result.accel_bias_m_s2, 3)} m/s²",
        "Scale": _numbers(result.accel_scale, 4),
        "Level": f"to {result.level_error_deg:.1f}°",
    }
    _report(asdict(result), rows, settings, as_json)


@app.command()
def sticks(settings: SettingsFile = DEFAULT_PATH, as_json: JsonFlag = False) -> None:
    """Check the transmitter through the mixer, and find each stick's direction."""
    from cyberpilot.calibration.sticks import calibrate_sticks
    from cyberpilot.calibration.workbench import Workbench

    with prompting() as prompter:
        result = calibrate_sticks(Workbench(settings, prompter))
    rows = {
        name.capitalize(): f"channel {travel.channel}, rests at {travel.rest_us} µs, "
        f"goes to {_numbers(travel.ends_us, 0)}"
        for name, travel in result.travels.items()
    }
    rows["Reverse"] = f"{', '.join(result.reverse) or 'none'}, for the {result.profile} profile"
    _report(asdict(result), rows, settings, as_json)


@app.command()
def mount(settings: SettingsFile = DEFAULT_PATH, as_json: JsonFlag = False) -> None:
    """Find the camera's mounting and time offset, by turning the vehicle in front of a tag."""
    from cyberpilot.calibration.live_mount import calibrate_mount
    from cyberpilot.calibration.workbench import Workbench

    with prompting() as prompter:
        result = calibrate_mount(Workbench(settings, prompter))
    found = result.mounting
    rows = {
        "Facing": found.facing,
        "Trim": f"{_numbers(found.trim_deg, 2)}° (±{_numbers(found.trim_sigma_deg, 2)})",
        "Time offset": f"{result.time_offset_s * 1e3:.1f} ms (±{found.lag_sigma_s * 1e3:.1f})",
        "Fit": f"{found.miss_px:.2f} px in {found.frames} frames of tags {_numbers(found.tags, 0)}",
    }
    whole = {**asdict(found), "time_offset_s": result.time_offset_s, "warnings": result.warnings}
    _report(whole, rows, settings, as_json)


def _take_photos(
    settings: Path, folder: Path | None, out: Path | None, board: "Board"
) -> tuple[Path, Path]:
    from cyberpilot.calibration.live_camera import file_to_write, new_photo_folder, take_photos
    from cyberpilot.calibration.workbench import Workbench

    out = file_to_write(settings, out)
    folder = folder or new_photo_folder(out)
    with prompting() as prompter:
        take_photos(Workbench(settings, prompter), folder, board)
    return folder, out


def _report(result: dict[str, Any], rows: dict[str, str], settings: Path, as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print(*(f"{name:<13}{text}" for name, text in rows.items()), f"Wrote {settings}", sep="\n")
    _warn(result["warnings"])


def _numbers(values: Iterable[float], decimals: int) -> str:
    return ", ".join(f"{value:z.{decimals}f}" for value in values)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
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
