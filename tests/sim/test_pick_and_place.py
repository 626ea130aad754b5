"""The props and the referee of pick-and-place, and one short flight of a team."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.flightlog.reader import LogReader
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Fleet, GnssFix, Lease, Magnet, MissionStatus
from cyberpilot.sim import outputs
from cyberpilot.sim.games.pick_and_place import lay_out
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.outing import fly_all
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.sensors.gripper import Gripper
from tests.sim.flying import Flown

SMALL = ("arena.size_m=[30, 26, 20]", "game.vehicles=2", "game.still=2", "game.moving=0")


def test_the_field_is_the_contests():
    pucks = lay_out(load_scenario("pick-and-place"), 3).field.pucks
    assert (len(pucks), sum(puck.moves for puck in pucks)) == (16, 6)
    assert all(0.1 <= puck.mass_kg <= 0.5 for puck in pucks)
    for puck in pucks[10:]:
        speeds_m_s = np.linalg.norm(np.diff(puck.way_m, axis=0), axis=1) / 0.1
        assert speeds_m_s.mean() > 0.4 and speeds_m_s.max() < 5 / 3.6
        assert (np.abs(puck.way_m) < (45, 30)).all()


class Crane:
    """Stands in for the vehicle."""

    t_s, velocity_m_s, load_kg = 0.0, (0.0, 0.0, 0.0), 0.0

    def __init__(self, failing_share=0.0, lying_share=0.0):
        self.field = lay_out(load_scenario("pick-and-place", ["game.moving=0"]), 1).field
        self.puck, self.pose = self.field.pucks[0], Pose((0.0, 0.0, 2.0))
        self.gripper = Gripper(
            self.field, self, np.random.default_rng(1), failing_share, lying_share
        )

    def hang(self, load_kg, lifts_m=0.0):
        self.load_kg = load_kg

    def stay(self, x, y, z, duration_s=1.5):
        self.pose, grips = Pose((x, y, z)), []
        for _ in range(round(duration_s / Gripper.period_s)):
            self.t_s += Gripper.period_s
            grips.append(self.gripper.read(self.t_s)[1])
        return grips

    def fetch(self, aside_m):
        x, y, _ = self.puck.top_m(0.0)
        self.gripper.take(Magnet(self.t_s, True))
        for z in (1.0, 0.6, 1.5):
            self.stay(x + aside_m, y, z)


@pytest.mark.parametrize(
    ("aside_m", "failing_share", "touches", "grips"),
    [(0.05, 0, 1, 1), (0.05, 1, 1, 0), (0.095, 0, 1, 0), (0.11, 0, 0, 0)],
)
def test_the_magnet_must_lie_on_the_disc_and_may_fail_even_so(
    aside_m, failing_share, touches, grips
):
    crane = Crane(failing_share)
    crane.fetch(aside_m)
    assert (crane.gripper.touches, crane.gripper.grips) == (touches, grips)
    assert crane.load_kg == grips * crane.puck.mass_kg


@pytest.mark.parametrize(
    ("away_m", "delivered", "in_box"), [(0.2, True, True), (4, True, False), (6, False, False)]
)
def test_a_disc_counts_where_it_falls(away_m, delivered, in_box):
    crane = Crane()
    crane.fetch(0.0)
    crane.gripper.take(Magnet(crane.t_s, False))
    crane.stay(crane.field.box_m[0] + away_m, crane.field.box_m[1], 1.5)
    assert (crane.puck.delivered_s is not None, crane.puck.in_box) == (delivered, in_box)
    assert crane.load_kg == 0


def test_the_contact_sensor_lies_for_its_share_of_the_time():
    grips = Crane(lying_share=0.07).stay(0, 0, 2, duration_s=2000)
    assert np.mean([grip.contact for grip in grips]) == pytest.approx(0.07, abs=0.025)


def test_the_referee_fails_a_near_miss_and_a_poor_haul():
    def too_near(flight, _):
        flight.companions[0].world.vehicle.advance(1.0)
        flight.game.observe(None)
        assert flight.game.contest.least_apart_m == pytest.approx(5, abs=0.01)
        flight.game.contest.least_apart_m = 1.9
        flight.game.contest.field.highest_fall_m = 4
        flight.game.score()
        faults.extend(flight.game.faults)
        return flight._verdict()

    faults = []
    fly_all(
        load_scenario("pick-and-place", (*SMALL, "game.still=1", "game.moving=1")),
        1,
        Lockstep,
        too_near,
    )
    assert faults == [
        "Two vehicles came within 1.90 m.",
        "A disc was let fall from 4.0 m.",
        "Only 0 of 2 discs were delivered.",
        "No moving disc was delivered.",
    ]


def test_a_vehicle_whose_clock_is_behind_catches_up_before_the_others_fly_on():
    def with_a_head_start(flight, _):
        flight.world.timeline.run_until(2.0)
        verdict = flight.fly()
        times_s.extend(one.world.timeline.t_s for one in (flight, *flight.companions))
        return verdict

    times_s = []
    scenario = load_scenario("pick-and-place", (*SMALL, "rules.time_limit_s=3"))
    fly_all(scenario, 1, Lockstep, with_a_head_start)
    assert times_s == pytest.approx([3, 3], abs=0.25)


def test_two_vehicles_take_turns_at_the_box_over_a_lossy_network(tmp_path):
    scenario = load_scenario("pick-and-place", (*SMALL, "game.lost_share=0.3", "game.flight_s=200"))
    verdict = fly_all(
        scenario, 1, Lockstep, lambda flight, _: outputs.fly(flight, tmp_path, lambda _: None)
    )
    assert verdict.success, verdict.reason
    assert verdict.metrics["in_box"] == 2
    assert 2 < verdict.metrics["least_separation_m"] < math.inf
    for folder in (tmp_path, tmp_path / "bravo"):
        said = list(LogReader(folder / outputs.LOG).originals())
        states = [one for one in said if isinstance(one, MissionStatus)]
        held_s = [one.t_s for one in said if isinstance(one, Fleet) and one.lease is Lease.HELD]
        assert states[-2].state == "land"
        for drop in (one for one in states if one.state == "drop"):
            assert min(abs(t_s - drop.t_s) for t_s in held_s) < 0.3


def test_it_lifts_a_moving_disc_waits_high_for_rtk_and_goes_home_in_time():
    def prepare(flight):
        lost_s = []

        def degrade(delivered_s, fix: GnssFix):
            if flight.status.state == "carry":
                lost_s.append(fix.t_s)
            return delivered_s, replace(fix, rtk=not (lost_s and fix.t_s < lost_s[0] + 4))

        flight.world.tampering["gnss"] = degrade

    game = ("vehicles=1", "still=0", "moving=14", "flight_s=140", "failing_share=0")
    assignments = ("arena.size_m=[56, 40, 20]", *(f"game.{each}" for each in game))
    flown = Flown("pick-and-place", *assignments, seed=12, prepare=prepare)
    assert flown.verdict.reason == "Only 1 of 14 discs were delivered."
    assert (flown.metrics["moving_delivered"], flown.metrics["touches"]) == (1, 1)
    states = {one.state: one.t_s for one in flown.all(MissionStatus)}
    assert states["wait for RTK"] < states["carry"] < states["drop"] < states["land"] < 140
    assert flown.path_m(states["carry"])[0, 2] > 4.4
