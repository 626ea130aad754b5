import math

import numpy as np
import pytest

from cyberpilot.config.section import check
from cyberpilot.config.settings import Settings
from cyberpilot.control.nmpc import solver
from cyberpilot.control.nmpc.loops import NmpcLoops
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.errors import InputError
from cyberpilot.messages import Action, GoTo, KeepOut, Neighbour
from cyberpilot.runtime.warm_up import warm_up_nmpc
from tests.pilot.airframe import STEP_S, Airframe

HOME, GOAL, POLE = (0.0, 0.0, 3.0), (20.0, 0.0, 3.0), (10.0, 0.0)


def by_a_pole(radius_m=1.5, **more):
    return Airframe(nmpc={"obstacles": [{"position_m": POLE, "radius_m": radius_m, **more}]})


def said(airframe, words):
    return sum(words in event for event in airframe.events)


@pytest.mark.parametrize("yaw_rad", [-2.5, 0.4])
def test_wind_and_a_wrong_hover_leave_no_offset(yaw_rad):
    airframe = Airframe(yaw_rad, wind_m_s=(5.0, -3.0, 1.0), hover_us=1490)
    airframe.fly(6)
    assert airframe.position_m == pytest.approx(airframe.state.setpoint_m, abs=0.003)


def test_it_goes_round_an_obstacle_dead_ahead_at_its_height():
    airframe = by_a_pole()
    airframe.ask(GoTo, GOAL, 4.0)
    airframe.fly(10)
    assert 1.5 < airframe.nearest_m(POLE) < 2.0
    assert np.array(airframe.track_m)[44:, 2] == pytest.approx(3.0, abs=0.05)
    assert airframe.position_m == pytest.approx(GOAL, abs=0.05)
    assert (said(airframe, "keep out"), airframe.state.action) == (1, Action.CARRY_ON)


def test_it_flies_straight_over_a_low_obstacle():
    airframe = by_a_pole(top_m=1.0)
    airframe.ask(GoTo, GOAL, 4.0)
    airframe.fly(6)
    assert airframe.nearest_m(POLE) < 0.15


def test_it_waits_outside_for_a_goal_that_is_inside():
    airframe = by_a_pole()
    airframe.ask(GoTo, (*POLE, 3.0), 4.0)
    airframe.fly(8)
    assert airframe.nearest_m(POLE) > 1.5
    assert (airframe.state.done_request, airframe.state.action) == (0, Action.CARRY_ON)


def test_a_reversed_axis_is_still_caught_on_a_detour():
    airframe = by_a_pole()
    airframe.ask(GoTo, (*POLE, 3.0), 4.0)
    airframe.fly(8)
    airframe.roll_sign = -1
    airframe.fly(1.5)
    assert said(airframe, "not following")


def test_a_wind_that_carries_it_off_after_a_detour_is_caught():
    airframe = Airframe(max_tilt_deg=12, acceleration_m_s2=1)
    beside = Neighbour((0.5, 0.0, 3.0), (0.0, 0.0, 0.0), 2.0)
    airframe.commander.take(KeepOut(airframe.t_s, (beside,)))
    airframe.fly(1.5)
    airframe.wind_m_s = np.array([-5.2, -8.1, 0.0])  # 2.9 m/s² of drag, and 12° gives 2.1
    airframe.fly(7)
    assert said(airframe, "not following")


@pytest.mark.parametrize(
    "bound",
    [
        {"fence": {"polygon_m": [[-3, -3], [3, -3], [3, 3], [-3, 3]]}},
        {"safety": {"max_range_m": 3}},
    ],
)
def test_a_wrong_report_cannot_drive_it_far_out_of_bounds(bound):
    airframe = Airframe(more=bound)
    in_millimetres = Neighbour((-1.0, 0.0, 3.0), (0.0, 0.0, 0.0), 2000.0)
    airframe.fly(8, lambda: airframe.commander.take(KeepOut(airframe.t_s, (in_millimetres,))))
    assert 3.0 < np.array(airframe.track_m)[:, 0].max() < 4.0
    assert airframe.state.action is Action.RETURN


def test_a_hovering_vehicle_makes_way_for_another_between_its_reports():
    airframe, gaps_m = Airframe(), []
    start_s = airframe.t_s

    def report():
        there_m = (9.0 - 3 * (airframe.t_s - start_s), 0.0, 3.0)
        gaps_m.append(math.dist(there_m, airframe.position_m))
        if len(gaps_m) % 22 == 1:
            other = Neighbour(there_m, (-3.0, 0.0, 0.0), 2.0)
            airframe.commander.take(KeepOut(airframe.t_s, (other,)))

    airframe.fly(9, report)
    assert min(gaps_m) > 2.0
    assert airframe.position_m == pytest.approx(HOME, abs=0.05)


@pytest.mark.parametrize("stamp_ahead_s", [0.0, 1000.0])
def test_a_report_goes_stale_and_a_bad_one_does_not_replace_it(stamp_ahead_s):
    airframe, still = Airframe(), (0.0, 0.0, 0.0)
    beside = Neighbour((0.5, 0.0, 3.0), still, 1.0)
    airframe.commander.take(KeepOut(airframe.t_s + stamp_ahead_s, (beside,)))
    bad = KeepOut(airframe.t_s, (Neighbour((math.nan, 0.0, 0.0), still, 1.0),))
    airframe.fly(1.9, lambda: airframe.commander.take(bad))
    assert math.dist(airframe.position_m, beside.position_m) > 1.0
    airframe.fly(4)
    assert airframe.position_m == pytest.approx(HOME, abs=0.05)
    assert (said(airframe, "KeepOut refused"), said(airframe, "stale")) == (1, 1)


def test_no_other_law_pretends_to_keep_out():
    airframe = Airframe(law="pid")
    airframe.commander.take(KeepOut(airframe.t_s, (Neighbour(GOAL, HOME, 1.0),)))
    airframe.step()
    assert said(airframe, 'only control.law = "nmpc"')
    table = {"control": {"nmpc": {"obstacles": [{"position_m": POLE, "radius_m": 1}]}}}
    with pytest.raises(InputError, match='only law = "nmpc"'):
        check(Settings, table, "aircraft.toml")


@pytest.mark.parametrize("why", ["late", "failed", "iterations"])
def test_the_pids_stand_in_without_a_bump_and_hand_over_again(why, monkeypatch):
    airframe = Airframe()
    airframe.ask(GoTo, (28.0, 0.0, 3.0), 3.0)
    airframe.fly(4)
    first = len(airframe.commands) - 1
    if why == "late":
        airframe.coast(2)
    else:
        outcome, solve = solver.FAILED if why == "failed" else solver.UNFINISHED, solver.solve
        monkeypatch.setattr(solver, "solve", lambda *given: max(solve(*given), outcome))
    airframe.fly(1.2 if why == "iterations" else 0.7)
    monkeypatch.undo()
    assert (said(airframe, "PIDs stand in"), said(airframe, why), said(airframe, "again")) == (
        1,
        1,
        0,
    )
    airframe.fly(2)
    assert said(airframe, "The NMPC flies again") == 1
    sticks_us = [(c.roll_us, c.pitch_us, c.throttle_us) for c in airframe.commands[first:]]
    assert np.abs(np.diff(sticks_us, axis=0)).max() <= 5  # a third of a degree
    assert airframe.position_m == pytest.approx(airframe.state.setpoint_m, abs=3 * STEP_S + 0.05)


@pytest.mark.parametrize("late_from_s", [0.5, 1.6, 2.2, 2.8, 3.4])
def test_the_pids_stay_out_of_a_zone_however_long_they_stand_in(late_from_s):
    airframe = by_a_pole()
    airframe.ask(GoTo, GOAL, 4.0)
    airframe.fly(late_from_s)
    airframe.fly(4, lambda: airframe.coast(2))
    assert airframe.nearest_m(POLE) > 1.5
    assert airframe.state.action is Action.CARRY_ON


def test_height_takes_the_thrust_first_and_tilt_gets_the_rest():
    settings = Settings(control={"law": "nmpc", "max_tilt_deg": 25}, sticks={"tilt_limit_us": 400})
    here = Setpoint((0.0, 0.0, 3.0), 0.0)

    def demand(goal_m, limits):
        goal = Setpoint(goal_m, 0.0, (4.0, 4.0, 0.0) if goal_m[0] else (0.0, 0.0, 0.0))
        return NmpcLoops(settings).step(lambda _: goal, here, limits, STEP_S)

    free = demand((5.0, 5.0, 3.0), (-4.0, 4.0))
    assert np.degrees((free.pitch_rad, -free.roll_rad)) == pytest.approx((25, 25))
    assert free.up_m_s2 == pytest.approx(0.0, abs=1e-6)
    for height_m in (3.0, 3.05, 5.0):
        both, alone = (demand((x, x, height_m), (-4.0, 1.0)) for x in (5.0, 0.0))
        assert both.up_m_s2 == alone.up_m_s2
        thrust_m_s2 = (9.81 + both.up_m_s2) / math.cos(both.roll_rad) / math.cos(both.pitch_rad)
        assert thrust_m_s2 == pytest.approx(9.81 + 1.0, abs=0.01)


def test_the_warm_up_leaves_nothing_to_compile_in_flight():
    warm_up_nmpc(Settings())
    compiled = list(solver.solve.signatures)
    airframe = by_a_pole()
    airframe.ask(GoTo, GOAL, 4.0)
    airframe.fly(3)
    assert said(airframe, "keep out")
    assert solver.solve.signatures == compiled
