import math
import struct
import zlib

import numpy as np
import PIL.Image
import pytest

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.files import read_map, recognise
from cyberpilot.mapping.files.saved import MAGIC, load_map, save_map
from cyberpilot.mapping.floor_plan import Box, from_boxes
from cyberpilot.mapping.voxels import VoxelMap

OCTILE = "type octile\nheight 2\nwidth 3\nmap\n.@.\nG.T\n"
TREE_HEADER = b"# Octomap OcTree binary file\nid OcTree\nsize %d\nres 0.5\ndata\n"
# Down to the 2 m cube at the origin, whose child 0 is free and child 1 (+x) is split. Child 6
# (+y, +z) of that is occupied.
TREE = TREE_HEADER % 18 + b"\x00\xc0" + b"\x03\x00" * 13 + b"\x0d\x00" + b"\x00\x20"


def written(tmp_path, content):
    path = tmp_path / "some.map"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def ros(tmp_path, pixels, image="m.png", **changes):
    PIL.Image.fromarray(np.array(pixels, np.uint8)).save(tmp_path / image)
    keys = {"image": image, "resolution": 0.5, "origin": [1, 2, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | changes
    return written(tmp_path, "".join(f"{k}: {v}\n" for k, v in keys.items() if v is not None))


def state(occupancy, x, y, z=0.0):
    cell = occupancy.grid.cell_at((x, y, z))
    return "#" if occupancy.blocked[cell] else "." if occupancy.known[cell] else "?"


def saved(tmp_path):
    grid = Grid((-1.0, 0.0, 0.0), 0.25, (8, 6, 4))
    voxels = VoxelMap(grid, from_boxes(grid, [Box((0.0, 0.5, 0.5), (0.5, 0.5, 1.0))]))
    save_map(tmp_path / "a.cpmap", voxels, "Hall ü", {"pads": [[1.5, 2]]})
    return tmp_path / "a.cpmap", voxels


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_moving_ai_cell_is_centred_on_its_column_and_row(tmp_path, encoding):
    found = read_map(written(tmp_path, OCTILE.replace("\n", "\r\n").encode(encoding)))
    assert found.grid.centre_m((2, 1, 0)) == (2, 1, 0)
    assert [state(found, x, y) for y in range(2) for x in range(3)] == list(".#...#")


def test_real_moving_ai_problems_start_and_end_on_free_cells(shared_data):
    flat = read_map(shared_data / "maps/movingai_2d/den312d.map")
    ends = np.loadtxt(
        shared_data / "maps/movingai_2d/den312d.map.scen", int, skiprows=1, usecols=(4, 5, 6, 7)
    )
    assert not flat.blocked[tuple(ends.reshape(-1, 2).T)].any()
    path = shared_data / "maps/movingai_3d/Simple.3dmap"
    solid, listed = read_map(path), np.loadtxt(path, int, skiprows=1)
    assert solid.grid.shape == (105, 132, 105)
    assert set(map(tuple, np.argwhere(solid.blocked))) == set(map(tuple, listed))


def test_an_octree_is_unpacked_where_its_keys_say(tmp_path):
    found = read_map(written(tmp_path, TREE))
    assert found.grid == Grid((0.0, 0.0, 0.0), 0.5, (3, 2, 2))
    assert np.argwhere(found.blocked).tolist() == [[2, 1, 1]]
    assert (found.known[:2].all(), found.known.sum()) == (True, 9)


def test_the_real_octomap_is_a_building_with_a_level_floor(shared_data):
    found = read_map(shared_data / "maps/octomap/geb079.bt")  # which checks the count of nodes
    assert found.grid.cell_m == 0.08
    floor = found.blocked.sum(axis=(0, 1))[:15].argmax()
    assert abs(found.grid.centre_m((0, 0, floor))[2]) < 0.15


def test_the_real_ros_map_matches_its_pixels(shared_data):
    path = shared_data / "maps/ros/willow-2010-02-18-0.10.yaml"
    found = read_map(path)
    pixels = np.frombuffer(path.with_suffix(".pgm").read_bytes()[-566 * 608 :], np.uint8)
    chance = (255 - pixels.reshape(608, 566)[::-1].T) / 255
    assert (found.blocked[:, :, 0] == (chance > 0.65)).all()
    assert (found.known[:, :, 0] == ((chance > 0.65) | (chance < 0.196))).all()


@pytest.mark.parametrize(
    ("pixels", "changes", "expected"),
    [
        ([0, 205, 254], {}, "#?."),
        ([0, 205, 254], {"image": "m.pgm", "negate": "true"}, ".##"),
        ([0, 100, 255], {"mode": "raw"}, ".#?"),
        ([(0, 255, 0, 255), (255, 255, 255, 0), (255,) * 4], {"mode": "scale"}, "#?."),
    ],
)
def test_ros_modes(tmp_path, pixels, changes, expected):
    found = read_map(ros(tmp_path, [pixels], **changes))
    assert "".join(state(found, x, 2.25) for x in (1.25, 1.75, 2.25)) == expected


@pytest.mark.parametrize("yaw_rad", [0, 1.570796, 0.4, -2.5])
def test_a_ros_map_turns_about_its_lower_left_corner(tmp_path, yaw_rad):
    rng = np.random.default_rng(7)
    dark = rng.random((20, 30)) < 0.03
    found = read_map(ros(tmp_path, np.where(dark, 0, 254), origin=[1, 2, yaw_rad]))
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    for row, column in np.argwhere(dark).repeat(10, axis=0):
        u, v = 0.5 * (np.array((column, 19 - row)) + rng.uniform(0.01, 0.99, 2))
        assert state(found, 1 + u * cos - v * sin, 2 + u * sin + v * cos) == "#"
    assert found.blocked.sum() <= dark.sum() * (1 if yaw_rad in (0, 1.570796) else 6)


def test_a_ros_picture_is_found_beside_a_file_that_was_copied(tmp_path):
    path = ros(tmp_path, [[0]])
    path.write_text(path.read_text().replace("m.png", str(tmp_path / "gone" / "m.png")))
    assert read_map(path).blocked.all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"resolution": None}, "'resolution' is missing"),
        ({"resolution": 0}, "'resolution' cannot be 0"),
        ({"mode": "trinery"}, "trinary"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
    ],
)
def test_a_wrong_ros_key_is_named(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_map(ros(tmp_path, [[0]], **changes))


@pytest.mark.parametrize(
    ("picture", "words"),
    [
        (b"P5 9 9 255 abc", "cut short"),
        (b"P5 12000 12000 255 abc", "limit of 100 million"),
        (b"P5 90000 90000 255 abc", "limit of 100 million"),
    ],
)
def test_a_cut_or_huge_ros_picture_is_refused(tmp_path, picture, words):
    path = ros(tmp_path, [[0]], image="m.pgm")
    (tmp_path / "m.pgm").write_bytes(picture)
    with pytest.raises(InputError, match=f"m.pgm.*{words}"):
        read_map(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (OCTILE[:-4], "after 1 of 2 rows"),
        (OCTILE[:-2], "line 6: 2 cells"),
        (OCTILE + "...", "line 7: more rows"),
        (OCTILE.replace("@", "x"), "line 5, column 2"),
        (OCTILE.replace("2", "2000000000"), "limit of 100 million"),
        ("voxel 4 4 4\n1 1 1\n2 2", "line 3"),
        ("voxel 4 4 4\n1 1 4\n", "1 1 4.*outside"),
        ("voxel 9999 9999 9999\n", "limit of 100 million"),
        (TREE[:-1], "cut short"),
        (TREE.replace(b"18", b"19"), "damaged"),
        (TREE_HEADER % 2 + b"\x01\x00", "limit of 100 million"),
        (TREE_HEADER % 41 + b"\x03\x00" * 40, "damaged"),
        ("hello", "not a map"),
    ],
    ids=range(13),
)
def test_a_bad_map_is_refused_with_the_reason(tmp_path, content, words):
    with pytest.raises(InputError, match=f"some.map.*{words}"):
        read_map(written(tmp_path, content))


def test_a_saved_map_comes_back_whole(tmp_path):
    path, voxels = saved(tmp_path)
    back = load_map(path)
    assert (back.arena, back.notes) == ("Hall ü", {"pads": [[1.5, 2]]})
    assert (back.voxels.evidence == voxels.evidence).all()
    assert (back.voxels.flags == voxels.flags).all()
    assert (recognise(path), read_map(path).grid) == ("cyberpilot", voxels.grid)


def test_notes_that_cannot_be_saved_leave_the_old_map(tmp_path):
    path, voxels = saved(tmp_path)
    with pytest.raises(InputError, match="notes"):
        save_map(path, voxels, notes={"x": math.nan})
    assert load_map(path).arena == "Hall ü"


@pytest.mark.parametrize(("version", "words"), [(2, "version 2"), (1, "limit of 20 million")])
def test_a_newer_or_huge_saved_map_is_refused(tmp_path, version, words):
    header = b'{"origin_m":[0,0,0],"cell_m":1,"shape":[9999,9999,9999],"arena":"","notes":{}}'
    data = MAGIC + struct.pack("<II", version, len(header)) + header
    with pytest.raises(InputError, match=words):
        read_map(written(tmp_path, data + struct.pack("<I", zlib.crc32(data))))


def test_every_cut_is_noticed_and_no_flipped_bit_crashes(tmp_path):
    ours = saved(tmp_path)[0].read_bytes()
    for whole in (ours, TREE, OCTILE.strip().encode()):
        for place in range(len(whole)):
            with pytest.raises(InputError):
                read_map(written(tmp_path, whole[:place]))
            flipped = bytearray(whole)
            flipped[place] ^= 1 << place % 8
            try:
                read_map(written(tmp_path, bytes(flipped)))
            except InputError:
                continue
            assert whole is not ours


def test_other_files_are_not_taken_for_maps(shared_data):
    others = [*shared_data.glob("calibration_files/*/*"), *shared_data.glob("maps/*/*scen")]
    assert {recognise(path) for path in others} == {None}
