import math
from dataclasses import replace

import pytest

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.survey.level import Hints
from tests.survey import rooms
from tests.survey.rooms import FLOOR_IDS, WALL_IDS, centres_m, circuit, held, photograph, survey

ROOM = rooms.room()
GRID = rooms.build([{"on": "floor", "position_m": (n % 3 / 2, n // 3 / 2, 0)} for n in range(9)])
OVER_GRID = [held((n % 3 / 2, n // 3 / 2, 1.5), 90, 0) for n in range(9)]


def group_of(tags, poses, hints=None):
    (group,) = survey(photograph(tags, poses, noise_px=0.05), hints).groups
    return group


def heights_m(group):
    return centres_m(group.markers.tags, group.ids)[:, 2]


@pytest.mark.parametrize("roll_deg", [0, 90, 180])
def test_a_room_stands_on_its_floor_however_the_camera_is_held(roll_deg):
    roll = Pose(rotation=rotations.from_yaw(math.radians(roll_deg)))
    group = group_of(ROOM.values(), [pose @ roll for pose in circuit(16)])
    assert (group.level.floor, group.level.walls) == (FLOOR_IDS, WALL_IDS)
    assert rooms.raw_errors_m(group, ROOM).max() < 0.01


def test_a_tag_on_a_table_does_not_lift_or_tilt_the_floor():
    tags = ROOM | {3: rooms.moved(ROOM[3], (0, 0, 0.4))}
    group = group_of(tags.values(), circuit(16))
    assert (group.level.by, group.level.floor) == ("found tags", (0, 1, 2, 4, 5))
    assert rooms.raw_errors_m(group, tags).max() < 0.01


def test_a_wall_origin_is_above_zero_and_faces_back_along_y():
    origin = group_of(ROOM.values(), circuit(16), Hints(origin=7)).markers.tags[7].world_from_tag
    assert origin.position_m == pytest.approx((0, 0, 0.9), abs=0.005)
    assert rotations.rotate(origin.rotation, (0, 0, 1)) == pytest.approx((0, -1, 0), abs=0.02)


def test_with_no_floor_tag_heights_count_from_the_origin():
    walls, poses = [ROOM[i] for i in WALL_IDS], circuit(24, pitch_deg=10)
    true_m = centres_m(ROOM, WALL_IDS)[:, 2]
    group = group_of(walls, poses)
    assert heights_m(group) == pytest.approx(true_m - 0.5, abs=0.015)
    assert "No tag lies on the floor" in group.warnings[0]
    group = group_of(walls, poses, Hints(origin=6, origin_height_m=0.5))
    assert heights_m(group) == pytest.approx(true_m, abs=0.015) and not group.level.warnings


def test_one_surface_seen_square_on_is_a_guess_until_it_is_named():
    group = group_of(GRID.values(), OVER_GRID)
    assert group.level.by == "guess" and "--floor" in group.warnings[0]
    group = group_of(GRID.values(), OVER_GRID, Hints(floor={4}))
    assert (group.level.by, group.level.floor) == ("named tags", tuple(GRID))
    group = group_of(GRID.values(), OVER_GRID, Hints(walls={4}))
    assert heights_m(group) == pytest.approx(centres_m(GRID, GRID)[:, 1], abs=0.005)


def test_named_ceiling_tags_face_down():
    for tag in group_of(GRID.values(), OVER_GRID, Hints(ceiling={4})).markers.tags.values():
        assert rotations.rotate(tag.world_from_tag.rotation, (0, 0, 1))[2] < -0.999


def test_a_tag_named_for_the_wrong_surface_is_pointed_out():
    group = group_of(ROOM.values(), circuit(16), Hints(floor={0, 1, 7}))
    assert "--floor names 7" in group.warnings[0]
    assert rooms.raw_errors_m(group, ROOM).max() < 0.01


def test_gravity_keeps_a_slope_sloping():
    slope = Pose(rotation=rotations.from_euler(math.radians(9), 0, 0))
    tags = {i: replace(t, world_from_tag=slope @ t.world_from_tag) for i, t in GRID.items()}
    shots = [
        replace(shot, up_in_camera=rotations.rotate(pose.inverse().rotation, (0, 0, 1)))
        for shot, pose in zip(photograph(tags.values(), OVER_GRID, 0, 0.05), OVER_GRID, strict=True)
    ]
    (group,) = survey(shots).groups
    assert group.level.by == "gravity"
    assert rooms.raw_errors_m(group, tags).max() < 0.01
