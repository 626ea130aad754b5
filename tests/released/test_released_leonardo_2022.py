from pathlib import Path

from cyberpilot.config.contests import read_arena


def test_a_version_1_arena_of_2022_still_opens():
    arena = read_arena(Path(__file__).with_name("leonardo-2022-1.toml"))
    assert (arena.rover_id, arena.follow_s, arena.wait_s) == (25, 10, 10)
    assert arena.squares.name_at(arena.start_m) == "I12"
    assert arena.pad_in("G8").id == 1
