import numpy as np
import pytest

from cyberpilot.config.contests.balloons import Arena
from cyberpilot.missions.ballooning.memory import Memory
from cyberpilot.missions.ballooning.reliability import Candidates, Sighting

ARENA = Arena(contest="balloons", field_m=((-50, -30), (50, -30), (50, 30), (-50, 30)))


def sighting(frame, place_m, eye_m=(0, 0, 4), size=1.0):
    """A thing of `size` balloons seems that many times nearer."""
    eye_m = np.array(eye_m, float)
    offset_m = (place_m - eye_m) / size
    return Sighting(frame / 12, eye_m, eye_m + offset_m, 0.06 * np.linalg.norm(offset_m))


def watched(place_m, frames=6, memory=None, **how):
    memory = memory or Memory(ARENA)
    for frame in range(frames):
        memory.see([sighting(frame, place_m, **how)], 0.0)
    return memory


def test_the_index_accepts_at_five_stops_at_twenty_and_runs_down():
    candidates, accepted = Candidates(), []
    for frame in range(60):
        candidates.see([sighting(frame, (10, 0, 2.9))] * (frame < 30))
        accepted.append(bool(candidates.accepted()))
    assert accepted == [False] * 4 + [True] * (26 + 15) + [False] * 15
    assert candidates.all == []


def test_a_flicker_is_never_accepted():
    candidates = Candidates()
    for frame in range(100):
        candidates.see([sighting(frame, (10, 0, 2.9))] * (frame % 6 < 3))
        assert not candidates.accepted()


def test_of_two_as_reliable_the_nearer_comes_first():
    candidates = Candidates()
    for frame in range(8):
        candidates.see([sighting(frame, (20, 5, 2.9)), sighting(frame, (10, 0, 2.9))])
    assert [c.place_m[0] for c in candidates.accepted()] == pytest.approx([10, 20])


@pytest.mark.parametrize(("height_m", "targets"), [(2.9, 1), (0.22, 0), (1.7, 0), (4.2, 0)])
def test_only_a_balloon_at_the_poles_height_is_a_target(height_m, targets):
    assert len(watched((12, 0, height_m)).targets) == targets


def test_a_large_ball_on_the_ground_is_shown_up_by_parallax():
    memory, taken = Memory(ARENA), []
    for frame in range(48):
        memory.see([sighting(frame, (40, 0, 0.6), (frame / 3, 0, 4), size=0.6 / 0.225)], 0.0)
        taken.append(bool(memory.targets))
    assert taken[5]
    assert not any(taken[30:])
    assert memory.candidates.all[0].scale == pytest.approx(0.6 / 0.225, rel=0.2)


def test_a_balloon_outside_is_remembered_and_not_given_the_doubt_again():
    assert watched((0, 26, 2.9)).targets
    memory = watched((0, 26, 2.9), eye_m=(0, 21, 4))
    assert (len(memory.outside), memory.targets) == (1, [])
    assert watched((0, 26, 2.9), 30, memory).nearest_lead(np.zeros(3)) is None


def test_a_balloon_that_left_the_picture_is_still_known():
    memory = watched((12, 3, 2.9))
    for _ in range(30):
        memory.see([], 0.0)
    assert memory.nearest_lead(np.zeros(3)).place_m == pytest.approx((12, 3, 2.9))
