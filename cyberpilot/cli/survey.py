"""`cyberpilot survey`: a marker map from pictures of the tags."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.detect import FAMILY_HELP, SIZE_HELP
from cyberpilot.cli.output import JsonFlag, print_json, progress


def survey(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...", help="Videos, photos, folders of photos or flight logs."
        ),
    ],
    camera_file: Annotated[
        Path | None,
        typer.Option("--camera", metavar="FILE", help="The calibration. A log has its own."),
    ] = None,
    family: Annotated[
        str | None, typer.Option(help=f"{FAMILY_HELP} By default a log's, or tag36h11.")
    ] = None,
    size: Annotated[float | None, typer.Option(metavar="M", help=SIZE_HELP)] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option(metavar="IDS=M", help="Tags of another size: 100-103=0.04. May be repeated."),
    ] = None,
    floor: Annotated[
        str | None, typer.Option(metavar="IDS", help="Tags that lie on the floor: 0-3,7 or all.")
    ] = None,
    walls: Annotated[
        str | None, typer.Option(metavar="IDS", help="Tags that hang upright on walls.")
    ] = None,
    ceiling: Annotated[
        str | None, typer.Option(metavar="IDS", help="Tags that are flat on the ceiling.")
    ] = None,
    origin: Annotated[
        int | None, typer.Option(metavar="ID", help="The tag at x = y = 0. Its right is along x.")
    ] = None,
    origin_height: Annotated[
        float | None,
        typer.Option(metavar="M", help="That tag's height, if none lies on the floor."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The map to write. Its picture goes beside it.")
    ] = Path("markers.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Find where the tags are, and write the marker map."""
    from cyberpilot.survey.request import Request, run_survey
    from cyberpilot.survey.saving import check_outputs, save
    from cyberpilot.survey.sources import find_sources
    from cyberpilot.survey.wording import describe_group, describe_problems

    sources = find_sources(inputs)
    read = [*(source.path for source in sources), *([camera_file] if camera_file else [])]
    check_outputs(out, read, force)
    request = Request(
        camera_file, family, size, sizes or (), floor, walls, ceiling, origin, origin_height
    )
    with progress("Surveying") as report:
        result = run_survey(sources, request, report)
    saved = list(zip(result.groups, save(result, out, read, force), strict=True))
    if as_json:
        groups = [
            {"file": str(path), "picture": str(picture), **group.as_json()}
            for group, (path, picture) in saved
        ]
        print_json(result.as_json() | {"groups": groups})
        return
    for number, (group, (path, picture)) in enumerate(saved, 1):
        name = f"Group {number}: " if len(saved) > 1 else ""
        print(f"{name}{len(group.tags)} tags, written to {path} and drawn in {picture}.")
        print(*describe_group(group), "", sep="\n")
    for line in describe_problems(result):
        print(line)
