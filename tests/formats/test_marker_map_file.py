import numpy as np
import pytest

from cyberpilot.errors import InputError
from cyberpilot.formats.marker_map_file import read_marker_map, write_marker_map

TAG = "[[tags]]\nid = 3\nposition_m = [1, 2, 3]\n"
FLOOR_TAG = TAG + 'on = "floor"\n'
GRID = '[[grids]]\ncolumns = 3\nrows = 2\nspacing_m = 0.5\nposition_m = [1, 2, 0]\non = "floor"\n'
SIZE = "size_m = 0.2\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "room.toml").write_text(text, encoding)
        return read_marker_map(tmp_path / "room.toml")

    return read_text


@pytest.mark.parametrize(
    ("mounting", "right", "up"),
    [
        ('on = "floor"', (1, 0, 0), (0, 1, 0)),
        ('on = "floor"\ntop_deg = 0', (0, -1, 0), (1, 0, 0)),
        ('on = "Ceiling"', (-1, 0, 0), (0, 1, 0)),
        ('on = "ceiling"\ntop_deg = 0', (0, 1, 0), (1, 0, 0)),
        ('on = "wall"\nfacing_deg = 180', (0, -1, 0), (0, 0, 1)),
        ('on = "wall"\nfacing_deg = -90', (1, 0, 0), (0, 0, 1)),
        ('on = "wall"\nfacing_deg = -90\nturn_deg = 90', (0, 0, 1), (-1, 0, 0)),
        ("rotation = [0.71, 0.71, 0, 0]", (1, 0, 0), (0, 0, 1)),
    ],
)
def test_a_mounting_turns_the_tag_as_its_viewer_would_expect(read, mounting, right, up):
    top_left = read(SIZE + TAG + mounting).tags[3].corners_m()[0]
    assert top_left == pytest.approx((1, 2, 3) + 0.1 * np.subtract(up, right))


def test_a_grid_counts_like_text_about_its_middle(read):
    tags = read(SIZE + GRID + "first_id = 10\nrow_spacing_m = 1\nsize_m = 0.1").tags
    assert list(tags) == list(range(10, 16))
    assert tags[10].world_from_tag.position_m == pytest.approx((0.5, 2.5, 0))
    assert tags[15].world_from_tag.position_m == pytest.approx((1.5, 1.5, 0))
    assert tags[12].size_m == 0.1


def test_a_written_map_reads_back(read, tmp_path):
    text = 'Family = "dict_4x4_50"\n' + SIZE + GRID + "first_id = 4\n" + TAG
    room = read(
        (text + 'on = "wall"\nfacing_deg = 33\nsize_m = 0.3').replace("\n", "\r\n"), "utf-16"
    )
    write_marker_map(tmp_path / "copy", room)
    copy = read_marker_map(tmp_path / "copy")
    assert (copy.family, list(copy.tags)) == ("DICT_4X4_50", list(range(3, 10)))
    for tag in room.tags.values():
        assert copy.tags[tag.id].corners_m() == pytest.approx(tag.corners_m())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SIZE + FLOOR_TAG + GRID, r"id 3 is in both tags\[1\] and grids\[1\]"),
        (SIZE + GRID + "first_id = 585", "id 587.*0 to 586"),
        (FLOOR_TAG, "id 3, has no size"),
        ("size_m = 160\n" + FLOOR_TAG, "size_m"),
        ("size_m = nan\n" + FLOOR_TAG, "size_m"),
        ("size_m = 0.6\n" + GRID, "overlap"),
        (SIZE + TAG, "give either"),
        (SIZE + TAG + 'on = "wall"', "add facing_deg"),
        (SIZE + TAG + 'on = "flor"', "Did you mean 'floor'"),
        (SIZE + FLOOR_TAG + "facing_deg = 0", "Use top_deg"),
        (SIZE + TAG + "rotation = [0, 0, 90, 0]", "length 1"),
        ('family = "tag36h1"\n' + SIZE + FLOOR_TAG, "Did you mean 'tag36h11'"),
        (SIZE, "no tags"),
        ('kind = "camera"', "a marker-map file is needed"),
        (
            'family = "tagCircle49h12"\n' + SIZE + GRID.replace("= 3", "= 9999"),
            "more than 10000 tags",
        ),
    ],
)
def test_a_faulty_map_is_refused_by_name(read, text, words):
    with pytest.raises(InputError, match=f"room.toml.*{words}"):
        read(text)
