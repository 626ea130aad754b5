"""The 2020 contest's parts, on single pictures and made-up maps."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cyberpilot.config.contests import read_arena
from cyberpilot.config.contests.leonardo_2020 import Pole
from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.cells import BLOCKED
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import Frame
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.contests.leonardo_2020 import mission
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.leonardo.code_pads import PadFinder
from cyberpilot.missions.leonardo.coverage import Coverage
from cyberpilot.missions.leonardo.findings import load_findings, save_findings
from cyberpilot.missions.leonardo.landmarks import bearings
from cyberpilot.missions.senses import View
from cyberpilot.runtime.programme import with_arena
from cyberpilot.sim.leonardo.game import BLUE
from cyberpilot.sim.props.town import pad_panel
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Box, Cylinder, Panel, Scene, tag_panel
from cyberpilot.sim.render.textures import Material, texture
from cyberpilot.vision.qr import code_cells
from tests.missions.desk import HEADER

SAMPLE = Path(__file__).parents[1] / "released" / "leonardo-2020-1.toml"
LENS = Camera(480, 480, 280, 280, 239.5, 239.5, distortion=(-0.05, 0, 0, 0))
DOWN, AHEAD = (Pose(rotation=mount.body_from_camera(way, (0, 0, 0))) for way in ("down", "forward"))
RED, SENSES = (
    Material(colour=(40.0, 30.0, 190.0)),
    ("rangefinder", "depth", "forward", "colour forward"),
)


def picture(shapes, camera, colour=False):
    effects = Effects(blur_px=0.7, noise_grey=3, colour=colour)
    scene = Scene([Panel(30, 30, texture("carpet", 1)), *shapes])
    renderer = Renderer(LENS, effects, np.random.default_rng(1))
    return Frame(0.0, renderer.render(scene, lambda _: camera, 0.0))


def searched(cells, eye_m, code_m=0.5):
    code = tag_panel(cells, len(cells) - 8, code_m, Pose((1.0, 2.0, 0.0)))
    camera = Pose(eye_m, rotations.from_euler(0.04, -0.06, 5 * eye_m[2])) @ DOWN
    frame, finder = picture([pad_panel((1.0, 2.0), BLUE), code], camera), PadFinder(0.5, {})
    for _ in range(2):
        finder.search(Helm(replace(HEADER, camera=LENS)), frame, camera)
    return finder


@pytest.mark.parametrize("eye_m", [(1.8, 1.4, 2.1), (0.7, 2.3, 1.3), (1.0, 2.0, 0.6)])
def test_a_code_is_read_and_placed(eye_m):
    finder = searched(code_cells("PAD 7/B"), eye_m)
    assert finder.places_m == {"PAD 7/B": pytest.approx((1, 2), abs=0.015)}
    assert not finder.unread_m()


def test_a_code_too_fine_to_read_is_noted_and_then_read_from_lower():
    cells = code_cells(text := "LANDING PAD NUMBER SEVEN " * 5)
    high = searched(cells, (1.3, 2.0, 2.2))
    assert not high.pads
    assert high.unread_m() == [pytest.approx((1, 2), abs=0.1)]
    assert list(searched(cells, (1.0, 2.0, 1.0)).pads) == [text]


def test_a_code_of_another_size_is_no_pad():
    assert not searched(code_cells("LABEL"), (1.0, 2.0, 1.2), code_m=0.36).pads


def pole_bearings(*shapes):
    body = Pose((0.0, 0.0, 2.0), rotations.from_euler(0.08, 0.05, 0.2))
    view = View("forward", picture(shapes, body @ AHEAD, colour=True), LENS, AHEAD)
    believed = Pose((0.2, -0.1, 2.0)) @ Pose(rotation=body.rotation)
    found = bearings(view, believed, [Pole(colour="red", position_m=(8, 3))])
    rays = (rotations.rotate(body.rotation, bearing.direction) for bearing in found)
    return [math.atan2(y, x) for x, y, _ in rays]


def pole(x=8.0, y=3.0, radius_m=0.125, high_m=3.0, paint=RED, lean_rad=0.0):
    pose = Pose((x, y, high_m / 2), rotations.from_euler(lean_rad, 0, 0))
    return Cylinder(radius_m, high_m, paint, pose)


def test_a_pole_gives_its_true_bearing_even_over_a_wall():
    wall = Box((0.5, 4, 1.4), texture("brick", 1), Pose((5.0, 2.0, 0.7)))
    assert pole_bearings(pole(), wall) == [pytest.approx(math.atan2(3, 8), abs=0.003)]


@pytest.mark.parametrize(
    "shapes",
    [
        [pole(radius_m=0.3)],
        [pole(y=0.0)],
        [pole(high_m=1.5)],
        [pole(lean_rad=0.25)],
        [pole(paint=Material(colour=(40.0, 170.0, 30.0)))],
        [pole(paint=texture("brick", 1))],
        [pole(), pole(y=3.6)],
    ],
    ids=["wide", "elsewhere", "short", "leaning", "green", "brick", "twins"],
)
def test_what_only_looks_like_the_pole_gives_no_bearing(shapes):
    assert pole_bearings(*shapes) == []


def test_floor_behind_a_wall_that_is_mapped_later_is_unseen_again():
    voxels = VoxelMap(Grid((-3.0, -3.0, 0.0), 0.1, (60, 60, 30)))
    coverage = Coverage(voxels, Sought(0.5), 2.0)
    coverage.look(LENS, Pose((0.0, 0.0, 2.0)) @ DOWN)
    x, y, _ = coverage.points_m.T
    # The picture reaches 1.78 m each way, and the paper 0.33 m from a code's middle.
    assert coverage.seen[np.maximum(abs(x), abs(y)) < 1.4].all()
    assert not coverage.seen[np.maximum(abs(x), abs(y)) > 1.6].any()
    voxels.flags[36, :, 18] = BLOCKED  # only its top has been seen
    coverage.update()
    coverage.recheck(len(x))
    assert not coverage.seen[x > 0.6].any()
    assert coverage.seen[(abs(x) < 0.4) & (abs(y) < 1.4)].all()


@pytest.fixture
def folder(tmp_path):
    shutil.copy(SAMPLE.with_suffix(".cpmap"), tmp_path)
    return tmp_path


def begin(folder, senses=SENSES, **changes):
    arena = read_arena(SAMPLE).model_copy(update=changes)
    settings = with_arena(Settings(camera={"facing": "down"}), arena, senses, folder / "arena.toml")
    helm = Helm(replace(HEADER, settings=settings, camera=LENS))
    helm.chart = Chart(settings, None, False)
    mission(arena, folder, helm)
    return helm


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"land_on": ("A1", "B22")}, r"no pad 'B22', for land_on\[2\].*B2"),
        ({"name": "Hall C"}, "another arena"),
        ({"name": "Hall C", "land_on": ()}, "another arena"),
        ({"poles": ()}, "another arena"),
        ({"size_m": (8, 4, 3)}, "another arena"),
        ({"saved_map": "none.cpmap"}, "Explore first"),
        ({"land_on": (), "marker_m": 0.25}, "Lower it to 1.4"),
        ({"land_on": (), "saved_map": "leonardo-2020-1.cpmap/in"}, "cpmap"),
        ({"senses": SENSES[:2]}, "second_camera"),
    ],
)
def test_a_flight_that_cannot_succeed_is_refused_and_the_map_is_kept(folder, changes, words):
    with pytest.raises(InputError, match=words):
        begin(folder, **changes)
    saved = SAMPLE.with_suffix(".cpmap")
    assert (folder / saved.name).read_bytes() == saved.read_bytes()


def test_a_saved_pad_inside_a_building_is_refused(folder):
    arena, grid = read_arena(SAMPLE), begin(folder).chart.voxels.grid
    found = load_findings(path := folder / arena.saved_map, arena.identity, grid)
    x, y, _ = grid.cell_at((0.0, 1.0, 0.0))
    found.voxels.flags[x - 5 : x + 5, y - 5 : y + 5, :8] = BLOCKED
    save_findings(path, arena.identity, found)
    with pytest.raises(InputError, match="pad 'A1' is inside an obstacle"):
        begin(folder)


def test_exploring_again_keeps_what_was_found(folder):
    arena, grid = read_arena(SAMPLE), begin(folder, land_on=()).chart.voxels.grid
    found = load_findings(folder / arena.saved_map, arena.identity, grid)
    assert (sorted(found.pads_m), found.floor_seen.sum()) == (["A1", "B2"], 100)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"red"', '"rad"', "red"),
        ("[2.85,", "[12.85,", "pole 1 is outside"),
        ("land_on", "pads = [{id = 1, position_m = [0, 0]}]\nland_on", "finds its own pads"),
    ],
)
def test_a_wrong_arena_file_names_the_fix(tmp_path, old, new, words):
    (path := tmp_path / "arena.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_arena(path)
