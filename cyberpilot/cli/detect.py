"""`cyberpilot detect`: the tags in photos."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.errors import InputError

if TYPE_CHECKING:
    from cyberpilot.geometry.camera import Camera
    from cyberpilot.messages import Marker
    from cyberpilot.vision.tag_pose import TagFit

FAMILY_HELP = "tag36h11, DICT_6X6_250 and so on."
SIZE_HELP = "The edge of the tag's square, in metres: for tag36h11 and ArUco, the black one."


def detect(
    images: Annotated[list[str], typer.Argument(metavar="IMAGE...", help="Photos to search.")],
    family: Annotated[str, typer.Option(help=FAMILY_HELP)] = "tag36h11",
    camera_file: Annotated[
        Path | None,
        typer.Option("--camera", metavar="FILE", help="A calibration; with --size, adds poses."),
    ] = None,
    size: Annotated[float | None, typer.Option(metavar="M", help=SIZE_HELP)] = None,
    decimation: Annotated[
        int, typer.Option(help="Seek outlines in every Nth pixel: quicker, but misses small tags.")
    ] = 1,
    annotate_into: Annotated[
        Path | None,
        typer.Option(
            "--annotate", metavar="DIR", help="Write each photo here with its tags drawn."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find AprilTag or ArUco tags in photos."""
    from cyberpilot.formats.camera_file import check_resolution, open_camera_file
    from cyberpilot.formats.image import read_image, write_png
    from cyberpilot.formats.marker_map_file import check_tag_size
    from cyberpilot.vision.annotation import annotate
    from cyberpilot.vision.finder import TagFinder

    if (camera_file is None) != (size is None):
        raise InputError("poses need both --camera FILE and --size M. Give both, or neither.")
    if size is not None:
        check_tag_size(size)
    calibration = open_camera_file(camera_file) if camera_file else None
    camera = None
    drawings = _drawing_paths(images, annotate_into) if annotate_into else {}
    results = []
    with TagFinder(family, decimation) as finder, progress("Finding tags") as on_progress:
        for done, name in enumerate(images, 1):
            image = read_image(Path(name))
            if calibration and not camera:
                camera = calibration.camera(calibration.chosen, (image.shape[1], image.shape[0]))
            if camera:
                check_resolution(camera, camera_file, image, name)
            markers = finder.find(image)
            results.append((name, [_describe(marker, camera, size) for marker in markers]))
            if drawings:
                write_png(drawings[name], annotate(image, markers))
            on_progress(done / len(images))
    # Printed last, so that a bad photo gives one message and no partial result.
    if calibration and camera:
        for note in calibration.remarks((camera.width, camera.height)):
            remark(f"note: {note}")
    for name, described in results:
        if as_json:
            print_json({"file": name, "markers": described})
        else:
            _print_text(name, described, finder.family)


def _drawing_paths(images: list[str], folder: Path) -> dict[str, Path]:
    """A name for each drawing that is neither another's nor that of a photo."""
    taken = {Path(name).resolve() for name in images}
    paths = {}
    for name in dict.fromkeys(images):
        path, copy = folder / f"{Path(name).stem}-tags.png", 1
        while path.resolve() in taken:
            copy += 1
            path = folder / f"{Path(name).stem}-tags-{copy}.png"
        taken.add(path.resolve())
        paths[name] = path
    return paths


def _describe(marker: "Marker", camera: "Camera | None", size_m: float | None) -> dict[str, Any]:
    from cyberpilot.vision.tag_pose import tag_pose

    def fit_as_json(fit: "TagFit") -> dict[str, Any]:
        return {**asdict(fit.camera_from_tag), "error_px": fit.error_px}

    corners = [[round(x, 3), round(y, 3)] for x, y in marker.corners_px]
    described: dict[str, Any] = {"id": marker.id, "corners": corners}
    if camera and size_m:
        pose = tag_pose(marker, camera, size_m)
        described["pose"] = pose and {
            **fit_as_json(pose.best),
            "distance_m": math.hypot(*pose.best.camera_from_tag.position_m),
            "ambiguous": pose.ambiguous,
            "other": pose.other and fit_as_json(pose.other),
        }
    return described


def _print_text(name: str, markers: list[dict[str, Any]], family: str) -> None:
    print(f"{name}: {len(markers) or 'no'} {family} tag{'' if len(markers) == 1 else 's'}")
    for marker in markers:
        corners = marker["corners"]
        x, y = (sum(values) / 4 for values in zip(*corners, strict=True))
        side_px = max(math.dist(corners[i], corners[i - 1]) for i in range(4))
        line = f"  id {marker['id']:<4} at ({x:6.1f}, {y:6.1f}), {side_px:3.0f} px"
        if pose := marker.get("pose"):
            line += "; right {:.3f}, down {:.3f}, ahead {:.3f} m".format(*pose["position_m"])
            line += "; its tilt is ambiguous" if pose["ambiguous"] else ""
        elif "pose" in marker:
            line += "; no pose, as the calibration does not reach this part of the picture"
        print(line)
