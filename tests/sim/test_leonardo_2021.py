import math
from dataclasses import replace

import cv2
import pytest

from cyberpilot.messages import Event, MissionStatus, Photo
from cyberpilot.sim.games.leonardo_2021 import Leonardo2021
from cyberpilot.sim.leonardo.game import Landing
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.vision.families import tag_pattern
from tests.sim.flying import Flown

SMALL = ("arena.size_m=[7,5,3]", "game.buildings=0", "game.known_rovers=0", "game.region_m=[1,1]")


def test_it_reads_the_rewards_and_lands_where_they_pay():
    flown = Flown("leonardo-2021", *SMALL, "game.pads=2", "game.flight_time_s=64", seed=1)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["right_digits"] == 10
    assert flown.metrics["score"] == flown.metrics["best_score"] > 0


def test_with_no_station_it_lands_clear_of_the_rover():
    games = []
    sets = (*SMALL, "game.pads=2", "game.station=false")
    flown = Flown("leonardo-2021", *sets, seed=1, prepare=lambda flight: games.append(flight.game))
    retiring = next(status for status in flown.all(MissionStatus) if status.state == "retire")
    assert "no station" in retiring.detail
    assert (flown.vehicle.on_ground, "contacts" in flown.metrics) == (True, False)
    assert math.dist(flown.vehicle.pose.position_m[:2], games[0].rovers[0].place_m) > 1
    assert flown.verdict.reason.startswith("The rewards were never read")


@pytest.fixture(scope="module")
def game():
    scenario = load_scenario("leonardo-2021", (*SMALL, "game.pads=3", "game.flight_time_s=80"))
    game = Leonardo2021(scenario, 1)
    with Lockstep(scenario, 1, game=game):
        game.digits = "1950000000"
        yield game
    game.close()


def judged(game, digits="1950000000", order="2 3", budget_s=45, leg_s=20, rover=0, spoil=None):
    """A round in which two of three pads fit, with one thing or none done wrong."""
    game.faults, game.lift_off_s = [], 1.0
    cells = tag_pattern("DICT_4X4_50", game.rovers[0].tag_id + rover).cells
    picture = cv2.resize(cells, None, fx=20, fy=20, interpolation=cv2.INTER_NEAREST)
    game.hear(Photo(20.0, "rewards", cv2.imencode(".jpg", picture)[1].tobytes()))
    rows = "; ".join(f"from {start}: {leg_s} {leg_s} {leg_s}" for start in ("here", 1, 2, 3))
    for text in (
        f"The rewards are {digits}",
        f"Seconds to pads 1 2 3; {rows}",
        f"Landing order: {order}; 0 points in 0 of {budget_s} s",
    ):
        game.hear(Event(30.0, None, text))
    pads = enumerate(map(int, order.split()))
    game.landings = [Landing(50.0 + 10 * n, 0.0, (0, 0), pad - 1) for n, pad in pads]
    game.landings[-1] = replace(game.landings[-1], **(spoil or {}))
    return game._judge_digits() | game._judge_order(), game.faults


def test_the_referee_passes_a_right_round(game):
    metrics, faults = judged(game)
    assert (metrics["score"], faults) == (14, [])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"digits": "1950000008"}, "were read as"),
        ({"rover": 1}, "No photo of the right rover"),
        ({"order": "2 1"}, "earns 10, and the best earns 14"),
        ({"order": "2 3 1"}, "takes 60 s of 45"),
        ({"order": "2", "budget_s": 25}, "planned for 25 s with 51 s left"),
        ({"order": "2", "leg_s": 44}, "do not fit the true distances"),
        ({"order": "1 2 3", "leg_s": 1}, "do not fit the true distances"),
        ({"spoil": {"pad": None}}, "1 of 2 planned landings"),
        ({"spoil": {"pad": 0}}, "1 of 2 planned landings"),
        ({"spoil": {"t_s": 82.0}}, "1 of 2 planned landings"),
    ],
)
def test_the_referee_faults_each_part_of_the_target(game, wrong, words):
    assert words in judged(game, **wrong)[1][0]
