import json
import shutil
import subprocess

import numpy as np
import pytest

from cyberpilot.calibration.board import Board
from cyberpilot.calibration.corners import find_corners
from cyberpilot.formats.image import read_image
from cyberpilot.vision.finder import TagFinder

PX_PER_MM = 5


@pytest.fixture
def printed(cli, tmp_path):
    """Runs `print`, and gives the pages as a printer would make them."""
    if not shutil.which("pdftoppm"):
        pytest.skip("pdftoppm, from poppler-utils, is not installed")

    def run(*arguments):
        assert cli("print", *arguments, "--out", tmp_path / "out.pdf").status == 0
        dpi = str(25.4 * PX_PER_MM)
        subprocess.run(
            ["pdftoppm", "-gray", "-r", dpi, "out.pdf", "page"], cwd=tmp_path, check=True
        )
        return [read_image(page) for page in sorted(tmp_path.glob("page*"))]

    return run


def sizes_mm(pages, family):
    """By id, from the top edge, which runs to the right only if the tag is upright."""
    finder = TagFinder(family, run_all=map)
    tags = [tag for page in pages for tag in finder.find(page)]
    return {tag.id: (tag.corners_px[1][0] - tag.corners_px[0][0]) / PX_PER_MM for tag in tags}


@pytest.mark.parametrize(("paper", "page_mm"), [("a4", (210, 297)), ("Letter", (215.9, 279.4))])
def test_a_chessboard_and_its_scale_bar_are_true_to_size(printed, paper, page_mm):
    (page,) = printed("chessboard", "--paper", paper)
    assert np.divide(page.shape, PX_PER_MM) == pytest.approx(page_mm, abs=0.3)
    grid = find_corners(page, Board(9, 6, 0.025))
    assert np.ptp(grid, axis=(0, 1)) / PX_PER_MM == pytest.approx((200, 125), abs=0.1)
    bar = page[-round(6.5 * PX_PER_MM)] < 170
    assert bar.sum() / PX_PER_MM == pytest.approx(100, abs=0.3)


@pytest.mark.parametrize(
    ("family", "size_mm"), [("tag36h11", 165), ("DICT_5X5_100", 40), ("tagStandard41h12", 50)]
)
def test_tags_are_upright_and_true_to_size(printed, family, size_mm):
    pages = printed("tags", "--family", family, "--ids", "0-1,7", "--size", size_mm / 1000)
    assert sizes_mm(pages, family) == pytest.approx(dict.fromkeys((0, 1, 7), size_mm), abs=0.1)


def test_a_maps_tags_are_printed_each_at_its_size(printed, tmp_path):
    tag = '[[tags]]\nid = {0}\nsize_m = {1}\non = "floor"\nposition_m = [{0}, 0, 0]\n'
    (tmp_path / "map.toml").write_text(tag.format(2, 0.1) + tag.format(5, 0.03))
    pages = printed("tags", "--map", tmp_path / "map.toml")
    assert sizes_mm(pages, "tag36h11") == pytest.approx({2: 100, 5: 30}, abs=0.1)


def test_another_tools_map_takes_its_size_and_family_from_the_options(printed, cli, tmp_path):
    pose = {
        "translation": {"x": 1, "y": 2, "z": 1},
        "rotation": {"quaternion": {"W": 1, "X": 0, "Y": 0, "Z": 0}},
    }
    layout = {"tags": [{"ID": 3, "pose": pose}], "field": {"length": 16, "width": 8}}
    (field := tmp_path / "field.json").write_text(json.dumps(layout))
    assert cli("print", "tags", "--map", field, "--out", tmp_path / "a.pdf").refused("Add --size")
    pages = printed("tags", "--map", field, "--size", 0.1, "--family", "tag25h9")
    assert sizes_mm(pages, "tag25h9") == pytest.approx({3: 100}, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("tags --size 0.3", "--paper A2"),
        ("tags --size 3", "smaller size"),
        ("tags --size 160", "metres"),
        ("tags", "--size"),
        ("tags --size 0.1 --ids 3-1", "--ids"),
        ("tags --size 0.1 --ids 0-999999999", "0 to 586"),
        ("tags --size 0.1 --ids 0-5000 --family tagCircle49h12", "limit of 1000"),
        ("chessboard --square 0.035", "--paper Tabloid"),
        ("chessboard --paper leter", "Did you mean 'Letter'"),
    ],
)
def test_what_cannot_be_printed_truly_is_refused(cli, tmp_path, arguments, words):
    assert cli("print", *arguments.split(), "--out", tmp_path / "out.pdf").refused(words)
    assert not list(tmp_path.iterdir())
