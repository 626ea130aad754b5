"""Hover, when a load comes and goes."""

import pytest

from cyberpilot.control.throttle import Throttle

STEP_S = 1 / 22


def hover_after(throttle, hover_us, duration_s, landing=False):
    """It holds the throttle that it believes in, and feels what that does."""
    for _ in range(round(duration_s / STEP_S)):
        sent_us = throttle.hover_us
        throttle.follow(sent_us, 1e3)
        throttle.learn(9.81 * ((sent_us - 1000) / (hover_us - 1000) - 1), 0.0, STEP_S, landing)
    return throttle.hover_us


def test_a_vehicle_that_carries_follows_500_g_on_and_off_within_a_second():
    throttle = Throttle(1450, 1450, 500)
    for hover_us, duration_s in ((1450, 5), (1650, 1), (1650, 5), (1450, 1)):
        assert hover_after(throttle, hover_us, duration_s) == pytest.approx(hover_us, abs=12)
        assert not throttle.exhausted


@pytest.mark.parametrize(("lift_us", "landing"), [(200, False), (500, True)])
def test_any_other_learns_slowly_and_so_does_a_landing(lift_us, landing):
    throttle = Throttle(1450, 1450, lift_us)
    hover_after(throttle, 1450, 5)
    assert hover_after(throttle, 1350, 1, landing) > 1410


@pytest.mark.parametrize(("stick_us", "most_us"), [(1450, 1900), (1300, 1610), (1600, 1950)])
def test_it_is_exhausted_short_of_what_the_mixer_will_give(stick_us, most_us):
    throttle = Throttle(stick_us, stick_us, 500)
    for hover_us in range(stick_us, most_us + 60, 30):
        hover_after(throttle, hover_us, 6)
    assert (throttle.hover_us, throttle.exhausted) == (most_us, True)
    hover_after(throttle, most_us + 200, 3)
    assert throttle.exhausted
