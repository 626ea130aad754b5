from pathlib import Path

from cyberpilot.config.contests import read_arena


def test_a_version_1_arena_of_pick_and_place_still_opens():
    arena = read_arena(Path(__file__).with_name("pick-and-place-1.toml"))
    assert (arena.box_m, arena.vehicles[2].height_m, arena.colours[2].moves) == ((3, -1), 8, True)
