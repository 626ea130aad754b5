import numpy as np
import pytest

from cyberpilot.config.mission import Programme, Step
from cyberpilot.config.navigation import BoxSettings
from cyberpilot.errors import InputError
from cyberpilot.flightlog.records import Header
from cyberpilot.mapping.site import starting_map
from cyberpilot.messages import Event, Follow, GoTo, Phase, Stage, TakeOff
from cyberpilot.missions.director import Director
from tests.missions.desk import HEADER, Desk
from tests.sim.flying import Flown

SMALL = ("arena.size_m=[7,5,3]", "game.buildings=0", "game.pads=0", "game.columns=1")
WALL = BoxSettings(size_m=(0.4, 4, 3), position_m=(2, 0, 1.5))


def desk_with(step, senses=(), phase=Phase.HOLDING, **tables):
    desk = Desk()
    header = Header(HEADER.settings.changed(**tables), HEADER.camera, HEADER.markers)
    desk.director = Director(header, Programme((Step(**step),), senses=senses))
    desk.run(0.05)
    desk.engage(phase)
    desk.set(setpoint_m=(0.0, 0.0, 1.5), position_m=(0.0, 0.0, 1.5))
    return desk


def test_a_goal_behind_a_known_wall_is_reached_round_it():
    desk = desk_with({"do": "go_to", "position_m": (4, 0, 1.5)}, navigation={"boxes": (WALL,)})
    desk.run(0.1)
    path_m = np.array([knot.position_m for knot in desk.all(Follow)[0].knots])
    outside_m = np.maximum(np.abs(path_m[:, :2] - (2, 0)) - (0.2, 2), 0)
    assert np.linalg.norm(outside_m, axis=1).min() > 0.5
    assert path_m[-1, 0] > 2


def test_a_goal_inside_a_wall_fails_with_the_reason():
    desk = desk_with({"do": "go_to", "position_m": (2, 0, 1.5)}, navigation={"boxes": (WALL,)})
    desk.run(0.1)
    assert (desk.status.stage, desk.all(Follow)) == (Stage.ABORTED, [])
    assert "inside an obstacle" in desk.status.detail


def test_a_goal_round_a_fences_corner_is_reached_inside_it():
    corner = ((-1, -1), (5, -1), (5, 5), (3, 5), (3, 1), (-1, 1))
    desk = desk_with({"do": "go_to", "position_m": (4, 4, 1.5)}, fence={"polygon_m": corner})
    desk.run(1)
    *by, (x, y, _) = (goal.position_m for goal in desk.all(GoTo))
    assert (x, y) == (4, 4)
    assert by
    assert all(point[0] > 3 and point[1] < 1 for point in by)


def test_it_does_not_take_off_with_a_silent_depth_camera():
    desk = desk_with({"do": "take_off", "height_m": 1}, ("depth",), Phase.GROUNDED)
    desk.run(4)
    assert (desk.all(TakeOff), desk.status.stage) == ([], Stage.ABORTED)
    assert "depth camera" in desk.all(Event)[-1].text


@pytest.mark.parametrize(
    ("size_m", "words"), [((900, 900, 50), "limit of 20 million"), ((5, 5, 1), "no room to fly")]
)
def test_a_space_that_cannot_be_mapped_is_refused(size_m, words):
    with pytest.raises(InputError, match=words):
        starting_map(HEADER.settings.changed(navigation={"size_m": size_m}).navigation, None, True)


@pytest.mark.parametrize("avoidance", ["replan", "vfh"])
def test_it_passes_an_unmapped_column_and_is_sent_only_where_it_has_seen(avoidance):
    unseen = []

    def watch(flight):
        chart, log = flight.host.director.helm.chart, flight.record

        def record(message):
            log(message)
            if isinstance(message, Follow):
                ahead_m = np.array([knot.position_m for knot in message.knots])
                ahead_m = ahead_m[np.linalg.norm(ahead_m - ahead_m[0], axis=1) > 0.4]
                unseen.append(int((~chart.seen(ahead_m)).sum()))

        flight.record = record

    flown = Flown("obstacle-course", *SMALL, f"navigation.avoidance={avoidance}", prepare=watch)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.metrics["least_clearance_m"] > 0.1
    assert flown.metrics["landing_error_m"] < 0.08
    assert set(unseen) == {0}
