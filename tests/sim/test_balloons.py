from types import SimpleNamespace

import pytest

from cyberpilot.errors import InputError
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import MissionStatus
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from tests.sim.flying import Flown

SMALL = (
    "arena.size_m=[26,20,10]",
    "arena.start_m=[-4,0]",
    "game.balloons=1",
    "game.distractors=0",
    "sim.camera={width=256, height=192, focal_px=160}",
)


def test_a_tough_balloon_is_tried_again_in_evening_light_and_it_comes_home():
    flown = Flown("balloons", *SMALL, "game.tough_share=1", "game.evening_at_s=12")
    assert flown.verdict.success, flown.verdict.reason
    assert flown.when("The light has changed") == pytest.approx(13, abs=1)
    assert "retry" in [status.state for status in flown.all(MissionStatus)]


@pytest.mark.parametrize(
    ("colour", "words"),
    [
        ("hue_deg=210\nhue_within_deg=30\nsaturation=[0.1,1]\nvalue=[0.1,1]", "% of the picture"),
        (None, "no colour is calibrated"),
    ],
    ids=["sky", "none"],
)
def test_it_does_not_take_off_without_a_usable_colour(colour, words):
    def calibrate(flight):
        path = flight.game.folder / "balloon-colour.toml"
        path.write_text(colour) if colour else path.unlink()

    flown = Flown("balloons", *SMALL, prepare=calibrate)
    assert words in flown.verdict.reason
    assert flown.path_m()[:, 2].max() < 0.2


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("sticks.tilt_limit_us=200", "too narrow.*Raise sticks.tilt_limit_us to 3"),
        ("control.max_tilt_deg=12", "Raise control.max_tilt_deg"),
        ("safety.max_range_m=30", "117 m across"),
        ("sim.rangefinder.fitted=false", "rangefinder"),
        ("camera.facing=down", "forward"),
        ("fence.ceiling_m=3", "Raise fence.ceiling_m"),
    ],
)
def test_an_aircraft_that_cannot_fly_it_is_refused(assignment, words):
    with pytest.raises(InputError, match=words):
        Lockstep(load_scenario("balloons", [assignment]), 1)


@pytest.mark.parametrize(
    ("back_m", "up_m", "fault", "burst"),
    [(0.6, 0, "did not land", 1), (0.6, -1, "tip touched a pole", 0), (0, 0.4, "airframe", 0)],
)
def test_the_referee_tells_a_burst_from_a_contact(back_m, up_m, fault, burst):
    with Lockstep(load_scenario("balloons", SMALL), 1) as flight:
        game, (balloon, _, pole, *_) = flight.game, flight.scenario.props
        x, y, _ = (pole if up_m < 0 else balloon).pose.position_m
        pose = Pose((x - back_m, y, balloon.pose.position_m[2] + up_m))
        game.world.vehicle = SimpleNamespace(pose=pose, t_s=0.0, on_ground=False)
        game.observe(None)
        assert game.score()["score"] == burst
        assert fault in game.faults[0]


def test_a_silent_rangefinder_sends_it_home():
    def unplug(flight):
        flight.world.tampering["rangefinder"] = lambda t_s, it: (t_s, it) if t_s < 10 else None

    flown = Flown("balloons", *SMALL, prepare=unplug)
    assert flown.when("Going home: the rangefinder gives no heights") < 14
    assert flown.vehicle.on_ground
    assert "contacts" not in flown.metrics
