import pytest

from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Bearing
from cyberpilot.sim.leonardo.floor_seen import FloorSeen
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.outing import fly_all
from cyberpilot.sim.render.scene import Box, Scene
from cyberpilot.sim.render.textures import Material
from cyberpilot.sim.scenario import load_scenario

SMALL = ("arena.size_m=[6,4,3]", "game.buildings=0", "game.pads=1", "game.landings=1")


def test_it_explores_a_small_arena_and_then_lands_on_the_pad_that_it_saved():
    log = []

    def fly(flight, _):
        flight.record = log.append
        return flight.fly()

    verdict = fly_all(load_scenario("leonardo-2020", SMALL), 1, Lockstep, fly)
    assert verdict.success, verdict.reason
    assert verdict.metrics["pads_found"] == verdict.metrics["valid_landings"] == 1
    assert verdict.metrics["median_pad_landing_m"] < 0.05
    assert any(isinstance(message, Bearing) for message in log)


def test_a_flight_that_finds_nothing_fails():
    with Lockstep(load_scenario("leonardo-2020", SMALL), 1) as flight:
        assert flight.game.score()["pads_found"] == 0
        assert "0 of 1 pads" in flight.game.faults[0]
        assert "0.0 % of the floor" in flight.game.faults[1]


def test_the_referee_counts_only_floor_that_is_in_the_picture_and_unhidden():
    scenario = load_scenario("leonardo-2020", (*SMALL, "sim.camera.k1=0"))
    wall = Box((0.2, 4, 3), Material(), Pose((0.5, 0.0, 1.5)))
    floor = FloorSeen(scenario, Scene([wall]))
    floor.look(0.0, Pose((-0.08, 0.0, 1.45)))  # the picture reaches 1.2 m each way
    assert floor.share == pytest.approx((1.2 + 0.4) * 2.4 / (5.8 * 4))
