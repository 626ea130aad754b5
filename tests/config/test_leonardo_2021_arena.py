from pathlib import Path

import pytest

from cyberpilot.config.contests import read_arena
from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.runtime.programme import with_arena

SAMPLE = Path(__file__).parents[1] / "released" / "arena-leonardo-2021-1.toml"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[3.0, 1.5]", "[0.0, 1.5]", "pad 7 is inside building 1"),
        ("id = 7", "id = 11", "pad 11 has no reward digit"),
        ("[21, 24]", "[21, 42]", "known rover 42 is not among ids"),
        ("[21, 24]", "[21, 24]\nids = [21, 24]", "every rover is known"),
        ("[21, 24]", "[21, 24]\nids = [7, 21, 24]", "pad 7 has a rover's id"),
        ("[21, 24]", "[21, 24]\nids = [21, 24, 50]", "rovers.ids"),
        ("[21, 24]", "[21, 24]\nlabel_centre_m = [0, -165]", "in metres"),
        ("flight_time_s = 600", "", "'flight_time_s' is missing"),
        ("&tilt={tilt}", "", "put {pan} and {tilt}"),
        ("http://camera.invalid/snap", "camera.invalid/snap", "http://"),
        ("http://camera.invalid/snap", "http://me:word@camera.invalid/snap", "user and password"),
        ("[30, -35]", "[30, 35]", "presets_deg"),
        ("[0.0, -2.9, 2.8]", "[0.0, -29, 2.8]", "outside the arena"),
    ],
)
def test_a_wrong_arena_is_refused_before_flight_with_the_cause(tmp_path, old, new, words):
    (path := tmp_path / "arena.toml").write_text(SAMPLE.read_text().replace(old, new))
    settings = Settings().changed(camera={"facing": "down"})
    with pytest.raises(InputError) as refusal:
        with_arena(settings, read_arena(path), ("depth", "rangefinder"), path)
    assert words in str(refusal.value)
    assert str(path) in str(refusal.value)
