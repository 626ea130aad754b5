from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.fleet.beacon import Echo
from cyberpilot.fleet.claim import Claim
from cyberpilot.messages import Lease
from tests.fleet.squad import BEACON, Squad

LAPSE_S, EXPIRY_S = 3.0, 15.0


def held_by_a(names="abc", **keys):
    squad = Squad(names, **keys).run(EXPIRY_S + 0.5)
    squad["a"].wants = True
    squad.until("a", Lease.HELD)
    return squad


def test_with_no_peers_it_is_held_at_once():
    squad = Squad("a")
    for wants, lease in ((True, Lease.HELD), (False, Lease.UNWANTED), (True, Lease.HELD)):
        squad["a"].wants = wants
        squad.step()
        assert squad["a"].lease is lease


def test_nobody_holds_it_for_one_expiry_after_starting():
    squad = Squad()
    squad["a"].wants = True
    assert squad.until("a", Lease.HELD) == pytest.approx(EXPIRY_S + 0.3, abs=0.3)


def test_it_goes_to_each_in_the_order_of_asking():
    squad = held_by_a("abcde")
    for name in "ecdb":
        squad[name].wants = True
        squad.run(0.5)
    for holder, following in zip("aecdb", "ecdba", strict=True):
        squad[holder].wants = False
        squad.step()
        squad[holder].wants = True
        assert squad.until(following, Lease.HELD) < 1.0


def test_a_holder_that_is_cut_off_lapses_long_before_another_takes_over():
    squad = held_by_a()
    squad["b"].wants = True
    squad.isolate("a")
    lapsed_s = squad.until("a", Lease.CUT_OFF)
    assert lapsed_s == pytest.approx(LAPSE_S - 0.2, abs=0.3)
    assert lapsed_s + squad.until("b", Lease.HELD) == pytest.approx(EXPIRY_S, abs=0.5)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_dead_holder_is_waited_for_even_if_its_process_comes_back(restarts):
    squad = held_by_a().run(1)
    squad["b"].wants = True
    squad.kill("a")
    if restarts:
        squad.start("a")
    assert squad.until("b", Lease.HELD) == pytest.approx(EXPIRY_S, abs=0.5)


def test_a_silent_claimant_keeps_its_place_until_the_expiry():
    squad = held_by_a()
    for name in "bc":
        squad[name].wants = True
        squad.run(0.5)
    squad.kill("b")
    squad["a"].wants = False
    assert squad.until("c", Lease.HELD) == pytest.approx(EXPIRY_S, abs=0.5)


def test_a_holder_keeps_it_with_a_bare_majority():
    squad = held_by_a("abcde")
    squad["d"].wants = True
    squad.isolate("d", "e")
    assert squad.until("d", Lease.CUT_OFF) <= LAPSE_S + 0.1
    for _ in range(22 * 20):
        squad.step()
        assert squad.holders() == ["a"]


@pytest.mark.parametrize("deaf", [True, False])
def test_a_one_way_link_cuts_a_claimant_off_and_blocks_nobody(deaf):
    squad = Squad().run(EXPIRY_S + 0.5)
    squad.radio.cut = lambda sender, receiver, _: (receiver if deaf else sender) == "a"
    squad["a"].wants = True
    squad.run(0.5)["b"].wants = True
    assert squad.until("a", Lease.CUT_OFF) <= LAPSE_S
    assert squad.until("b", Lease.HELD) < 1.0


@pytest.mark.parametrize("restarted", ["", "b", "c"])
def test_the_only_voter_that_two_claimants_share_keeps_its_promise(restarted):
    squad = Squad()
    squad.radio.cut = lambda sender, receiver, _: "b" not in (sender, receiver)
    squad.run(EXPIRY_S + 0.5)["c"].wants = True
    squad.until("c", Lease.HELD)
    squad["a"].wants = True
    squad.run(1)
    if restarted == "c":
        squad.start("c")
    else:
        squad.isolate("c")
    if restarted == "b":
        squad.start("b")
    assert squad.until("a", Lease.HELD) == pytest.approx(EXPIRY_S, abs=0.6)


def test_a_vote_that_was_taken_back_is_not_counted():
    claim = Claim(Squad("abcde").settings["a"])
    claim.step(0.0, wanted=True, own_vote=True)
    for name, granted in (("b", True), ("b", False), ("c", True)):
        claim.hear(replace(BEACON, name=name), Echo(100, accepted=True, granted=granted))
        claim.step(0.2, wanted=True, own_vote=True)
    assert claim.lease is Lease.WAITING
    claim.hear(replace(BEACON, name="d"), Echo(100, accepted=True, granted=True))
    claim.step(0.3, wanted=True, own_vote=True)
    assert claim.lease is Lease.HELD


def test_half_of_a_fleet_is_no_majority():
    squad = Squad("abcd").run(EXPIRY_S + 0.5)
    squad.isolate("a", "b")
    squad.run(1)
    squad["a"].wants = squad["c"].wants = True
    squad.run(LAPSE_S)
    assert squad["a"].lease is squad["c"].lease is Lease.CUT_OFF


def test_a_holder_that_lapsed_gets_it_back_first():
    squad = held_by_a()
    squad["b"].wants = True
    squad.isolate("a")
    squad.run(LAPSE_S + 2).isolate()
    assert squad.until("a", Lease.HELD) < 1.5


def test_with_three_in_ten_lost_it_is_granted_in_a_second_and_does_not_lapse():
    squad, waits_s = Squad(lost_share=0.3).run(EXPIRY_S + 0.5), []
    for name in "abc" * 15:
        squad[name].wants = True
        waits_s.append(squad.until(name, Lease.HELD))
        for _ in range(22 * 5):
            squad.step()
            assert squad.holders() == [name]
        squad[name].wants = False
        squad.run(1)
    assert np.median(waits_s) < 0.6
    assert np.percentile(waits_s, 90) < 1.2


def storm(seed, duration_s=60.0, lapse_s=1.5, expiry_s=4.0):
    """Random loss, delay, one-way cuts, stalls, restarts and replays.

    After a holder has lost the lease without giving it up, nobody else may have it for the
    expiry less the lapse.
    """
    rng = np.random.default_rng((seed, 1))
    names = "abcde"[: 2 + seed % 4]
    squad = Squad(names, seed, lease_lapse_s=lapse_s, lease_expiry_s=expiry_s)
    radio, cuts, stalled_until_s = squad.radio, set(), dict.fromkeys(names, 0.0)
    apart = {names[0], names[-1]} if len(names) > 2 and seed % 3 else set()  # so others must decide
    radio.cut = lambda sender, receiver, _: (
        (sender, receiver) in cuts or {sender, receiver} == apart
    )
    tapes = [squad.overhear(name) for name in names]
    holder, held_s, grants, before = None, -np.inf, 0, None
    while squad.t_s < duration_s:
        name, (weather, mishap, whim) = names[rng.integers(len(names))], rng.random(3)
        if weather < 0.01:
            radio.lost_share = rng.choice([0, 0, 0.3, 0.7])
            radio.jitter_s = rng.choice([0, 0, 0.3, 0.9, 6])
        elif weather < 0.025:
            side = {each: rng.integers(2) for each in names}
            pairs = [(x, y) for x in names for y in names]
            cuts = [
                set(),
                {(x, y) for x, y in pairs if side[x] != side[y]},
                {pair for pair in pairs if rng.random() < 0.3},
            ][rng.integers(3)]
        if mishap < 0.004:
            squad.start(name).wants = rng.random() < 0.7
        elif mishap < 0.008:
            stalled_until_s[name] = squad.t_s + rng.uniform(0, 2 * lapse_s)
        elif mishap < 0.1 and (tape := tapes[rng.integers(len(tapes))]):
            squad[name].link.deliver(tape[rng.integers(len(tape))], squad.t_s)
        stalled = [each for each in names if stalled_until_s[each] > squad.t_s]
        if name not in stalled and whim < (0.04 if squad[name].wants else 0.2):
            squad[name].wants = not squad[name].wants
            if squad[name].lease is Lease.HELD and not squad[name].wants:
                holder = None
        squad.step(stalled)
        now = next((each for each in squad.holders() if each not in stalled), None)
        if now:
            assert holder in (None, now) or squad.t_s - held_s > expiry_s - lapse_s - 0.01
            grants += now != before
            holder, held_s = now, squad.t_s
        before = now
    radio.lost_share, radio.jitter_s, cuts, apart = 0.3, 0.0, set(), set()
    return squad, grants


def test_in_any_storm_there_is_one_holder_and_afterwards_each_gets_a_turn():
    grants = 0
    for seed in range(24):
        squad, count = storm(seed)
        grants += count
        each_gets_a_turn(squad)
    assert grants > 60  # or the storms prove nothing


def each_gets_a_turn(squad):
    unserved, end_s = set(squad.vehicles), squad.t_s + 60
    while unserved:
        assert squad.t_s < end_s
        for vehicle in squad.vehicles.values():
            vehicle.wants = vehicle.lease is not Lease.HELD
        squad.step()
        unserved -= set(squad.holders())
