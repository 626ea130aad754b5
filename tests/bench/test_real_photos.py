import json

import cv2
import pytest

from cyberpilot.bench import chessboard, tags
from cyberpilot.errors import InputError
from tests.vision.scenes import scene, square


def test_95_percent_of_real_tags_are_found_and_no_others(shared_data):
    result = tags.measure(shared_data)
    assert result["ours"] >= 95
    assert result["unexpected"] == 0
    assert result["baseline"] == pytest.approx(97, abs=1)  # as the data's notes give it


def test_a_tag_in_the_wrong_place_counts_as_missed_and_unexpected(tmp_path):
    (folder := tmp_path / "tags").mkdir()
    corners = square(80, 80, 60)
    cv2.imwrite(str(folder / "a.png"), scene("tag36h11", [(1, corners)], (160, 160)))
    entry = {"family": "tag36h11", "ids": [1], "corners": [(corners + 5).tolist()]}
    (folder / "expected.json").write_text(json.dumps({"a.png": entry}))
    result = tags.measure(tmp_path)
    assert (result["found"], result["unexpected"]) == (0, 1)


def test_the_chessboard_baseline_is_opencvs_reference_run(shared_data, tmp_path):
    (tmp_path / "chessboard").mkdir()
    (tmp_path / "chessboard" / "left").symlink_to(shared_data / "chessboard" / "opencv_left")
    result = chessboard.measure(tmp_path)
    assert result["baseline"] == pytest.approx(532.83, abs=0.1)
    assert result["difference_percent"] < 1


@pytest.mark.parametrize("bench", [tags, chessboard])
def test_a_folder_without_data_is_refused(bench, tmp_path):
    with pytest.raises(InputError, match=r"expected\.json"):
        bench.measure(tmp_path)
