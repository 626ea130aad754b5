from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.config.settings import VisionSettings
from cyberpilot.config.tag_families import ID_COUNTS
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame
from cyberpilot.vision.codes import code_of, layout_of
from cyberpilot.vision.finder import PARTS, TagFinder
from cyberpilot.vision.following import FOUND, follow
from cyberpilot.vision.schedule import SearchSchedule
from cyberpilot.vision.tracker import TagTracker
from tests.vision.scenes import scene, square

FAMILY = "tag36h11"
SIZE = (400, 400)
CAMERA = Camera(*SIZE, 400.0, 400.0, 199.5, 199.5)
FACING = rotations.from_euler(np.pi, 0, 0)
GRID = {
    i: MappedTag(i, 0.1, Pose((0.25 * (i % 6 - 1), 0.25 * (i // 6 - 1), 1.0), FACING))
    for i in range(18)
}


class Film:
    def __init__(self, family=FAMILY, tags=None, **settings):
        self.family, self.count = family, 0
        markers = MarkerMap(family, tags or {})
        self.tracker = TagTracker(markers, CAMERA, VisionSettings(**settings), map)

    def show(self, tags, pose=None, within_px=0.4, **effects):
        """The ids that were reported, each of which must be one of `tags`, in its place."""
        self.count += 1
        image = scene(self.family, tags, SIZE, seed=self.count, **effects)
        markers = self.tracker.track(Frame(self.count / 30, image), pose)
        for marker in markers:
            errors = [np.abs(marker.corners_px - px).max() for i, px in tags if i == marker.id]
            assert min(errors, default=np.inf) < within_px, marker
        return [marker.id for marker in markers]


def grid_from(pose):
    views = [(i, CAMERA.project(pose.inverse().apply_all(t.corners_m()))) for i, t in GRID.items()]
    return [(i, px) for i, px in views if px.min() > 3 and px.max() < 396]


def forbid_searching(monkeypatch):
    for search in ("find_in_parts", "find_in_window"):
        monkeypatch.setattr(TagFinder, search, lambda *_: ())


def outcome(family, image, tag_id, corners):
    codes = np.array([code_of(family, tag_id)])
    return follow(image, layout_of(family), codes, np.array([corners], float), 1)[0][0]


@pytest.mark.parametrize("family", [FAMILY, "tag16h5", "tagStandard41h12", "DICT_4X4_50"])
def test_a_tag_that_speeds_up_turns_and_grows_is_followed_with_no_search(family, monkeypatch):
    film = Film(family)
    assert film.show([(7, square(80, 90, 40))]) == [7]
    forbid_searching(monkeypatch)
    for k in range(1, 11):
        assert film.show([(7, square(80 + 2 * k * k, 90 + 15 * k, 40 + 3 * k, 4 * k))]) == [7]


@pytest.mark.parametrize("family", ID_COUNTS)
def test_only_the_tag_that_is_there_is_accepted_and_only_the_right_way_up(family):
    rng = np.random.default_rng(1)
    for _ in range(3):
        true_id = int(rng.integers(min(ID_COUNTS[family], 1000)))
        corners = square(80, 80, rng.uniform(35, 55), rng.uniform(0, 360), rng.uniform(0.8, 1))
        image, guess = (
            scene(family, [(true_id, corners)], (160, 160)),
            corners + rng.normal(0, 4, 2),
        )
        ids = {true_id, *rng.integers(ID_COUNTS[family], size=30).tolist(), true_id ^ 1}
        ids.discard(ID_COUNTS[family])
        assert [i for i in ids if outcome(family, image, i, guess) == FOUND] == [true_id]
        assert outcome(family, image, true_id, np.roll(guess, 1, axis=0)) != FOUND


def test_a_code_one_bit_from_the_expected_one_is_not_taken_for_it():
    family, corners = "DICT_4X4_1000", square(80, 80, 60)
    image = scene(family, [(5, corners)], (160, 160))
    for bit in range(16):
        code = np.array([code_of(family, 5) ^ 1 << bit])
        assert follow(image, layout_of(family), code, corners[None], 1)[0][0] != FOUND


def test_noise_and_senseless_predictions_give_no_tag():
    rng = np.random.default_rng(2)
    image = np.kron(rng.integers(2, size=(40, 40)) * 200, np.ones((5, 5))).astype(np.uint8)
    squares = [square(*rng.uniform(0, 200, 2), 30) for _ in range(300)]
    wild = [rng.normal(100, 10.0**power, (4, 2)) for power in range(-3, 300) for _ in range(3)]
    broken = [np.full((4, 2), value) for value in (np.nan, np.inf, 0.0)]
    for corners in (*squares, *wild, *broken):
        assert outcome("tag16h5", image, int(rng.integers(30)), corners) != FOUND


def test_mapped_tags_are_found_as_they_enter_and_return_with_no_search(monkeypatch):
    forbid_searching(monkeypatch)
    film, ever = Film(tags=GRID), set()
    for k in range(14):
        pose = Pose((0.06 * k, 0.0, 0.0), rotations.from_yaw(0.02 * k))
        tags = [] if k in (6, 7) else grid_from(pose)
        rough = replace(pose, position_m=(0.06 * k + 0.04, -0.03, 0.02))
        assert film.show(tags, rough) == [tag_id for tag_id, _ in tags]
        ever |= {tag_id for tag_id, _ in tags}
    assert ever == set(GRID)


def test_a_pose_that_is_wrong_by_one_step_of_the_grid_gives_no_wrong_id():
    film, tags = Film(tags=GRID), grid_from(Pose())
    for _ in range(3):
        assert film.show(tags, Pose((0.25, 0.0, 0.0))) == [tag_id for tag_id, _ in tags]


def test_a_swapped_tag_is_reported_as_what_it_is_at_once():
    film, other = Film(), (1, square(300, 300, 50))
    assert film.show([other, (2, square(100, 100, 50))]) == [1, 2]
    assert film.show([other, (3, square(100, 100, 50))]) == [1, 3]


def test_two_prints_of_one_id_are_each_reported_once():
    film = Film(tags=GRID)
    tags = [*grid_from(Pose())[:2], (0, square(110, 200, 40))]
    film.show(tags)  # only a search can find the print that is not on the map
    for _ in range(3):
        assert film.show(tags, Pose()) == [0, 0, 1]


@pytest.mark.parametrize("stranger", [square(330, 330, 40), square(230, 230, 220)])
def test_a_new_tag_is_noticed_within_thirty_frames(stranger):
    film, known = Film(), (1, square(45, 45, 40))
    for _ in range(12):
        film.show([known])
    assert any(film.show([known, (2, stranger)]) == [1, 2] for _ in range(30))


@pytest.mark.parametrize(("tracking", "frames"), [(True, 30), (False, 15)])
def test_a_settled_search_runs_each_part_once_a_round_and_one_at_a_time(tracking, frames):
    schedule = SearchSchedule()
    runs = [schedule.parts(tracking, 0.0) for _ in range(200)][40:]
    assert max(map(len, runs)) == 1
    for start in range(100):
        assert sorted(part for run in runs[start : start + frames] for part in run) == [
            *range(PARTS)
        ]


def test_a_tag_that_jumps_across_the_frame_is_not_lost():
    film = Film()
    for x in (60, 62, 330, 70):
        assert film.show([(4, square(x, x, 40))]) == [4]


def test_a_tag_beside_the_frames_side_is_kept(monkeypatch):
    film = Film()
    film.show([(4, square(60, 200, 100))])
    forbid_searching(monkeypatch)
    for gap_px in (6, 4, 3, 2):
        assert film.show([(4, square(50 + gap_px, 200, 100))]) == [4]


def test_many_small_tags_are_all_kept():
    film = Film(decimation=1)
    for k in range(8):
        tags = [
            (i, square(50 + 70 * (i % 5) + k, 50 + 70 * (i // 5), 20, 9 * i)) for i in range(25)
        ]
        assert film.show(tags, within_px=0.7) == list(range(25))


def test_with_tracking_off_a_new_tag_is_found_in_its_first_frame():
    film, known = Film(tracking=False), (1, square(45, 45, 40))
    for _ in range(12):
        film.show([known])
    assert film.show([known, (2, square(330, 330, 40))]) == [1, 2]


def test_a_tag_with_one_corner_just_outside_the_frame_is_kept(monkeypatch):
    film = Film()
    film.show([(4, square(85, 200, 100, 45))])
    forbid_searching(monkeypatch)
    for x in (75, 68, 62, 58):  # the corner is 70.7 px from the centre
        assert film.show([(4, square(x, 200, 100, 45))]) == [4]


@pytest.mark.parametrize("wait", range(40, 55, 3))
def test_after_a_long_wait_a_tag_that_changes_the_view_is_found_in_five_frames(wait):
    film = Film()
    for _ in range(wait):
        film.show([])
    assert any(film.show([(4, square(100, 100, 90))]) for _ in range(5))
