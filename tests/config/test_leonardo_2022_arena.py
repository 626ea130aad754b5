from pathlib import Path

import numpy as np
import pytest

from cyberpilot.config.contests import read_arena
from cyberpilot.config.settings import Settings
from cyberpilot.config.squares import Squares
from cyberpilot.errors import InputError

SAMPLE = Path(__file__).parents[1] / "released" / "leonardo-2022-1.toml"


def test_cells_read_like_a_page_from_the_top_left():
    squares = Squares(20, 10)
    assert (squares.centre_m("A1"), squares.centre_m("J20")) == ((-9.5, 4.5), (9.5, -4.5))
    assert (len(squares.names), squares.name_at((10, -5))) == (200, "J20")


def test_a_place_is_within_half_a_cell_of_its_cells_centre_on_any_floor():
    rng = np.random.default_rng(1)
    for size_m in rng.uniform(1, 26, (200, 2)):
        squares, place_m = Squares(*size_m), rng.uniform(-0.5, 0.5, 2) * size_m
        name = squares.name_at(place_m)
        assert name in squares.names
        assert np.abs(squares.centre_m(name) - place_m).max() <= 0.5
        assert squares.name_at(squares.centre_m(name)) == name


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rover_id = 25", "rover_id = 1", "also pad 1's"),
        ("rover_id = 25", "rover_id = 50", "from 0 to 49"),
        ("rover_id = 25", "rover_id = 25\nsize_m = [20, 30, 3]", "26 letters"),
        ("rover_id = 25", "rover_id = 25\nsearch_height_m = 2.8", "search_height_m is within"),
        ("[-2.5, -1.5]", "[-6, 2]", "inside building 1"),
        ("[[pads]]", "[[pads]]\nid = 2\nposition_m = [-2.1, -1.1]\n[[pads]]", "both in cell G8"),
    ],
)
def test_an_arena_that_cannot_be_flown_is_refused(tmp_path, old, new, words):
    (path := tmp_path / "arena.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_arena(path)


def test_it_needs_a_forward_camera():
    arena, settings = read_arena(SAMPLE), Settings(camera={"facing": "down"})
    assert "second_camera" in arena.problem(settings, ("depth", "rangefinder"), Path())
    assert arena.problem(settings, ("depth", "rangefinder", "forward"), Path()) is None


def test_the_papers_planner_and_avoidance_are_used_unless_the_settings_name_others():
    arena = read_arena(SAMPLE)
    usual = arena.applied_to(Settings()).navigation
    own = arena.applied_to(Settings(navigation={"planner": "astar"})).navigation
    assert (usual.planner, usual.avoidance) == ("roadmap", "potential-field")
    assert (own.planner, own.avoidance) == ("astar", "potential-field")
