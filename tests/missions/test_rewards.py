from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.geometry.camera import Camera
from cyberpilot.messages import Answer, Frame, Question, Request
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.floor_view import Sought
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.leonardo.lookout import Lookout
from cyberpilot.missions.leonardo.rewards import confirmed, typed_digits
from cyberpilot.missions.search import Search
from cyberpilot.missions.senses import View
from cyberpilot.runtime.pan_tilt import aimed
from cyberpilot.sim.props.rovers import Rover
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene
from tests.missions.desk import HEADER, OFF

READ = "3141592653"


def conversation(read, *answers):
    """What was settled, and all that the mission said."""
    helm = Helm(HEADER)
    helm.take(OFF)
    asking = confirmed(helm, 23, read, 10)
    next(asking)
    for answer in answers:
        helm.take(Answer(0.0, helm.outbox[-1].id, answer))
        try:
            next(asking)
        except StopIteration as end:
            return end.value, helm.outbox
    raise AssertionError("it is still asking")


@pytest.mark.parametrize(
    "text", [READ, " 31415 92653\n", "3,1,4,1,5,9,2,6,5,3", "[3; 1; 4; 1; 5; 9; 2; 6; 5; 3]"]
)
def test_digits_may_be_typed_in_a_row_or_as_a_list(text):
    assert typed_digits(text, 10) == READ


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("314159265", "not 9"),
        ("31415926535", "not 11"),
        ("", "not 0"),
        ("3141592O53", "'O' is not a digit"),
        ("10,1,4,1,5,9,2,6,5", "one digit, not 10"),
        ("3.141592653", "'.' is not a digit"),
    ],
)
def test_a_wrong_list_is_refused_with_the_reason_and_no_move_is_made(text, why):
    digits, said = conversation(READ, text, "2718281828")
    first, second = (message for message in said if isinstance(message, Question) and message.id)
    assert (digits, why in first.text, why in second.text) == ("2718281828", False, True)
    assert not any(isinstance(message, Request) for message in said)


def test_yes_confirms_only_what_was_read():
    assert conversation(READ, " Yes. ")[0] == READ
    assert conversation(None, "yes", "2718281828")[0] == "2718281828"
    assert conversation(READ, "again")[0] is None


@pytest.mark.parametrize(("tag_id", "tipped"), [(23, True), (21, False)])
def test_the_fixed_camera_draws_the_search_to_a_stranger_and_from_a_known_rover(tag_id, tipped):
    rng, lens = np.random.default_rng(1), Camera(640, 480, 1500, 1500, 319.5, 239.5)
    camera = aimed((0.0, -3.0, 2.8), 90, 30, -35)  # its axis meets the floor at (2, 0.46)
    rover = Rover("DICT_4X4_50", tag_id, (1.82, 0.12, 2.18, 0.48), rng, 0)
    image = Renderer(lens, Effects(), rng).render(Scene(rover.shapes), lambda _: camera, 0.0)
    chart = Chart(Settings().changed(navigation={"size_m": (10, 6, 3)}), None, False)
    search, helm = Search(chart, Sought(0.19, 0.09)), Helm(HEADER)
    near = np.linalg.norm(search.places_m - (2.0, 0.3), axis=2) < 0.95
    lookout = Lookout(search, "DICT_4X4_50", {23}, {21}, 1.0)
    helm.take(replace(OFF, t_s=1.0))
    helm.take(View("pan-tilt", Frame(0.0, image), lens, camera, on_board=False))
    assert sum(lookout.watch(helm) for _ in range(6)) == tipped
    share = search.probability[near].sum()
    assert share > 0.6 if tipped else share < 0.001
    assert lookout.known_m == ({} if tipped else {21: pytest.approx((2.0, 0.3), abs=0.03)})
