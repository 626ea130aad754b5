from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.bench.survey import reference_footage
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.survey import keyframes, model
from cyberpilot.survey.fitting import first_layout
from cyberpilot.survey.footage import Shot
from cyberpilot.survey.sightings import gather
from cyberpilot.survey.solve import solve
from tests.survey import rooms
from tests.survey.rooms import CAMERA, circuit, errors_m, held, moved, photograph, survey

ROOM = rooms.room()
FISHEYE = replace(CAMERA, model="fisheye", fx=300.0, fy=300.0)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def reasons(result):
    return {tag.id: tag.reason for tag in result.left_out}


@pytest.mark.parametrize("camera", [CAMERA, FISHEYE], ids=["pinhole", "fisheye"])
def test_exact_corners_give_the_exact_map(camera):
    shots = photograph(ROOM.values(), circuit(16), noise_px=0, camera=camera)
    (group,) = survey(shots, camera=camera).groups
    assert group.ids == list(ROOM)
    for tag in ROOM.values():
        assert group.markers.tags[tag.id].corners_m() == pytest.approx(tag.corners_m(), abs=1e-4)


def test_slopes_match_finite_differences():
    shots = photograph(ROOM.values(), circuit(8), noise_px=1.0)
    sizes_m = dict.fromkeys(ROOM, rooms.SIZE_M)
    seen = gather(CAMERA, shots, np.full(8, np.nan), range(8), sizes_m, lambda _: None)
    layout = replace(first_layout(seen), lens=np.array((0.01, 2, -1, 0.03, 0, 0)))
    at = model.slopes(seen, layout)
    step = 1e-7 * np.random.default_rng(0).normal(size=6)
    for name, slope in (("world_from_tag", at.by_tag), ("world_from_camera", at.by_camera)):
        poses = getattr(layout, name)
        nudged = replace(layout, **{name: model.stepped(poses, np.tile(step, (len(poses), 1)))})
        change_px = model.slopes(seen, nudged).errors_px - at.errors_px
        assert change_px == pytest.approx(slope @ step, abs=1e-8)


def test_uncertainty_matches_the_true_errors_and_held_out_error_the_noise():
    ratios, held_out_px = [], []
    for seed in range(6):
        (group,) = survey(photograph(ROOM.values(), circuit(20), seed, noise_px=0.3)).groups
        ratios += list(errors_m(group, ROOM) / [tag.sigma_m for tag in group.tags])
        held_out_px.append(group.held_out.rms_px)
        assert group.held_out.rms_px > group.rms_px
    assert 0.5 < rms(ratios) < 1.3
    assert rms(held_out_px) == pytest.approx(0.3 * np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_distant_tags_seen_head_on_are_not_mirrored(seed):
    places = [(0.8 * i, 0, 0.6 * j) for i in range(4) for j in range(2)]
    wall = rooms.build([{"on": "wall", "facing_deg": 270, "position_m": at} for at in places])
    poses = [held((0.6 * n - 1.2, -5, 0.5), 0, 1.57 + 0.1 * (n - 4)) for n in range(9)]
    (group,) = survey(photograph(wall.values(), poses, seed, noise_px=0.4)).groups
    assert rms(errors_m(group, wall)) < 0.03
    for tag in group.markers.tags.values():  # a mirrored one would be up to 50° off
        assert rotations.rotate(tag.world_from_tag.rotation, (0, 0, 1))[1] < -0.98


def test_a_calibration_error_is_corrected_and_a_large_one_is_named():
    shots = photograph(ROOM.values(), circuit(), noise_px=0.1)
    (group,) = survey(shots, camera=replace(CAMERA, fx=606.0, fy=606.0)).groups
    assert group.lens["focal_share"] == pytest.approx(600 / 606 - 1, abs=0.002)
    assert rms(errors_m(group, ROOM)) < 0.003 and not group.warnings
    (group,) = survey(shots, camera=replace(CAMERA, fx=650.0, fy=650.0)).groups
    assert "fit the calibration poorly" in " ".join(group.warnings)


def test_a_rolling_shutter_is_measured_and_taken_out():
    readout_s, lap_s, shots = 0.03, 8.0, []
    for frame in range(int(30 * lap_s)):
        t_s = frame / 30
        poses = [rooms.walk((t_s + part * readout_s) / lap_s) for part in (-0.5, 0, 0.5)]
        three = photograph(ROOM.values(), poses, noise_px=0)
        if len({shot.ids for shot in three}) == 1:
            top, middle, bottom = (shot.corners_px for shot in three)
            corners_px = middle
            for _ in range(3):  # each corner where it is when its own row is read
                down = corners_px[..., 1:] / CAMERA.height - 0.5
                corners_px = middle + down * (bottom - top + 2 * down * (top + bottom - 2 * middle))
            shots.append(Shot(str(frame), three[0].ids, corners_px, t_s))
    (group,) = survey(shots).groups
    (untimed,) = survey([replace(shot, t_s=None) for shot in shots[::8]]).groups
    assert group.lens["readout_s"] == pytest.approx(readout_s, rel=0.05)
    assert rms(errors_m(group, ROOM)) < min(0.01, rms(errors_m(untimed, ROOM)) / 2)


def test_the_slowest_of_like_frames_is_fitted():
    (still,) = photograph(ROOM.values(), circuit(1))
    shifts_px = (0, 8, 12, 13, 14, 20, 28)
    shots = [replace(still, corners_px=still.corners_px + x) for x in np.multiply(shifts_px, 0.7)]
    assert keyframes.choose(shots, np.arange(7) / 30, 800) == [3]


def test_thinning_keeps_the_only_view_of_a_pair(monkeypatch):
    monkeypatch.setattr(keyframes, "FITTED_SIGHTINGS", 20)
    shots = [Shot("", (1, 2) if n == 33 else (0, 1), np.zeros((2, 4, 2))) for n in range(100)]
    assert keyframes.choose(shots, np.full(100, np.nan), 800) == sorted([*range(0, 100, 10), 33])


def test_a_bad_sighting_is_named_and_does_no_harm():
    shots = photograph(ROOM.values(), circuit())
    shots[4].corners_px[1, 2] += 25
    result = survey(shots)
    assert [(bad.picture, bad.id) for bad in result.outliers] == [("4.jpg", shots[4].ids[1])]
    assert errors_m(result.groups[0], ROOM).max() < 0.01


@pytest.mark.parametrize(("tag_id", "by_m"), [(1, (0.04, 0, 0)), (8, (0, 0, 0.3))])
def test_a_tag_that_was_moved_is_named_and_left_out(tag_id, by_m):
    after = ROOM | {tag_id: moved(ROOM[tag_id], by_m)}
    poses = circuit()
    result = survey(photograph(ROOM.values(), poses[::2]) + photograph(after.values(), poses[1::2]))
    assert reasons(result) == {tag_id: "moved"}
    assert errors_m(result.groups[0], ROOM).max() < 0.01


@pytest.mark.parametrize(
    ("twin", "tag_id", "reason"), [(2, 1, "duplicated"), (10, 6, "moved")], ids=["near", "apart"]
)
def test_an_id_on_two_tags_is_named_and_left_out(twin, tag_id, reason):
    tags = ROOM | {twin: replace(ROOM[twin], id=tag_id)}
    result = survey(photograph(tags.values(), circuit()))
    assert reasons(result) == {tag_id: reason}
    assert errors_m(result.groups[0], ROOM).max() < 0.01


def test_a_tag_of_another_size_is_named_with_that_size():
    tags = ROOM | {2: replace(ROOM[2], size_m=0.1)}
    (tag,) = survey(photograph(tags.values(), circuit())).left_out
    assert (tag.id, tag.reason) == (2, "other size") and "0.1 m" in tag.detail


def test_groups_are_solved_apart_and_a_lone_tag_is_named():
    parts = ([0, 1, 2, 3], [4, 5, 8], [6])
    shots = [shot for ids in parts for shot in photograph([ROOM[i] for i in ids], circuit(12))]
    result = survey(shots)
    assert [group.ids for group in result.groups] == [[0, 1, 2, 3], [4, 5, 8]]
    assert [gap.groups for gap in result.gaps] == [(1, 2)]
    assert reasons(result) == {6: "unconnected"}
    assert max(errors_m(group, ROOM).max() for group in result.groups) < 0.02


def test_a_joint_that_rests_on_one_picture_is_named():
    shots = [s for ids in ([0, 1], [3, 4]) for s in photograph([ROOM[i] for i in ids], circuit(9))]
    (joint,) = photograph([ROOM[0], ROOM[3]], circuit(1))
    (group,) = survey([*shots, replace(joint, name="joint.jpg")]).groups
    assert "Only joint.jpg" in " ".join(group.warnings)


def test_a_single_picture_gives_a_map_with_nothing_held_out():
    (shot,) = photograph(ROOM.values(), circuit(1))
    (group,) = survey([shot]).groups
    assert group.ids == list(shot.ids) and group.held_out is None
    assert all(tag.doubtful for tag in group.tags)


def test_tags_that_are_never_seen_together_are_refused():
    with pytest.raises(InputError, match=r"two tags together.*tag 0"):
        survey(photograph([ROOM[0]], circuit(5)))


def test_the_real_room_falls_into_its_three_groups(shared_data):
    result = solve(reference_footage(shared_data), dict.fromkeys(range(20), 0.1))
    groups = [[0, 1, 2, 3, 4, 9, 15, 16, 18], [7, 8, 10, 11, 12, 14], [5, 6, 17]]
    assert [group.ids for group in result.groups] == groups
    assert [gap.pictures[1] for gap in result.gaps] == ["0039.jpg", "0059.jpg", "0077.jpg"]
    assert result.held_out_rms_px < 1.0
    # The photos show every tag on a wall or on furniture.
    assert all(list(group.level.walls) == group.ids for group in result.groups)
