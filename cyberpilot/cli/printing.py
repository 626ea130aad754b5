"""`cyberpilot print`: chessboards and tags as PDFs at true size."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cyberpilot.cli.calibrate import BoardOption, SquareOption
from cyberpilot.cli.detect import FAMILY_HELP, SIZE_HELP
from cyberpilot.cli.output import JsonFlag, print_json, progress
from cyberpilot.errors import InputError

if TYPE_CHECKING:
    from cyberpilot.calibration.paper import Page

app = typer.Typer(
    help="Make chessboards and tags to print at true size.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

PdfOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="The PDF to write.")]
PaperOption = Annotated[str, typer.Option(help="A4, Letter, Tabloid, A3, A2, A1 or A0.")]


@app.command()
def chessboard(
    out: PdfOption,
    board: BoardOption = "9x6",
    square: SquareOption = 0.025,
    paper: PaperOption = "A4",
    as_json: JsonFlag = False,
) -> None:
    """A chessboard for `calibrate camera`."""
    from cyberpilot.calibration.board import parse_board
    from cyberpilot.calibration.printables import chessboard_pages

    _write(out, chessboard_pages(parse_board(board, square), paper), as_json)


@app.command()
def tags(
    out: PdfOption,
    family: Annotated[str | None, typer.Option(help=f"{FAMILY_HELP} [default: tag36h11]")] = None,
    ids: Annotated[str | None, typer.Option(help="Such as 0-3,7. [default: 0]")] = None,
    size: Annotated[float | None, typer.Option(metavar="M", help=SIZE_HELP)] = None,
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="Take family, ids and sizes from a marker map. --size and --family fill its gaps.",
        ),
    ] = None,
    paper: PaperOption = "A4",
    as_json: JsonFlag = False,
) -> None:
    """Tags of one size, or those of a marker map."""
    from cyberpilot.calibration.printables import parse_ids, tag_pages
    from cyberpilot.files.writing import refuse_overwrite
    from cyberpilot.formats.marker_map_file import check_tag_size, read_foreign_map, read_marker_map

    if size is not None:
        check_tag_size(size)
    if map_file is None and size is not None:
        family = "tag36h11" if family is None else family
        sizes_m = dict.fromkeys(parse_ids("0" if ids is None else ids, family), size)
    elif map_file is not None:
        refuse_overwrite(out, map_file)
        foreign = read_foreign_map(map_file) if size is None else None
        if foreign and not all(tag.size_m for tag in foreign.tags):
            raise InputError(f"{map_file}: it gives no tag size. Add --size, in metres.")
        marker_map = read_marker_map(map_file, size_m=size, family=family)
        family = marker_map.family
        wanted = list(marker_map.tags) if ids is None else parse_ids(ids, family)
        if absent := set(wanted) - marker_map.tags.keys():
            raise InputError(f"{map_file}: the map has no id {min(absent)}. Leave it out of --ids.")
        sizes_m = {tag_id: marker_map.tags[tag_id].size_m for tag_id in wanted}
    else:
        raise InputError("give --size in metres, or --map.")
    _write(out, tag_pages(family, sizes_m, paper), as_json)


def _write(out: Path, pages: "list[Page]", as_json: bool) -> None:
    from cyberpilot.calibration.paper import write_pdf

    with progress("Drawing pages") as on_progress:
        write_pdf(out, pages, on_progress)
    if as_json:
        print_json({"file": str(out), "pages": len(pages)})
    else:
        count = "1 page" if len(pages) == 1 else f"{len(pages)} pages"
        print(f"Wrote {out}, {count}. Print at 100 %, and check the scale bar with a ruler.")
