from pathlib import Path

from cyberpilot.config.colour import read_colour
from cyberpilot.config.contests import read_arena


def test_a_version_1_balloon_arena_and_its_colour_still_open():
    arena = read_arena(Path(__file__).with_name("arena-balloons-1.toml"))
    assert set(arena.inner_m) == {(-45, -25), (45, -25), (45, 25), (-45, 25)}
    colour = read_colour(Path(__file__).with_name(arena.colour_file))
    assert (colour.hue_deg, colour.saturation) == (53, (0.54, 1))
