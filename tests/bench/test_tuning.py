"""The random airframes are hidden from the pilot, and `tune` makes an extreme one fly."""

import pytest

from cyberpilot.bench.tuning import Airframe, try_airframe
from cyberpilot.sim.scenario import load_scenario


def test_the_pilot_is_told_only_the_profiles_name():
    airframes = [Airframe.drawn(seed) for seed in range(40)]
    scenarios = [load_scenario("tune", airframe.assignments()) for airframe in airframes]
    assert len({scenario.settings for scenario in scenarios}) == 4
    masses_kg = [scenario.sim.body.mass_kg for scenario in scenarios]
    assert (min(masses_kg), max(masses_kg)) == pytest.approx((0.72, 1.68), abs=0.08)


def test_a_heavy_slow_and_twitchy_airframe_holds_once_tuned():
    row = try_airframe((Airframe("betaflight", 1.4, 1.4, 1.4, 1.4), 1, 4, ()))
    assert row["stable"], row
