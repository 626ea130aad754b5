from dataclasses import replace

import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.geometry import rotations
from cyberpilot.messages import Battery, Detections, GnssFix, MixerFault, MixerState
from cyberpilot.runtime import health
from cyberpilot.runtime.checks import CHECKS, Host, first_problem
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from tests.sim.flying import Flown, hop


@pytest.fixture(scope="module")
def healthy():
    """A simulated vehicle that has stood for a while in front of its tag."""
    with Lockstep(load_scenario("hover"), 1) as flight:
        flight.world.timeline.run_until(2.9)
        return flight.core.facts(2.9, Host())


def failing(facts):
    return {check.name: problem for check in CHECKS if (problem := check.problem(facts))}


def changed(facts, part, **changes):
    return replace(facts, **{part: replace(getattr(facts, part), **changes)})


def test_a_healthy_vehicle_passes_every_check(healthy):
    assert failing(healthy) == {}


def limited(facts, **sensors):
    settings = facts.header.settings
    safety = settings.safety.model_copy(update={"battery_low_v": 10.8})
    facts = changed(facts, "header", settings=settings.model_copy(update={"safety": safety}))
    return replace(facts, sensors=sensors)


def outdoors(facts, fix):
    return replace(changed(facts, "detections", markers=()), sensors={"gnss": fix})


BREAKAGES = [
    ("real-time rights", "no rights", lambda f: changed(f, "host", scheduling_problem="no rights")),
    ("power and temperature", "5.1 V", lambda f: changed(f, "host", throttled=0x50000)),
    ("power and temperature", "heat sink", lambda f: changed(f, "host", throttled=0x4)),
    ("mission process", "has died", lambda f: changed(f, "host", mission_alive=False)),
    ("disk", "delete files", lambda f: changed(f, "host", free_mb=20)),
    ("camera", "cable", lambda f: replace(f, detections=Detections(0.0, f.detections.markers))),
    ("camera calibration", "640x480", lambda f: replace(f, frame_size=(640, 480))),
    ("IMU", "still", lambda f: changed(f, "estimate", gyro_calibrated=False)),
    ("IMU", "wrong chip", lambda f: replace(f, device_problems={"imu": "wrong chip"})),
    ("mixer and protocol", "UART", lambda f: replace(f, mixer=None)),
    ("mixer and protocol", "flash", lambda f: replace(f, mixer=None, other_version_heard=True)),
    ("mixer and protocol", "flash", lambda f: changed(f, "mixer", faults=MixerFault.WRONG_VERSION)),
    ("receiver", "transmitter", lambda f: changed(f, "mixer", state=MixerState.NO_RECEIVER)),
    ("rangefinder", "gone", lambda f: replace(f, device_problems={"rangefinder": "gone"})),
    ("flow sensor", "gone", lambda f: replace(f, device_problems={"flow": "gone"})),
    ("GNSS receiver", "gone", lambda f: replace(f, device_problems={"gnss": "gone"})),
    ("battery monitor", "gone", lambda f: replace(f, device_problems={"battery": "gone"})),
    ("GNSS fix", "open sky", lambda f: outdoors(f, None)),
    ("GNSS fix", "wait", lambda f: outdoors(f, GnssFix(f.t_s - 5, (0, 0, 0), False))),
    ("battery charge", "10.5 V", lambda f: limited(f, battery=Battery(f.t_s, 10.5))),
    (
        "IMU level at rest",
        "axes",
        lambda f: changed(f, "estimate", world_from_body=rotations.from_euler(3.1, 0, 0)),
    ),
    (
        "sticks and switch",
        "AETR",
        lambda f: changed(f, "mixer", sticks_us=(1000, 1500, 1500, 1500)),
    ),
    (
        "sticks and switch",
        "trims",
        lambda f: changed(f, "mixer", sticks_us=(1560, 1500, 1000, 1500)),
    ),
    ("sticks and switch", "switch it off", lambda f: changed(f, "mixer", state=MixerState.BLOCKED)),
    ("tags in view", "tag36h11", lambda f: changed(f, "detections", markers=())),
]


@pytest.mark.parametrize(("name", "advice", "broken"), BREAKAGES)
def test_each_check_fails_with_its_fix_and_gates_engaging_if_it_should(
    healthy, name, advice, broken
):
    assert advice in failing(broken(healthy))[name]
    gates = next(check.gates for check in CHECKS if check.name == name)
    assert (first_problem(broken(healthy)) is not None) == gates


def test_an_aircraft_that_can_do_without_tags_passes_with_none_in_view(healthy):
    assert failing(outdoors(healthy, GnssFix(healthy.t_s - 1, (0, 0, 0), False))) == {}
    blind = changed(healthy, "detections", markers=())
    assert failing(replace(blind, sensors={"flow": None})) == {}
    roaming = Settings(camera={"facing": "down"}, localisation={"odometry": True})
    assert failing(changed(blind, "header", settings=roaming)) == {}
    assert "tags in view" in failing(replace(blind, sensors={"rangefinder": None}))


def test_a_charged_battery_passes_and_so_does_a_receiver_indoors_among_tags(healthy):
    assert failing(limited(healthy, battery=Battery(healthy.t_s, 12.4), gnss=None)) == {}


def test_every_check_has_been_made_to_fail():
    assert {name for name, *_ in BREAKAGES} == {check.name for check in CHECKS}


def test_a_failing_check_refuses_the_switch_with_its_reason():
    def brown_out(flight):
        flight.stalled.add("checks")
        flight.world.timeline.every(0.25, lambda t_s: flight.core.check(t_s, Host(throttled=1)))

    flown = Flown("square", hop(), prepare=brown_out)
    assert flown.when("Not engaged: the Pi has had under-voltage")
    assert flown.path_m()[:, 2].max() <= 0.1


def test_the_throttling_word_is_read_from_vcgencmd(tmp_path, monkeypatch):
    (tmp_path / "vcgencmd").write_text("#!/bin/sh\necho throttled=0x50005\n")
    (tmp_path / "vcgencmd").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert health.throttled() == 0x50005
