"""The parts of pick-and-place, without a flight."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from cyberpilot.config.contests import read_arena
from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.config.section import check
from cyberpilot.errors import InputError
from cyberpilot.messages import (
    Comrade,
    Fleet,
    Grip,
    Lease,
    Magnet,
    MixerFault,
    MixerState,
    MixerStatus,
)
from cyberpilot.missions.helm import Helm, MissionError
from cyberpilot.missions.picking.beat import Beat
from cyberpilot.missions.picking.delivery import Delivery
from cyberpilot.missions.picking.eyes import Eyes
from cyberpilot.missions.picking.hand import Hand
from cyberpilot.missions.picking.sectors import BORDER_M, Sector
from cyberpilot.missions.tracking import Track, assign
from cyberpilot.runtime.programme import with_arena
from cyberpilot.sim.games.pick_and_place import PickAndPlace
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.vision.discs import DiscSighting
from tests.missions.desk import HEADER, OFF

ARENA = read_arena(Path(__file__).parents[1] / "released" / "pick-and-place-1.toml")
SENSES = ("gnss", "gripper", "colour down")
STEP_S = 0.05


@pytest.mark.parametrize("seed", range(6))
def test_sectors_are_convex_share_the_field_and_keep_their_vehicles_apart(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 2
    field = shapely.MultiPoint(rng.uniform(-1, 1, (14, 2)) * (50, 35)).convex_hull
    corners_m = field.exterior.coords[:-1]
    hub_m = tuple(np.array(field.centroid.coords[0]) + rng.uniform(-12, 12, 2))
    sectors = [Sector(corners_m, hub_m, count, place) for place in range(count)]
    wholes = [shapely.Polygon([a for a, _ in sector.whole.edges]) for sector in sectors]
    assert shapely.union_all(wholes).area == pytest.approx(field.area)
    assert [whole.area for whole in wholes] == pytest.approx([field.area / count] * count, rel=0.1)
    for one, other in itertools.combinations(sectors, 2):
        apart_m = shapely.Polygon(one.corners_m).distance(shapely.Polygon(other.corners_m))
        assert apart_m > 2 * BORDER_M - 1e-3
    assert all(sector.own.side_clearance_m(sector.out_from_hub_m(4)) > 0 for sector in sectors)


def test_the_assignment_is_the_best_for_all_and_not_for_the_first():
    noise = 0.25 * np.eye(2)
    tracks = [Track(0.0, (x, 0), noise, 0, 0) for x in (0.0, 1.0)]
    measured = [(np.array((x, 0.0)), noise) for x in (0.6, 1.7, 9.0)]
    assert assign(0.1, tracks, measured) == {0: 0, 1: 1}


def test_two_discs_of_one_colour_keep_their_tracks_as_they_cross():
    helm, rng = Helm(HEADER), np.random.default_rng(1)
    eyes, moving = Eyes(ARENA, helm), len(ARENA.colours) - 1
    for t_s in np.arange(0, 4, 0.1):
        places_m = np.array(((t_s - 2, 0.0, 0.2), (2 - t_s, 0.1, 0.2))) + rng.normal(
            0, 0.02, (2, 3)
        )
        sightings = [DiscSighting(moving, at_m, 4e-4 * np.eye(3)) for at_m in places_m]
        eyes.take(t_s, sightings if t_s == 0 else sightings[:: rng.choice((-1, 1))])
    speeds_m_s = [disc.track.velocity_m_s[0] for disc in eyes.discs]
    assert speeds_m_s == pytest.approx([1, -1], abs=0.15)
    eyes.take(20.0, [])
    assert eyes.discs == []


class Bench:
    """A hand on a vehicle that hovers."""

    def __init__(self):
        self.helm, self.hand = Helm(HEADER), Hand(0.04)
        self.run(10, 1450, False)
        self.hand.weigh_empty(self.helm)
        self.hand.now_lifted(self.helm)

    def run(self, duration_s, throttle_us, contact, up_m_s=0.0):
        sticks_us = (1500, 1500, throttle_us, 1500)
        for _ in range(round(duration_s / STEP_S)):
            t_s = self.helm.t_s + STEP_S
            self.helm.take(replace(OFF, t_s=t_s, velocity_m_s=(0, 0, up_m_s)))
            self.helm.take(Grip(t_s, True, contact))
            self.helm.take(MixerStatus(t_s, MixerState.ENGAGED, MixerFault(0), True, (), sticks_us))
            self.hand.step(self.helm)


@pytest.mark.parametrize(
    ("throttle_us", "contact", "holds"),
    [(1484, True, True), (1450, False, False), (1450, True, None), (1600, False, None)],
)
def test_a_grip_is_believed_only_when_contact_and_weight_agree(throttle_us, contact, holds):
    bench = Bench()
    bench.run(1, throttle_us, contact)
    assert bench.hand.holds(bench.helm) is None
    bench.run(2, throttle_us, contact)
    assert bench.hand.holds(bench.helm) is holds


def test_the_throttle_of_a_climb_is_no_weight():
    bench = Bench()
    bench.run(1, 1471, True, up_m_s=1.5)
    bench.hand.now_lifted(bench.helm)
    bench.run(4, 1471, True, up_m_s=1.5)
    assert bench.hand.gain_share() == pytest.approx(0, abs=0.005)


def test_a_disc_is_lost_only_when_both_say_so():
    bench = Bench()
    for throttle_us, contact, lost in (
        (1500, False, False),
        (1450, True, False),
        (1450, False, True),
    ):
        bench.run(6, throttle_us, contact)
        assert bench.hand.has_lost(bench.helm) is lost


def test_a_release_that_is_not_obeyed_is_countermanded():
    bench = Bench()
    with pytest.raises(MissionError, match="does not switch off"):
        for _ in bench.hand.let_go(bench.helm):
            bench.run(STEP_S, 1500, True)
    orders = [said.on for said in bench.helm.outbox if isinstance(said, Magnet)]
    assert (orders[0], orders[-1]) == (False, True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"height_m": 5.0}, "heights at least 2.2 m apart"),
        ({"start_m": (41, -2)}, "starts at least 4 m apart"),
        ({"start_m": (44, -20)}, "outside the net"),
        ({"start_m": ARENA.box_m}, "in the drop zone"),
        ({"name": "bravo"}, "a name of its own"),
    ],
)
def test_vehicles_that_could_meet_are_refused(change, words):
    table = ARENA.model_dump()
    table["vehicles"][0].update(change)
    with pytest.raises(InputError, match=words):
        check(Arena, table, "arena.toml")


@pytest.mark.parametrize(
    ("tables", "senses", "words"),
    [
        ({"fleet": {"name": "delta"}}, SENSES, "one of its vehicles: alfa, bravo, charlie"),
        ({"fleet": {"peers": ()}}, SENSES, "which are: bravo, charlie"),
        ({"control": {"law": "predictive"}}, SENSES, "nmpc"),
        ({"localisation": {"origin": None}}, SENSES, "the same localisation.origin"),
        ({"sticks": {"lift_limit_us": 200}}, SENSES, "could not lift"),
        ({}, SENSES[:2], "colour camera"),
        ({}, SENSES[::2], "devices.gripper"),
        ({}, (*SENSES, "rangefinder"), "a disc for the ground"),
    ],
)
def test_an_aircraft_that_cannot_fly_it_is_refused(tables, senses, words):
    game = PickAndPlace(load_scenario("pick-and-place", ["game.moving=0"]), 1)
    game.close()
    settings, path = game.scenario.settings, Path("arena.toml")
    fitted = with_arena(settings, ARENA, SENSES, path)
    assert math.dist(fitted.localisation.start_m[:2], ARENA.vehicles[0].start_m) == 0
    with pytest.raises(InputError, match=words):
        with_arena(settings.changed(**tables), ARENA, senses, path)


def teammate(*others, silent=(), lease=Lease.HELD):
    """Alfa at its waiting place, with the others as they were last heard of."""
    helm = Helm(replace(HEADER, settings=HEADER.settings.changed(fleet={"name": "alfa"})))
    beat = Beat(ARENA, helm)
    delivery = Delivery(ARENA, beat, Hand(0.04), helm)
    helm.take(replace(OFF, t_s=1.0, position_m=(*delivery.waiting_m, 3.4)))
    comrades = tuple(
        Comrade(name, 0, at_m, (0, 0, 0), True, "", Lease.UNWANTED, 0) for name, at_m in others
    )
    helm.take(Fleet(1.5, "alfa", lease, comrades, silent))
    return helm, beat, delivery


@pytest.mark.parametrize(
    ("bravo_m", "silent", "lease", "then"),
    [
        ((30, 0, 5), (), Lease.HELD, "to the box"),
        ((30, 0, 5), ("bravo",), Lease.HELD, "to the box"),
        ((30, 0, 5), (), Lease.WAITING, None),
        ((30, 0, 5), ("bravo",), Lease.CUT_OFF, "to its own spot"),
        ((*ARENA.box_m, 1), (), Lease.HELD, None),
        ((*ARENA.box_m, 1), ("bravo",), Lease.HELD, "to its own spot"),
    ],
)
def test_it_goes_to_the_box_only_with_the_lease_and_nobody_there(bravo_m, silent, lease, then):
    helm, _, delivery = teammate(("bravo", bravo_m), silent=silent, lease=lease)
    waiting, came = delivery.wait_for_box(helm), None
    try:
        for _ in range(5):
            next(waiting)
    except StopIteration as end:
        came = end.value
    assert (came, delivery.intent.wants_lease) == (then, True)


@pytest.mark.parametrize(
    ("bravo_m", "silent", "may"),
    [((0, 99, 5), (), True), ((0, 99, 5), ("bravo",), False), (None, (), False)],
)
def test_a_disc_on_a_border_is_fetched_only_while_the_others_are_kept_clear_of(
    bravo_m, silent, may
):
    helm, beat, _ = teammate(("bravo", bravo_m), silent=silent)
    start_m, end_m = next(e for e in beat.sector.whole.edges if math.dist(e[0], ARENA.box_m) < 0.01)
    along = (np.array(end_m) - start_m) / math.dist(start_m, end_m)
    place_m = start_m + 12 * along + 0.5 * np.array((-along[1], along[0]))
    assert beat.may_fetch(helm, np.append(place_m, 0.2)) is may


@pytest.mark.parametrize(("lag_m", "share"), [(0.5, 1.0), (2.0, 0.55), (5.0, 0.1)])
def test_the_setpoint_waits_for_a_vehicle_that_has_given_way(lag_m, share):
    helm, beat, _ = teammate()
    helm.take(replace(OFF, t_s=2, position_m=(20 - lag_m, 0, 3.4), setpoint_m=(20, 0, 3.4)))
    beat.head_for(helm, (40, 0))
    assert helm.request.closing_m_s == pytest.approx(share * ARENA.speed_m_s)


def test_its_way_past_the_box_keeps_out_of_the_drop_zone():
    helm, beat, _ = teammate()
    (x, y), least_m = ARENA.box_m, math.inf
    here_m = np.array((x - 12, y + 0.1, 3.4))
    for step in range(300):
        helm.take(replace(OFF, t_s=2 + step, position_m=tuple(here_m)))
        beat.head_for(helm, (x + 12, y))
        way_m = np.array(helm.request.towards_m) - here_m
        here_m += 0.15 * way_m / max(np.linalg.norm(way_m), 0.15)
        least_m = min(least_m, math.dist(here_m[:2], ARENA.box_m))
    assert least_m > ARENA.zone_m - 0.1
    assert here_m[:2] == pytest.approx((x + 12, y))
