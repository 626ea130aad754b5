from contextlib import closing
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import MapLayer, MissionStatus, Photo, Question, Stage
from cyberpilot.sim.games.leonardo_2022 import Contest
from cyberpilot.sim.leonardo.game import Landing
from cyberpilot.sim.scenario import load_scenario
from tests.sim.flying import Flown

SMALL = (
    "arena.size_m=[7, 5, 3]",
    *("game.buildings=1", "game.side_m=[1, 1]", "game.columns=0", "game.region_m=[2, 2]"),
    *("game.landings=1", "game.photos=1", "game.spare_pads=0", "game.spare_markers=0"),
)


@pytest.fixture
def game():
    """One whose vehicle stands, and whose operator has given the list."""
    scenario = load_scenario("leonardo-2022", (*SMALL, "game.again_share=0"))
    with closing(Contest(scenario, 1)) as game:
        game.world = SimpleNamespace(vehicle=SimpleNamespace(on_ground=True))
        game.answer(Question(0.0, 1))
        yield game


def errand_to(game, do):
    return next(errand for errand in game.sheet if errand.do == do)


@pytest.mark.parametrize(
    ("id_error", "side_px", "verdict"), [(0, 60, "accept"), (1, 60, "again"), (0, 18, "again")]
)
def test_the_operator_and_the_referee_judge_from_the_photo(game, id_error, side_px, verdict):
    errand, codes = (
        errand_to(game, "photo"),
        cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50),
    )
    marker = cv2.aruco.generateImageMarker(codes, game.sheet[errand] + id_error, side_px)
    name = f"{errand}, take 1"
    game.hear(Photo(1.0, name, as_jpeg(np.pad(marker, 100, constant_values=220), 90)))
    assert game.answer(Question(1.0, 2, "", ("accept", "again"), name)) == verdict
    assert game.score()["actions_done"] == (verdict == "accept")


@pytest.mark.parametrize(
    ("stood_s", "pad", "again", "done"),
    [(10.1, 1, True, 1), (9.5, 1, True, 0), (10.1, 0, True, 0), (10.1, 1, False, 0)],
)
def test_a_landing_counts_on_its_pad_after_ten_seconds_and_a_take_off(
    game, stood_s, pad, again, done
):
    game.landings = [Landing(20.0, 20.0 + stood_s, game.town.pads_m[pad], pad)]
    game.landings += [Landing(50.0, 51.0, game.rover.place_m, None)] * again
    game.hear(MissionStatus(51.0, "leonardo-2022", Stage.DONE))
    assert game.score()["actions_done"] == done
    assert game.faults[0] == "The rover was followed for only 0.0 s."
    assert ("clear place" in game.faults[-1]) == again


def test_a_small_contest_is_flown_with_a_refused_list_and_a_retake():
    flown = Flown("leonardo-2022", *SMALL, "game.slip_share=1", "game.again_share=1", seed=1)
    assert flown.verdict.success, flown.verdict.reason
    assert (flown.metrics["score"], flown.metrics["photos_sent"]) == (3, 2)
    assert flown.metrics["median_pad_landing_m"] < 0.05
    assert any("no cell Z99" in question.text for question in flown.all(Question))
    assert "search" in {layer.name for layer in flown.all(MapLayer)}
