"""Lays chessboards and tags out on paper, and never shrinks them to fit."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from cyberpilot.calibration.board import Board
from cyberpilot.calibration.paper import (
    FOOTER_MM,
    LABEL_MM,
    PAPERS_MM,
    UNPRINTABLE_MM,
    Page,
    Placed,
    paper_name,
)
from cyberpilot.config.tag_families import canonical_family, check_id
from cyberpilot.errors import InputError
from cyberpilot.vision.families import tag_pattern

MOST_TAGS = 1000
_BOARD_MARGIN_MM = 8.0  # white paper round a chessboard, which the corner search needs
_NARROWEST_SLOT_MM = 62.0  # room for the longest label
_CUTTING_GAP_MM = 4.0


def chessboard_pages(board: Board, paper: str) -> list[Page]:
    squares = sorted((board.rows + 1, board.columns + 1))
    cells = (np.indices(squares).sum(axis=0) % 2 * 255).astype(np.uint8)
    square_mm = 1000 * board.square_m
    height_mm, width_mm = (count * square_mm for count in squares)

    def lay_out(paper_mm: tuple[float, float]) -> list[Page]:
        page_height_mm, page_width_mm = paper_mm  # on its side
        left_mm = (page_width_mm - width_mm) / 2
        margin_mm = (page_height_mm - FOOTER_MM - height_mm) / 2
        if min(left_mm, margin_mm) < _BOARD_MARGIN_MM:
            return []
        placed = Placed(cells, square_mm, left_mm, FOOTER_MM + margin_mm)
        caption = f"--board {board} --square {board.square_m:g}"
        return [Page((page_width_mm, page_height_mm), [placed], caption)]

    what = f"a {board} board of {square_mm:g} mm squares ({width_mm:g} by {height_mm:g} mm)"
    return _on_paper(lay_out, paper, what)


def tag_pages(family: str, sizes_m: Mapping[int, float], paper: str) -> list[Page]:
    """`sizes_m` maps each id to its size. Tags of one size share pages."""
    family = canonical_family(family)
    if len(sizes_m) > MOST_TAGS:
        raise _too_many()
    for tag_id in sizes_m:
        check_id(family, tag_id)
    pages = []
    for size_m in sorted(set(sizes_m.values()), reverse=True):
        ids = [tag_id for tag_id in sizes_m if sizes_m[tag_id] == size_m]
        what = f"a {1000 * size_m:g} mm {family} tag, with its margin,"
        pages += _on_paper(partial(_tag_grid, family, ids, 1000 * size_m), paper, what)
    return pages


def parse_ids(text: str, family: str) -> list[int]:
    """From the value of --ids, such as `0-3,7`."""
    ids: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[-–]\s*([0-9]{1,9})\s*)?", part)
        if not match or int(match[1]) > (last := int(match[2] or match[1])):
            raise InputError(f"--ids cannot be {text!r:.60}. Write ids and ranges, as in 0-3,7.")
        check_id(canonical_family(family), last)
        ids |= dict.fromkeys(range(int(match[1]), last + 1))
        if len(ids) > MOST_TAGS:
            raise _too_many()
    return list(ids)


def _too_many() -> InputError:
    return InputError(f"more than the limit of {MOST_TAGS} tags. Print them in parts, with --ids.")


def _tag_grid(
    family: str, ids: list[int], size_mm: float, paper_mm: tuple[float, float]
) -> list[Page]:
    sample = tag_pattern(family, ids[0])
    cell_mm = size_mm / sample.size_cells
    side_mm = cell_mm * len(sample.cells)
    # A white margin may lie where the printer cannot reach; an outer ring of bits may not.
    edge_mm = UNPRINTABLE_MM if sample.white_inside else max(UNPRINTABLE_MM - cell_mm, 0.0)
    if side_mm > paper_mm[0] - 2 * edge_mm:
        return []
    across_mm = max(side_mm + _CUTTING_GAP_MM, _NARROWEST_SLOT_MM)
    down_mm = side_mm + LABEL_MM + _CUTTING_GAP_MM
    columns = max(int((paper_mm[0] - 2 * UNPRINTABLE_MM) // across_mm), 1)
    rows = int((paper_mm[1] - FOOTER_MM - UNPRINTABLE_MM) // down_mm)
    left_mm = (paper_mm[0] - (columns - 1) * across_mm - side_mm) / 2
    top_mm = (paper_mm[1] + FOOTER_MM - UNPRINTABLE_MM + rows * down_mm) / 2
    placed = [
        Placed(
            tag_pattern(family, tag_id).cells,
            cell_mm,
            left_mm + index % columns * across_mm,
            top_mm - index // columns % rows * down_mm - side_mm,
            f"{family}  id {tag_id}  {size_mm:g} mm",
        )
        for index, tag_id in enumerate(ids)
    ]
    starts = range(0, len(ids), rows * columns)
    caption = "Labels are below their tags."
    return [Page(paper_mm, placed[start : start + rows * columns], caption) for start in starts]


def _on_paper(
    lay_out: Callable[[tuple[float, float]], list[Page]], paper: str, what: str
) -> list[Page]:
    paper = paper_name(paper)
    if pages := lay_out(PAPERS_MM[paper]):
        return pages
    larger = next((name for name, size_mm in PAPERS_MM.items() if lay_out(size_mm)), None)
    fix = f"Use --paper {larger}, or a smaller size" if larger else "Give a smaller size, in metres"
    raise InputError(f"{what} does not fit on {paper} paper. {fix}.")
