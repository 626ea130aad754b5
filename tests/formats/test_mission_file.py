"""Places are worked out from WGS 84's radii of curvature, not by the product's geodesy."""

import contextlib
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.errors import InputError
from cyberpilot.formats.mission_file import read_mission_file

HOME = (47.0, 8.0, 500.0)
_W = math.sqrt(1 - 0.00669438 * math.sin(math.radians(HOME[0])) ** 2)
NORTH_M_DEG = math.radians(6378137 * (1 - 0.00669438) / _W**3 + HOME[2])
EAST_M_DEG = math.radians(6378137 / _W + HOME[2]) * math.cos(math.radians(HOME[0]))


def at(east_m, north_m):
    return [HOME[0] + north_m / NORTH_M_DEG, HOME[1] + east_m / EAST_M_DEG]


def item(command, *first, place=(0, 0), height_m=0, frame=3, **more):
    params = [*first, *[0, 0, 0, None][len(first) :], *place, height_m]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params, **more}


def zone(*corners_m, inclusion=True):
    return {"inclusion": inclusion, "polygon": [at(*corner) for corner in corners_m]}


def plan(*items, home=HOME, firmware=12, rally=(), **fence):
    mission = {"plannedHomePosition": home, "hoverSpeed": 2, "firmwareType": firmware}
    parts = {"mission": {**mission, "items": items}, "rallyPoints": {"points": rally}}
    return json.dumps({"fileType": "Plan", "version": 1, "geoFence": fence, **parts}, indent=1)


def waypoints(*items):
    rows = [item(16, place=HOME[:2], height_m=HOME[2], frame=0), *items]
    cells = (
        [n, int(n == 0), row["frame"], row["command"], *(p or 0 for p in row["params"]), 1]
        for n, row in enumerate(rows)
    )
    return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in cells)


UP = item(22, place=HOME[:2], height_m=5)
OUT = item(16, place=at(30, 40), height_m=8)
SQUARE = ((-10, -10), (50, -10), (50, 50), (-10, 50))
TOUR = (
    UP,
    item(178, 1, 1.5, -1, frame=2),
    item(16, 3, 0, 0, 30, place=at(30, 40), height_m=8),
    item(2000, 0, 0, 1, frame=2),
    item(19, 4, 0, 50, place=at(-5, 10), height_m=506, frame=0),
    item(93, 2, -1, -1, -1, frame=2),
    item(115, 180, 0, 0, 0, frame=2),
    item(21, place=at(2, 3)),
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("missions") / "tour.txt"

    def run(text, origin=None, encoding="utf-8"):
        path.write_text(text, encoding, newline="\r\n")
        return read_mission_file(path, origin)

    return run


def near(*point_m):
    return pytest.approx(point_m, abs=0.002)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("write", [plan, waypoints])
def test_each_item_becomes_its_steps(read, write, encoding):
    found = read(write(*TOUR), encoding=encoding)
    go = {"do": "go_to", "speed_m_s": 1.5}
    assert [step.model_dump(exclude_unset=True) for step in found.steps] == [
        {"do": "take_off", "height_m": 5},
        {**go, "from_home_m": near(30, 40, 8), "heading_deg": 60},
        {"do": "hold", "duration_s": 3},
        {"do": "photo"},
        {**go, "from_home_m": near(-5, 10, 6)},
        {"do": "hold", "duration_s": 4},
        {"do": "hold", "duration_s": 2},
        {**go, "from_home_m": near(-5, 10, 6), "heading_deg": -90},
        {**go, "from_home_m": near(2, 3, 6)},
        {"do": "land"},
    ]
    assert (found.origin, found.fence_m, found.warnings) == (HOME, (), ())


def test_with_an_origin_goals_and_fence_are_in_the_map(read):
    origin = (*at(10, -20), 499.0)
    found = read(plan(UP, OUT, item(20, frame=2), polygons=[zone(*SQUARE)]), origin)
    _, out, back = found.steps
    assert (out.position_m, out.from_home_m) == (near(20, 60, 9), None)
    assert (back.do, back.speed_m_s, found.origin) == ("return_home", 2, origin)
    assert list(found.fence_m) == [near(x - 10, y + 20) for x, y in SQUARE]
    assert "1.0 m above the map's origin" in found.warnings[0]


@pytest.mark.parametrize(
    ("origin", "words"), [((47, 8, 0), "500.0 m above"), ((48, 8, 500), "111.2 km from the map")]
)
def test_a_home_that_disagrees_with_the_origin_is_refused(read, origin, words):
    with pytest.raises(InputError, match=f"home: it is {words}"):
        read(plan(UP, OUT), origin)


@pytest.mark.parametrize(("firmware", "heading_deg"), [(12, 90), (3, None)])
def test_a_yaw_of_zero_is_north_except_to_ardupilot(read, firmware, heading_deg):
    text = plan(UP, item(16, 0, 0, 0, 0, place=at(1, 1), height_m=5), firmware=firmware)
    assert read(text).steps[1].heading_deg == heading_deg


@pytest.mark.parametrize(
    ("turn", "headings_deg"),
    [
        ((270, 0, 1, 0), [0, -90, 180]),
        ((270, 0, -1, 0), [180]),
        ((360, 0, -1, 1), [-150, -30, 90]),
        ((30, 0, 1, 1), [60]),
    ],
)
def test_a_turn_from_north_goes_the_way_that_it_is_told(read, turn, headings_deg):
    steps = read(plan(UP, item(115, 0, 0, 0, 0), item(115, *turn))).steps[2:]
    assert [step.heading_deg % 360 for step in steps] == [h % 360 for h in headings_deg]
    assert {step.from_home_m for step in steps} == {(0, 0, 5)}


def test_an_older_plan_keeps_its_places_apart_from_its_params(read):
    old = {**OUT, "params": OUT["params"][:4], "coordinate": OUT["params"][4:]}
    found = read(plan(UP, old, polygon=zone(*SQUARE)["polygon"]))
    assert (found.steps[1].from_home_m, len(found.fence_m)) == (near(30, 40, 8), 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (plan(UP, item(177, 1, 3)), r"item 2 \(DO_JUMP 177\)"),
        (waypoints(UP, OUT, item(183, 9, 1900)), r"item 3 \(DO_SET_SERVO 183\)"),
        (plan(UP, item(31010)), "item 2.*31010"),
        (plan(UP, {"type": "ComplexItem", "complexItemType": "survey"}), "item 2: a 'survey'"),
        (plan(UP, {**OUT, "frame": 10}), "item 2.*GLOBAL_TERRAIN_ALT"),
        (plan(UP, {**OUT, "frame": 1}), "item 2.*LOCAL_NED"),
        (plan(UP, {**OUT, "frame": 0}), "item 2.*-492 m above home"),
        (plan(UP, {**OUT, "autoContinue": False}), "item 2.*autocontinue"),
        (plan(UP, item(16, place=(8, 47), height_m=5)), "item 2.*km from home"),
        (plan(UP, item(21), OUT), "item 3.*after a landing"),
        (plan(UP, item(21, 0, 2)), "item 2.*precision"),
        (plan(UP, item(93, -1, 12, 0, 0)), "item 2.*time of day"),
        (plan(UP, item(178, 2, 1, -1)), "item 2.*over the ground"),
        (plan(UP, item(115, 90, 0, 1, 1)), "item 2.*not known"),
        (plan(UP, item(2000, 0, 2, 0)), "item 2.*single photos"),
        (plan(item(21, place=at(5, 5))), "item 1.*height here"),
        (plan(UP, polygons=[zone(*SQUARE, inclusion=False)]), "polygon 1: an exclusion zone"),
        (plan(UP, polygons=[zone(*SQUARE)] * 2), "polygon 2: a second"),
        (plan(UP, polygons=[zone((0, 0), (9, 9), (9, 0), (0, 9))]), "crosses itself"),
        (plan(UP, OUT, polygons=[zone((0, 0), (9, 0), (0, 9))]), "item 2.*outside the fence"),
        (plan(UP, circles=[{}]), "circle 1"),
        (plan(UP, breachReturn=HOME), "breach return"),
        (plan(UP, rally=[HOME]), "rally point 1"),
        (plan(UP, home=(0, 0, 0)), "home: it is not set"),
        (plan(), "nothing to fly"),
        (plan(*[{}] * 3001), "3000"),
        (plan(UP).replace('"version": 1', '"version": 2'), "version 2"),
        (waypoints(UP).replace("110", "120"), "WPL 120"),
        (waypoints(UP, OUT)[:-5], "line 4: 10 numbers"),
        (waypoints(UP, OUT).replace("\n2\t", "\n1\t"), "line 4.*out of order"),
        ("[[mission]]", "not a mission file"),
    ],
    ids=range(31),
)
def test_what_cannot_be_flown_is_refused_by_number_and_name(read, text, words):
    with pytest.raises(InputError, match=f"tour.txt.*{words}") as refusal:
        read(text)
    assert len(str(refusal.value)) < 400


PARAMS = st.lists(
    st.sampled_from([None, 0, 1, -1, -2, 5, 47, 8, 1e-320, 1e308, math.inf]), min_size=7, max_size=7
)


@given(st.sampled_from([16, 19, 20, 21, 22, 93, 112, 115, 178, 203, 2000]), PARAMS)
def test_any_parameters_are_flown_or_refused(read, command, params):
    with contextlib.suppress(InputError):
        assert read(plan(UP, {"command": command, "frame": 3, "params": params}, OUT)).steps


@pytest.mark.parametrize("write", [plan, waypoints])
def test_inspect_lists_the_steps(cli, tmp_path, write):
    (path := tmp_path / "mystery").write_text(write(UP, item(20, frame=2)))
    found = cli("inspect", path, "--json").json
    assert (found["kind"], found["origin"]) == ("mission", list(HOME))
    assert [step["do"] for step in found["mission"]] == ["take_off", "return_home"]
