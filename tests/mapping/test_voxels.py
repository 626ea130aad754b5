from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from cyberpilot.bench.mapping import CarriedCamera, reference_camera
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.depth_camera import LOOKING_FORWARD
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping import floor_plan
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import DepthFrame
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.render.shapes import Box, Cylinder, Panel
from cyberpilot.sim.render.textures import Material

GRID = Grid.covering((-1.0, -4.0, 0.0), (9.0, 4.0, 3.0), 0.1)
CAMERA = reference_camera()
WARY = replace(CAMERA, blank_is_far=False)
GREY = Material()
EYE_M = (0.0, 0.0, 1.25)
AHEAD = Pose(EYE_M) @ LOOKING_FORWARD
WALL = floor_plan.Box((3.2, 0.0, 1.5), (0.4, 8.0, 3.0))


def watch(voxels, shapes, frames, camera=CAMERA, body=None, wobble_rad=0.0):
    rng = np.random.default_rng(5)
    scene = Scene([Panel(100.0, 100.0, GREY), *shapes])
    carried = CarriedCamera(scene, rng)
    for _ in range(frames):
        frame, pose = carried.view(body or Pose(EYE_M))
        error = Pose(rotation=rotations.from_rotation_vector(rng.normal(0, wobble_rad, 3)))
        voxels.insert(frame, camera, pose @ error)
    return scene


def show(voxels, depth_m, frames, camera=WARY, pose=AHEAD):
    for _ in range(frames):
        voxels.insert(DepthFrame(0.0, np.full((120, 160), depth_m, np.float32)), camera, pose)


def clearance_m(voxels, *point_m):
    return voxels.distance_field().clearance_m([point_m])[0]


def column(x, y):
    return Cylinder(0.1, 3.0, GREY, Pose((x, y, 1.5)))


@pytest.mark.parametrize("range_m", [2.03, 3.5, 4.97])
def test_a_long_look_neither_thickens_a_wall_nor_closes_its_gap(range_m):
    voxels = VoxelMap(GRID)
    walls = [Box((0.4, 3.0, 3.0), GREY, Pose((range_m + 0.2, y, 1.5))) for y in (-1.97, 2.03)]
    watch(voxels, walls, 100)
    assert 0.3 <= clearance_m(voxels, range_m - 0.5, 1.5, 1.25) <= 0.55
    assert clearance_m(voxels, range_m + 0.1, 0.03, 1.25) >= 0.35  # the airframe needs 0.28


@pytest.mark.parametrize("heading_rad", [0.0, 0.9, -2.4])
def test_a_thin_column_shows_within_half_a_second_at_four_metres(heading_rad):
    voxels = VoxelMap(GRID)
    x, y, _ = rotations.rotate(rotations.from_yaw(heading_rad), (-4.0, 0.5, 0.0))
    body = Pose((4 + x, y, 1.25), rotations.from_euler(0.1, 0.1, heading_rad))
    watch(voxels, [column(4.0, 0.0)], 5, body=body)
    assert clearance_m(voxels, 4.0, 0.0, 1.25) < 0.1
    found_m = voxels.unmapped_points_m(body.position_m, 6.0)
    assert np.hypot(found_m[:, 0] - 4, found_m[:, 1]).max() < 0.3


def test_a_column_is_not_erased_from_farther_off():
    voxels = VoxelMap(GRID)
    watch(voxels, [column(6.0, 0.0)], 10, body=Pose((4.0, 0.0, 1.25)))
    for x in (2.0, 1.0, 0.3, -0.1):
        watch(voxels, [column(6.0, 0.0)], 30, body=Pose((x, 0.0, 1.25)))
        assert clearance_m(voxels, 6.0, 0.0, 1.25) < 0.1


@pytest.mark.parametrize("height_m", [0.12, 0.5, 2.5])
def test_the_floor_blocks_nothing_even_when_the_tilt_is_out(height_m):
    voxels = VoxelMap(GRID)
    body = Pose((0.0, 0.0, height_m), rotations.from_euler(0.0, 0.2, 0.0))
    watch(voxels, [], 40, body=body, wobble_rad=0.009)
    assert not voxels.occupancy().blocked.any()
    assert voxels.occupancy().known.any()


def test_what_has_moved_away_fades_in_about_a_second():
    voxels = VoxelMap(GRID)
    watch(voxels, [column(2.5, 0.3)], 30)
    assert clearance_m(voxels, 2.5, 0.3, 1.25) < 0.1
    watch(voxels, [], 12)
    assert clearance_m(voxels, 2.5, 0.3, 1.25) > 0.8


def test_what_steps_into_free_space_shows_in_three_frames():
    voxels = VoxelMap(GRID)
    show(voxels, 4.05, 30)
    show(voxels, 2.05, 3)
    assert clearance_m(voxels, 2.05, 0.0, 1.25) == 0


@pytest.mark.parametrize("nothing", [np.nan, 0.0, -1.0, 0.1, -np.inf])
def test_holes_are_not_free_space(nothing):
    voxels = VoxelMap(GRID)
    show(voxels, nothing, 3)
    assert not voxels.occupancy().known.any()


@pytest.mark.parametrize(("depth_m", "camera"), [(np.inf, WARY), (8.0, WARY), (np.nan, CAMERA)])
def test_a_reading_past_the_range_clears_only_the_range(depth_m, camera):
    voxels = VoxelMap(GRID)
    show(voxels, depth_m, 4, camera)
    assert not voxels.occupancy().blocked.any()
    known = voxels.occupancy().known
    assert all(known[GRID.cell_at((x, 0.0, 1.25))] for x in np.arange(0.05, 5.9, 0.1))
    assert not any(known[GRID.cell_at((x, y, 1.25))] for x, y in ((6.15, 0.0), (0.0, 0.25)))


def test_a_wall_too_near_to_measure_is_not_erased():
    voxels = VoxelMap(GRID)
    show(voxels, 2.05, 10)
    show(voxels, np.nan, 30, CAMERA, Pose((1.8, 0.0, 1.25)) @ LOOKING_FORWARD)
    assert clearance_m(voxels, 2.05, 0.0, 1.25) == 0


def test_the_plan_outlasts_bad_frames_but_not_an_open_door():
    voxels = VoxelMap(GRID, floor_plan.from_boxes(GRID, [WALL]))
    assert voxels.occupancy().known.all()
    assert (voxels.occupancy(seen_only=True).known == voxels.occupancy().blocked).all()
    show(voxels, np.inf, 30)
    assert (voxels.version, clearance_m(voxels, 3.2, 0.0, 1.25)) == (0, 0)
    show(voxels, np.inf, 40)
    assert clearance_m(voxels, 3.2, 0.0, 1.25) > 0.5


def test_only_what_the_plan_lacks_is_unmapped():
    voxels = VoxelMap(GRID, floor_plan.from_boxes(GRID, [WALL]))
    misplaced = Box(WALL.size_m, GREY, Pose((3.08, 0.0, 1.5)))
    watch(voxels, [misplaced, column(2.0, -0.5)], 20)
    found_m = GRID.origin_m + (np.argwhere(voxels.unmapped().blocked) + 0.5) * 0.1
    assert len(found_m) > 20
    assert np.hypot(found_m[:, 0] - 2.0, found_m[:, 1] + 0.5).max() < 0.25


def test_the_patched_field_equals_scipys_and_leaves_snapshots_alone():
    voxels = VoxelMap(GRID, floor_plan.from_boxes(GRID, [WALL]), reach_m=0.75)
    for shapes in ([column(1.5, 0.5)], [column(2.0, -0.9)], []):
        before, version = voxels.distance_field(), voxels.version
        kept_m = before.distance_m.copy()
        watch(voxels, shapes, 12)
        expected_m = ndimage.distance_transform_edt(~voxels.occupancy().blocked, 0.1).clip(0, 0.75)
        np.testing.assert_allclose(voxels.distance_field().distance_m, expected_m, rtol=1e-6)
        assert voxels.version > version
        assert (before.distance_m == kept_m).all()


def test_wild_poses_and_pictures_leave_no_marks_behind():
    rng = np.random.default_rng(6)
    voxels = VoxelMap(Grid((0.0, 0.0, 0.0), 0.1, (30, 20, 10)))
    for scale_m in [0.0, 2.0, 5.0, 1e12, np.nan] * 8:
        turn = rotations.from_rotation_vector(rng.normal(0, 2, 3))
        depth_m = rng.choice([np.nan, np.inf, 0.0, 1e-40, 0.4, 2.0, 5.9, 1e30], (120, 160))
        show(voxels, depth_m, 1, CAMERA, Pose(tuple(scale_m * rng.normal(size=3)), turn))
        assert not voxels._marks.any()
    assert voxels.occupancy().known.any()


def test_a_map_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit of 20 million"):
        VoxelMap(Grid((0.0, 0.0, 0.0), 0.1, (10**5, 10**5, 30)))
