import math

import cv2
import numpy as np
import pytest

ROOMS = "type octile\nheight 4\nwidth 7\nmap\n...@.@.\n...@.@.\n.....@.\n...@.@.\n"


@pytest.fixture
def rooms(tmp_path):
    (tmp_path / "rooms.map").write_text(ROOMS)
    return tmp_path / "rooms.map"


@pytest.fixture
def office(tmp_path):
    """A ROS map, 4 x 2 m about the origin, with an unseen strip across its middle."""
    pixels = np.full((20, 40), 254, np.uint8)
    pixels[:, 18:22] = 205
    cv2.imwrite(str(tmp_path / "office.png"), pixels)
    (tmp_path / "office.yaml").write_text(
        "image: office.png\nresolution: 0.1\norigin: [-2, -1, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return tmp_path / "office.yaml"


@pytest.mark.parametrize(
    ("name", "start", "goal", "published"),
    [
        ("2d/8room_000.map", "500,366", "497,371", 6.24264),
        ("3d/Simple.3dmap", "57,47,47", "45,67,56", 28.12022691),
    ],
)
def test_the_grid_length_is_the_published_one(cli, shared_data, name, start, goal, published):
    path = shared_data / "maps" / f"movingai_{name}"
    result = cli("plan", path, "--from", start, "--to", goal, "--json").json
    assert result["grid_length_m"] == pytest.approx(published, abs=1e-4)
    first, *_, last = result["waypoints"]
    assert [",".join(f"{part:g}" for part in end) for end in (first, last)] == [start, goal]
    assert math.dist(first, last) <= result["length_m"] <= result["grid_length_m"]


@pytest.mark.parametrize("planner", ["astar", "dijkstra", "roadmap"])
def test_each_planner_finds_the_door(cli, rooms, planner):
    result = cli("plan", rooms, "--from", "0,0", "--to", "4,0", "--planner", planner, "--json").json
    assert result["planner"] == planner and ("grid_length_m" in result) == (planner == "astar")
    assert result["length_m"] > math.hypot(2.5, 1.5) + 1 + math.hypot(0.5, 1.5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--from", "3,0"), ("rooms.map", "--from 3,0", "inside a wall")),
        (("--to", "3,1"), ("--to 3,1", "inside a wall")),
        (("--to", "-1,0"), ("off the map", "x from -0.5 to 6.5")),
        (("--to", "1;2"), ("--to", "X,Y")),
        (("--to", "nan,1"), ("--to", "X,Y")),
        (("--to", "1e999,1"), ("--to", "X,Y")),
        (("--radius", "-1"), ("--radius",)),
        (("--radius", "nan"), ("--radius",)),
        (("--radius", "500"), ("radius", "90 m")),
        (("--speed", "0"), ("--speed",)),
        (("--planner", "dijkstar"), ("Did you mean 'dijkstra'",)),
        (("--out", "plan.txt"), ("plan.txt", ".png")),
    ],
)
def test_bad_input_is_refused_with_its_reason(cli, rooms, arguments, words):
    assert cli("plan", rooms, "--from", "0,0", "--to", "4,0", *arguments).refused(*words)


def test_a_3d_map_needs_heights(cli, tmp_path):
    (tmp_path / "a.3dmap").write_text("voxel 3 3 3\n1 1 1\n")
    assert cli("plan", tmp_path / "a.3dmap", "--from", "0,0", "--to", "2,2,2").refused("X,Y,Z")


@pytest.mark.parametrize(
    ("goal", "radius", "reason"), [("6,0", 0, "cut off"), ("4,2", 0.6, "too near")]
)
def test_no_route_exits_with_1_and_says_why(cli, rooms, goal, radius, reason):
    outcome = cli("plan", rooms, "--from", "0,0", "--to", goal, "--radius", radius, "--json")
    assert outcome.status == 1 and outcome.json["waypoints"] == []
    assert reason in outcome.json["reason"] and reason in outcome.err


def test_unknown_cells_are_free_only_when_asked(cli, office):
    ends = ("--from", "-1.5,-0.5", "--to", "1.5,-0.5")
    outcome = cli("plan", office, *ends)
    assert outcome.status == 1 and "--unknown-free" in outcome.err
    assert cli("plan", office, *ends, "--unknown-free", "--json").json["length_m"] == 3
    assert cli("plan", office, "--from", "0,0", "--to", "1,0").refused("unknown space")


def test_a_straight_path_takes_the_time_of_a_trapezoid(cli, rooms):
    limits = ("--speed", 1, "--acceleration", 0.5)
    result = cli("plan", rooms, "--from", "0,2", "--to", "4,2", *limits, "--json").json
    # The limit on acceleration is an octagon inside its circle.
    assert (
        4 / 1 + 1 / 0.5 <= result["duration_s"] < 4 / 1 + 1 / (0.5 * math.cos(math.pi / 8)) + 0.01
    )


def test_the_picture_shows_the_path_whatever_the_map_is_called(cli, rooms, tmp_path):
    rooms = rooms.rename(tmp_path / r"$\x$.map")
    assert (
        cli("plan", rooms, "--from", "0,0", "--to", "4,0", "--out", tmp_path / "a.png").status == 0
    )
    pixels = cv2.imread(str(tmp_path / "a.png"))
    assert (pixels == (0xD8, 0x65, 0x15)).all(axis=2).sum() > 1000


def test_the_picture_never_replaces_the_maps_own_image(cli, office):
    image = office.with_suffix(".png")
    before = image.read_bytes()
    outcome = cli("plan", office, "--from", "1,0", "--to", "1.5,0", "--out", image)
    assert outcome.refused("also the input") and image.read_bytes() == before
