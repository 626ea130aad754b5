import math
from dataclasses import replace

import pytest

from cyberpilot.bench.fleet_members import STEP_S, flying_at, loopback_fleet
from cyberpilot.messages import Comrade, Lease, Phase
from tests.fleet.squad import Squad


def test_it_beacons_five_times_a_second():
    squad = Squad()
    sent = squad.overhear("a")
    squad.run(20)
    assert len(sent) == pytest.approx(100, abs=1)


def test_the_same_seed_sends_the_same_bytes():
    tapes = []
    for squad in (Squad(lost_share=0.3), Squad(lost_share=0.3)):
        tapes.append(squad.overhear("a"))
        squad.run(3)
    assert tapes[0] == tapes[1]


def test_the_others_are_reported_and_kept_clear_of_flying_or_not():
    squad = Squad(keep_out_m=4)
    squad["b"].state = replace(flying_at(0, (5, 6, 0)), phase=Phase.LANDED)
    squad["b"].score = 7
    squad["c"].state = replace(flying_at(0), localised=False)
    b, c = squad.run(1)["a"].fleet.others
    assert b == Comrade("b", b.age_s, (5, 6, 0), (0, 0, 0), False, "sweep", Lease.UNWANTED, 7)
    assert 0 <= b.age_s <= 0.25
    assert (c.position_m, c.flying) == (None, True)
    assert [(n.position_m, n.radius_m) for n in squad["a"].keep_out.neighbours] == [((5, 6, 0), 4)]
    assert (squad["a"].fleet.silent, squad["a"].fleet.problem) == ((), "")


def test_a_place_is_carried_forward_through_loss_and_delay():
    squad, errors_m = Squad("ab", lost_share=0.3), []
    while squad.t_s < 30:
        squad.radio.jitter_s = 0.5 if squad.t_s > 3 else 0.0
        squad["b"].state = flying_at(0, (4 * (squad.t_s + STEP_S), 0, 3), (4, 0, 0))
        before = squad["a"].keep_out
        squad.step()
        if squad.t_s > 3 and squad["a"].keep_out is not before:
            errors_m += [n.position_m[0] - 4 * squad.t_s for n in squad["a"].keep_out.neighbours]
    assert len(errors_m) > 100
    assert max(map(abs, errors_m)) < 4 * 2 * STEP_S  # the least delay is all that cannot be known


def test_losing_and_finding_a_peer_are_each_said_once():
    squad = Squad("ab").run(1)
    squad.isolate("a")
    a = squad.run(10)["a"]
    assert (a.fleet.silent, a.keep_out.neighbours) == (("b",), ())
    assert a.fleet.others[0].age_s == pytest.approx(10, abs=0.4)
    squad.isolate()
    squad.run(2)
    assert [text.removeprefix("Fleet: 'b' is ")[:11] for text in a.events] == [
        "heard",
        "lost, and i",
        "heard again",
    ]


def test_a_peer_that_no_longer_hears_is_still_kept_clear_of():
    squad = Squad("ab").run(1)
    squad.radio.cut = lambda sender, receiver, _: receiver == "b"
    assert len(squad.run(60)["a"].keep_out.neighbours) == 1


def test_a_restarted_peer_is_heard_without_a_gap():
    squad = Squad("ab").run(5)
    squad.start("b").doing = "again"
    assert squad.run(1)["a"].fleet.others[0].doing == "again"
    assert squad["a"].events == ["Fleet: 'b' is heard"]


def test_a_peer_whose_clock_stood_still_is_heard_again():
    squad = Squad("ab").run(1)
    for _ in range(22 * 5):
        squad.step(stalled="b")
    squad["b"].offset_s -= 5
    squad.run(2)
    assert squad["a"].fleet.silent == squad["b"].fleet.silent == ()


def test_late_messages_are_refused():
    squad = Squad("ab").run(1)
    squad.radio.latency_s = 1.5
    a = squad.run(6)["a"]
    assert a.keep_out.neighbours == ()
    assert "over 1 s late" in a.fleet.problem


@pytest.mark.parametrize("restarted", ["", "a", "b", "ab"])
def test_a_replay_is_never_taken_for_the_peer(restarted):
    squad = Squad("ab")
    tape = squad.overhear("b")
    squad["b"].doing = "old"
    squad.run(6)
    old = list(tape)
    for name in restarted:
        squad.start(name)
    squad["b"].doing = "new"
    for number in range(22 * 8):
        if number == 22 * 3:
            assert squad["a"].fleet.silent == ()
            squad.kill("b")
        squad["a"].link.deliver(old[number % len(old)], squad.t_s)
        squad.step()
        if number > 22:
            assert all(other.doing == "new" for other in squad["a"].fleet.others)
    assert (squad["a"].fleet.silent, squad["a"].keep_out.neighbours) == (("b",), ())
    assert ("may be a replay" in squad["a"].fleet.problem) == ("b" in restarted)


def other(names, name, **keys):
    return loopback_fleet(dict.fromkeys(names, 1), **keys)[name]


@pytest.mark.parametrize(
    ("name", "changes", "words", "kept_clear_of"),
    [
        ("b", {"key": bytes(32)}, "wrong key", 0),
        ("b", {"site": b"another"}, "'b' has another arena or GNSS origin", 0),
        ("b", {"settings": other("abc", "b")}, "'b' lists other vehicles", 1),
        ("b", {"settings": other("ab", "b", lease_expiry_s=9)}, "or lease times", 1),
        ("b", {"settings": other("bc", "b")}, "do not answer ours", 0),
        ("z", {"settings": other("az", "z")}, "'z' has the key, but is not listed", 1),
    ],
)
def test_a_mistake_in_setting_up_is_named_once(name, changes, words, kept_clear_of):
    squad = Squad("ab")
    squad.start(name, **changes)
    a = squad.run(8)["a"]
    assert words in a.fleet.problem
    assert sum(words in text for text in a.events) == 1
    assert len(a.keep_out.neighbours) == kept_clear_of
    squad.kill(name)
    assert squad.run(4)["a"].fleet.problem == ""


def test_a_twin_is_named():
    squad = Squad("ab")
    tape = squad.overhear("a")
    squad.run(1).start("a").link.deliver(tape[-1], squad.t_s)
    assert "named 'a' too" in squad.run(1)["a"].fleet.problem


def test_a_peer_that_counts_another_majority_has_no_vote():
    squad = Squad("ab")
    squad.start("b", other("abc", "b"))
    squad["a"].wants = squad["b"].wants = True
    squad.run(20)
    assert squad["a"].lease is squad["b"].lease is Lease.CUT_OFF


def test_its_own_bad_values_do_not_silence_it():
    squad = Squad("ab")
    b = squad["b"]
    b.state, b.doing, b.score = flying_at(0, (math.nan, 0, 1e300)), "\ud800\n" + "é" * 99, 10**30
    (heard,) = squad.run(1)["a"].fleet.others
    assert (heard.position_m, heard.doing, heard.score) == (None, "  " + "é" * 23, 2**31 - 1)
