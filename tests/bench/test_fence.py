import pytest

from cyberpilot.bench import fence
from cyberpilot.errors import InputError
from cyberpilot.sim.lockstep import Lockstep


def test_a_scenario_with_no_fence_is_refused():
    with pytest.raises(InputError, match=r"hover: this bench needs fence\.polygon_m"):
        fence.measure("hover", [0], [], lambda _: None)


def test_it_steers_at_full_speed_and_a_flight_that_ends_early_is_named():
    with Lockstep(fence._load("fence", ["rules.time_limit_s=13"]), 0) as flight:
        attempt = fence.attack(flight, 0)
    assert attempt.top_speed_m_s == pytest.approx(2, abs=0.2)
    assert 0.25 < attempt.clearance_m < 1.3  # the ceiling and floor are 2.4 m apart
    assert attempt.trouble == "the flight ended early"
