import math

import pytest

from cyberpilot.feed.calls import Call, Pulse
from cyberpilot.messages import GoTo, Hold, Land, Phase, Request, Stage
from tests.missions.desk import Desk


@pytest.fixture
def desk():
    desk = Desk()
    assert desk.director.admit_script() is None
    desk.script = desk.director.script
    desk.engage()
    desk.run(0.1)
    return desk


def call(desk, verb, for_s=0.5, timeout_s=10, **fields):
    desk.script.take(Call(1, verb, timeout_s, **fields))
    desk.run(for_s, lambda: desk.script.take(Pulse(0, 5)))
    return desk.script.replies.pop() if desk.script.replies else None


def test_the_body_frame_is_forward_left_and_up_of_the_heading(desk):
    desk.set(setpoint_m=(1.0, 1.0, 1.0), setpoint_yaw_rad=math.pi / 2)
    call(desk, "go_to", points_m=((2, 0.5, 0.25),), frame="body")
    assert desk.state.position_m == pytest.approx((0.5, 3, 1.25))


def test_a_pause_does_not_move_a_relative_goal(desk):
    desk.obeys = False
    call(desk, "go_to", points_m=((2, 0, 0),), frame="body")
    desk.set(setpoint_m=(1.0, 0.0, 0.0))
    desk.operate("hold")
    desk.operate("start")
    assert [request.position_m for request in desk.all(GoTo)] == [(2, 0, 0)] * 2


def test_a_whole_turn_goes_the_long_way(desk):
    assert call(desk, "turn", amount=-2 * math.pi).outcome == "done"
    assert [round(math.degrees(goal.yaw_rad)) for goal in desk.all(GoTo)] == [-120, -240, -360]


def test_a_call_that_times_out_holds_and_the_script_goes_on(desk):
    desk.obeys = False
    assert call(desk, "go_to", 2, 1, points_m=((1, 0, 0),)).outcome == "timed out"
    assert isinstance(desk.all(Request)[-1], Hold)
    desk.obeys = True
    assert call(desk, "land").outcome == "done"


@pytest.mark.parametrize("how", ["hangs", "dies", "is aborted"])
def test_a_lost_script_holds_and_then_lands(desk, how):
    desk.obeys = False
    call(desk, "go_to", points_m=((9, 0, 0),))
    lost_s, desk.obeys = desk.state.t_s + 5 * (how == "hangs"), True
    if how == "dies":
        desk.director.dismiss_script()
    elif how == "is aborted":
        desk.operate("abort")
    desk.run(10)
    assert desk.all(Hold)[0].t_s == pytest.approx(lost_s, abs=0.15)
    assert desk.all(Land)[0].t_s == pytest.approx(lost_s + 3, abs=0.25)
    assert desk.status.stage is Stage.ABORTED


def test_a_script_may_think_as_long_as_it_likes_on_the_ground(desk):
    desk.set(phase=Phase.GROUNDED)
    desk.run(30)
    assert call(desk, "take_off", amount=1.0).outcome == "done"


def test_a_script_that_dies_on_the_ground_calls_off_its_take_off(desk):
    desk.set(phase=Phase.GROUNDED)
    desk.obeys = False
    call(desk, "take_off", amount=1.0)
    desk.director.dismiss_script()
    desk.run(0.1)
    assert isinstance(desk.all(Request)[-1], Land)  # in case it has lifted off meanwhile


def test_after_a_take_over_the_script_does_not_get_the_vehicle_back(desk):
    desk.set(phase=Phase.MANUAL)
    desk.run(0.1)
    desk.engage()
    reply = call(desk, "go_to", points_m=((1, 0, 0),))
    assert (reply.outcome, desk.all(GoTo)) == ("aborted", [])


def test_only_one_script_or_mission_has_the_vehicle(desk):
    assert "another script" in desk.director.admit_script()
    busy = Desk({"do": "hold", "duration_s": 9})
    busy.engage()
    busy.run(0.1)
    assert "under way" in busy.director.admit_script()


def test_nor_after_one_that_the_mission_process_was_too_busy_to_see(desk):
    desk.miss(phase=Phase.MANUAL)
    reply = call(desk, "go_to", points_m=((1, 0, 0),))
    assert (reply.outcome, desk.all(GoTo)) == ("aborted", [])


@pytest.mark.parametrize("verb", ["land", "return_home"])
def test_a_call_that_replaces_a_waiting_take_off_calls_it_off(desk, verb):
    desk.set(phase=Phase.GROUNDED)
    desk.obeys = False
    call(desk, "take_off", amount=1.0)
    assert call(desk, verb).outcome == "done"
    assert isinstance(desk.all(Request)[-1], Hold)


def test_a_script_that_comes_and_goes_between_two_states_leaves_nothing_in_charge():
    desk = Desk()
    desk.engage()
    desk.run(0.1)
    desk.director.admit_script()
    desk.director.dismiss_script()
    desk.run(0.2)
    assert (desk.director.admit_script(), desk.all(Request)) == (None, [])


def test_a_slow_step_of_the_mission_process_is_not_the_scripts_silence(desk):
    desk.script.take(Pulse(0, 0.5))
    desk.set(t_s=desk.state.t_s + 1.2)
    desk.run(0.05)
    assert call(desk, "hold").outcome == "done"


def test_a_landing_that_times_out_is_finished_once_the_script_has_gone(desk):
    desk.obeys = False
    assert call(desk, "land", 2, 1).outcome == "timed out"
    desk.director.dismiss_script()
    desk.obeys = True
    desk.run(4)
    assert desk.state.phase is Phase.LANDED
