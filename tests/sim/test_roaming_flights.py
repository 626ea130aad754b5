"""Short flights of the real pilot away from tags, on rendered pictures."""

import numpy as np
import pytest

from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.messages import Odometry, PilotState
from tests.sim.flying import Flown, hop

QUICK = ("control.climb_m_s=1", "control.descent_m_s=0.5", "control.acceleration_m_s2=1")


def test_it_takes_off_blind_crosses_a_rooftop_and_lands_on_odometry_and_replays(cli, tmp_path):
    headers = []
    flown = Flown(
        "rooftop",
        *QUICK,
        "arena.boxes=[{size_m=[0.6, 2, 0.3], position_m=[-2, 0, 0.15]}]",
        'mission=[{do="take_off", height_m=0.8}, '
        '{do="go_to", position_m=[-1, 0, 0.9], speed_m_s=1}, {do="land"}]',
        prepare=lambda flight: headers.append(flight.header),
    )
    assert flown.verdict.success, flown.verdict.reason
    assert flown.when("Hold:") is None
    assert flown.all(PilotState)[-1].position_m == pytest.approx(flown.path_m()[-1], abs=0.05)
    with LogWriter(tmp_path / "flight.mcap", headers[0]) as log:
        for message in flown.log:
            log.write(message)
    assert cli("replay", tmp_path / "flight.mcap", "--check").status == 0


def test_over_a_plain_floor_it_says_so_and_comes_down():
    flown = Flown("rooftop", *QUICK, 'arena.floor="plain"', "safety.blind_take_off_s=1.5", hop())
    assert all(odometry.poor_texture for odometry in flown.all(Odometry))
    assert flown.when("Descend blind") < flown.when("Landed")


def test_rtk_alone_finds_the_heading_during_a_take_off_in_wind():
    flown = Flown("field", *QUICK, "localisation.odometry=false", hop(), seed=2)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.all(PilotState)[-1].position_m == pytest.approx(flown.path_m()[-1], abs=0.1)
    assert np.ptp(flown.path_m()[:, :2], axis=0).max() < 0.6
