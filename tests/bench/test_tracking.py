import json

import cv2
import pytest

from cyberpilot.bench import tracking, vision
from cyberpilot.errors import InputError
from tests.vision.scenes import scene, square


def test_in_a_real_dark_room_no_tag_is_wrong_and_lost_ones_come_back(shared_data):
    result = tracking.measure(shared_data)
    assert result["wrong_tags"] == []
    assert result["ids_never_found"] == []
    assert result["ours"] >= 90
    assert result["most_frames_lost"] <= 5


def test_another_id_at_a_listed_place_counts_as_wrong(tmp_path):
    (folder := tmp_path / "sequences" / "picam_tag_room").mkdir(parents=True)
    corners = square(80, 80, 60)
    cv2.imwrite(str(folder / "a.png"), scene("tag36h11", [(1, corners)], (160, 160)))
    entry = {"family": "tag36h11", "ids": [2], "corners": [corners.tolist()]}
    (folder / "detections.json").write_text(json.dumps({"a.png": entry}))
    result = tracking.measure(tmp_path)
    assert (result["wrong_tags"], result["ours"], result["passed"]) == (["a.png: 1"], 0, False)


def test_a_folder_without_the_sequence_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"detections\.json"):
        tracking.measure(tmp_path)


def test_in_flight_the_stock_detectors_tags_are_kept_with_better_corners():
    steps = '{do="take_off", height_m=1}, {do="go_to", from_home_m=[1, 0, 1]}, {do="land"}'
    result = vision.measure("square", 3, [f"mission=[{steps}]"], lambda _: None)
    assert result["wrong_tags"] == 0
    assert result["kept_percent"] > 98
    # The stock detector is good to about 0.1 px, so this checks the true corners too.
    ours, stock = result["corner_error_px"], result["baseline_corner_error_px"]
    assert ours["median"] < stock["median"] < 0.2


def test_a_family_that_the_stock_detector_lacks_is_refused():
    with pytest.raises(InputError, match="cannot be run on DICT_6X6_250"):
        vision.measure("square", 3, ["markers.family=DICT_6X6_250"], lambda _: None)
