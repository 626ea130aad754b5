from pathlib import Path

from cyberpilot.config.contests import read_arena


def test_a_version_1_arena_of_2021_still_opens():
    arena = read_arena(Path(__file__).with_name("arena-leonardo-2021-1.toml"))
    assert [(pad.id, pad.position_m) for pad in arena.pads] == [(1, (-3, 0)), (7, (3, 1.5))]
    assert (arena.flight_time_s, arena.rovers.known_ids) == (600, (21, 24))
    assert arena.pan_tilt.presets_deg == ((-30, -35), (30, -35))
