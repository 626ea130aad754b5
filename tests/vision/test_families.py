import cv2
import numpy as np
import pytest

from cyberpilot.config.tag_families import APRILTAG_IDS, ARUCO_IDS
from cyberpilot.errors import InputError
from cyberpilot.vision.families import aruco_dictionary, canonical_family, tag_pattern
from cyberpilot.vision.libapriltag import family_codes


@pytest.mark.parametrize("name", ["TAG36H11", " 36h11 ", "DICT_APRILTAG_36h11"])
def test_a_family_is_known_by_its_usual_spellings(name):
    assert canonical_family(name) == "tag36h11"


def test_a_misspelt_family_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'DICT_6X6_250'"):
        canonical_family("DICT_6x6_25O")


def test_id_counts_are_those_of_the_libraries():
    assert {name: family_codes(name).ncodes for name in APRILTAG_IDS} == APRILTAG_IDS
    assert {name: len(aruco_dictionary(name).bytesList) for name in ARUCO_IDS} == ARUCO_IDS


@pytest.mark.parametrize("tag_id", [-1, 587])
def test_an_id_outside_the_family_is_refused(tag_id):
    with pytest.raises(InputError, match="0 to 586"):
        tag_pattern("tag36h11", tag_id)


@pytest.mark.parametrize("tag_id", [0, 76, 586])
def test_a_pattern_is_opencvs_drawing_of_it_turned_half_way_round(tag_id):
    pattern = tag_pattern("tag36h11", tag_id)
    drawing = aruco_dictionary("DICT_APRILTAG_36h11").generateImageMarker(tag_id, 8)
    assert pattern.size_cells == 8
    expected = np.pad(cv2.rotate(drawing, cv2.ROTATE_180), 1, constant_values=255)
    assert np.array_equal(pattern.cells, expected)
