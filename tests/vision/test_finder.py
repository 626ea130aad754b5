import json
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

from cyberpilot.config.tag_families import APRILTAG_IDS
from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.camera import Camera
from cyberpilot.vision.finder import TagFinder
from tests.vision.scenes import scene, square

BOTH_LIBRARIES = ["tag36h11", "DICT_6X6_250"]


def error_px(markers, corners):
    (marker,) = markers
    return np.abs(np.subtract(marker.corners_px, corners)).max()


@pytest.mark.parametrize("family", [*APRILTAG_IDS, "DICT_4X4_50", "DICT_ARUCO_ORIGINAL"])
@pytest.mark.parametrize("turn_deg", [0, 100])
def test_corners_start_at_the_printed_top_left_in_every_family(family, turn_deg):
    corners = square(120.3, 110.8, 70, turn_deg)
    markers = TagFinder(family, run_all=map).find(scene(family, [(7, corners)], (240, 240)))
    assert markers[0].id == 7
    assert error_px(markers, corners) < 0.1


@pytest.mark.parametrize("family", BOTH_LIBRARIES)
def test_a_54_pixel_tag_is_measured_without_bias_at_decimation_2(family):
    rng, finder = np.random.default_rng(0), TagFinder(family, 2, map)
    errors, sides = [], []
    for seed in range(25):
        corners = square(*rng.uniform(80, 120, 2), 54, rng.uniform(-20, 20))
        (marker,) = finder.find(scene(family, [(1, corners)], (200, 200), seed=seed))
        found = np.array(marker.corners_px)
        errors.append(found - corners)
        sides.append(np.linalg.norm(found - np.roll(found, 1, axis=0), axis=1).mean())
    assert np.abs(np.mean(errors, axis=0)).max() < 0.02
    assert np.std(errors) < 0.03
    assert np.mean(sides) == pytest.approx(54, abs=0.01)


@pytest.mark.parametrize("family", BOTH_LIBRARIES)
@pytest.mark.parametrize("decimation", [1, 2])
def test_a_tag_of_any_size_on_a_seam_is_found_once(family, decimation):
    rng, finder = np.random.default_rng(decimation), TagFinder(family, decimation, map)
    for side in (45, 60, 75, 90, 105, 120, 150, 200, 280):
        corners = square(*rng.uniform(260, 400, 2), side, rng.uniform(0, 360), rng.uniform(0.7, 1))
        assert error_px(finder.find(scene(family, [(3, corners)])), corners) < 0.2, side


@pytest.mark.parametrize("family", BOTH_LIBRARIES)
def test_a_tag_that_fills_the_frame_is_found_once(family):
    corners = square(330, 330, 600, 1)
    assert error_px(TagFinder(family, 2, map).find(scene(family, [(3, corners)])), corners) < 0.1


def test_a_tag_cut_by_the_frame_is_right_or_absent():
    rng, finder = np.random.default_rng(1), TagFinder("tag36h11", 2, map)
    errors = []
    for tag_id in range(100):
        side = rng.uniform(40, 130)
        corners = square(0, 110, side, rng.uniform(0, 360), rng.uniform(0.6, 1))
        corners[:, 0] -= corners[:, 0].min() + rng.uniform(-4, side / 5)
        if markers := finder.find(scene("tag36h11", [(tag_id, corners)], (220, 220))):
            errors.append(error_px(markers, corners))
    assert len(errors) > 10
    assert max(errors) < 0.5


def test_corners_follow_edges_that_the_lens_has_bent():
    lens = Camera(660, 660, 727, 727, 329.5, 329.5, distortion=(-0.1, 0, 0, 0))
    corners = square(340, 320, 400, 8)
    rays = lens.normalise(np.indices((660, 660))[::-1].reshape(2, -1).T)
    sources = np.float32(rays * 727 + 329.5).reshape(660, 660, 2)
    bent = cv2.remap(scene("tag36h11", [(0, corners)]), sources, None, cv2.INTER_LINEAR)
    expected = lens.project(np.column_stack(((corners - 329.5) / 727, np.ones(4))))
    assert error_px(TagFinder("tag36h11", 2, map).find(bent), expected) < 0.1


@pytest.mark.parametrize("family", BOTH_LIBRARIES)
def test_one_id_at_two_places_is_two_tags_in_a_fixed_order_on_any_threads(family):
    tags = [(2, square(100, 500, 60)), (5, square(290, 330, 60)), (5, square(372, 330, 60))]
    image = scene(family, tags)
    untouched = image.copy()
    serial = TagFinder(family, run_all=map).find(image)
    assert [marker.id for marker in serial] == [2, 5, 5]
    assert all(error_px([m], tag[1]) < 0.1 for m, tag in zip(serial, tags, strict=True))
    with ThreadPoolExecutor(5) as pool, TagFinder(family) as default:
        assert TagFinder(family, run_all=pool.map).find(image) == serial
        assert default.find(np.dstack([image] * 3)) == serial
        assert default.find(np.asfortranarray(image)) == serial
    assert np.array_equal(image, untouched)


def test_closing_one_finder_leaves_the_shared_table_to_the_others():
    image, kept = scene("tag36h11", [(9, square(80, 80, 60))], (160, 160)), TagFinder("tag36h11")
    with TagFinder("tag36h11") as closed:
        closed.find(image)
    assert kept.find(image)[0].id == 9
    with pytest.raises(ValueError, match="closed"):
        closed.find(image)


@pytest.mark.parametrize("family", BOTH_LIBRARIES)
@pytest.mark.parametrize("decimation", [1, 2, 3, 8])
def test_tiny_and_thin_pictures_of_noise_have_no_tags(family, decimation):
    rng, finder = np.random.default_rng(0), TagFinder(family, decimation, map)
    for height in (0, 1, 4, 8, 17, 33, 130):
        for width in (0, 1, 9, 16, 500):
            assert finder.find(rng.integers(0, 256, (height, width), np.uint8)) == ()


@pytest.mark.parametrize("decimation", [0, -1, 1.5, 9])
def test_a_senseless_decimation_is_refused(decimation):
    with pytest.raises(InputError, match="decimation"):
        TagFinder("tag36h11", decimation)


def test_tags_are_found_in_dark_raspberry_pi_frames(shared_data):
    folder = shared_data / "sequences" / "picam_tag_room"
    finder = TagFinder("tagStandard41h12", run_all=map)
    for name, frame in list(json.loads((folder / "detections.json").read_text()).items())[::12]:
        assert {marker.id for marker in finder.find(read_image(folder / name))} >= set(frame["ids"])


def test_short_codes_are_not_seen_in_clutter(shared_data):
    finder = TagFinder("tag16h5", run_all=map)
    photos = sorted((shared_data / "tags" / "frc2024").glob("*.jpg"))[:4]
    assert [finder.find(read_image(photo)) for photo in photos] == [()] * 4


def test_asking_for_contrast_passes_over_a_washed_out_tag_but_not_a_dim_one():
    bright = scene("tag36h11", [(9, square(80, 80, 60))], (160, 160))
    faint, choosy = bright // 6 + 150, TagFinder("tag36h11", run_all=map, min_contrast=0.55)
    assert len(TagFinder("tag36h11", run_all=map).find(faint)) == 1
    assert [len(choosy.find(picture)) for picture in (faint, bright, bright // 5)] == [0, 1, 1]
