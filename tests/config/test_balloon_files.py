import pytest

from cyberpilot.config.colour import read_colour
from cyberpilot.config.contests import read_arena
from cyberpilot.errors import InputError

FIELD = "field_m = [[0, 0], [100, 0], [100, 60], [0, 60]]"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("field_m = [[0, 0], [100, 60], [100, 0], [0, 60]]", "not convex"),
        ("field_m = [[0, 0], [100, 0], [50, 20], [50, 60]]", "not convex"),
        ("field_m = [[0, 0], [0, 0], [0, 0]]", "not convex"),
        (f"{FIELD}\nkeep_off_m = 30", "no room"),
        (f"{FIELD}\nheight_m = 3", "Raise it to 3.70"),
    ],
)
def test_a_field_that_cannot_be_flown_is_refused(tmp_path, text, words):
    (path := tmp_path / "arena.toml").write_text(f'contest = "balloons"\n{text}')
    with pytest.raises(InputError, match=words):
        read_arena(path)


@pytest.mark.parametrize(
    ("saturation", "words"), [("[0, 1]", "most of any picture"), ("[1, 0.5]", "least first")]
)
def test_a_range_of_everything_or_nothing_is_refused(tmp_path, saturation, words):
    text = f"hue_deg = 0\nhue_within_deg = 170\nsaturation = {saturation}\nvalue = [0, 1]"
    (path := tmp_path / "colour.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_colour(path)
