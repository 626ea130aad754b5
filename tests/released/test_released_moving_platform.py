from pathlib import Path

from cyberpilot.config.contests import read_arena


def test_a_version_1_arena_of_the_moving_platform_still_opens():
    arena = read_arena(Path(__file__).with_name("moving-platform-1.toml"))
    assert (arena.start_m, arena.track.loop_m, arena.platform.speed_m_s) == ((0, -25), 35, 4.17)
