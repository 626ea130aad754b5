import pytest

from cyberpilot.messages import (
    Action,
    Answer,
    Event,
    GoTo,
    Heartbeat,
    Hold,
    Land,
    MissionStatus,
    Operate,
    Phase,
    Question,
    Request,
    Stage,
    TakeOff,
)
from cyberpilot.missions import moves, operator
from cyberpilot.missions.engine import END, Engine, Mission, State
from tests.missions.desk import Desk

GO = {"do": "go_to", "position_m": (1, 2, 1)}
LAND = {"do": "land"}


def stuck(*steps):
    desk = Desk(*steps)
    desk.obeys = False
    desk.engage()
    desk.run(1)
    return desk


def test_each_transition_is_reported_in_order():
    desk = Desk(GO, {"do": "hold", "duration_s": 1}, LAND)
    desk.engage()
    desk.run(2)
    running = [status for status in desk.all(MissionStatus) if status.stage is Stage.RUNNING]
    assert [status.state for status in running] == ["step 1, go_to", "step 2, hold", "step 3, land"]
    assert running[2].t_s - running[1].t_s == pytest.approx(1, abs=0.06)
    assert (desk.status.stage, desk.status.states_done) == (Stage.DONE, 3)


def test_a_time_out_aborts_and_leaves_the_vehicle_holding():
    desk = stuck(GO | {"timeout_s": 2}, LAND)
    desk.run(1.2)
    assert desk.status.stage is Stage.ABORTED
    assert "not done in 2 s" in desk.status.detail
    assert [type(request) for request in desk.all(Request)] == [GoTo, Hold]


def test_a_pause_holds_and_stops_the_clock_and_resuming_asks_again():
    desk = stuck(GO | {"timeout_s": 2}, LAND)
    desk.operate("hold")
    desk.run(10)
    assert desk.status.stage is Stage.PAUSED
    desk.obeys = True
    desk.operate("start")
    desk.run(1)
    assert [type(request) for request in desk.all(Request)] == [GoTo, Hold, GoTo, Land]
    assert desk.status.stage is Stage.DONE


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize(
    "change",
    [{"phase": Phase.MANUAL}, *({"action": action} for action in list(Action)[2:])],
    ids=str,
)
def test_the_human_and_the_supervisor_outrank_a_mission(change, paused):
    desk = stuck(GO, LAND)
    if paused:
        desk.operate("hold")
    asked = len(desk.all(Request))
    desk.set(**change)
    desk.run(1)
    assert desk.status.stage is Stage.ABORTED
    assert len(desk.all(Request)) == asked


def test_a_mission_starts_again_at_each_engagement():
    desk = stuck(GO)
    desk.set(phase=Phase.MANUAL)
    desk.run(0.2)
    desk.engage()
    desk.run(0.2)
    assert len(desk.all(GoTo)) == 2


def test_a_refusal_gives_the_pilots_reason():
    desk = stuck(GO)
    desk.set(refused_request=desk.all(GoTo)[0].id, refusal="it is outside the fence")
    desk.run(0.1)
    assert desk.status.detail == "step 1, go_to: it is outside the fence"


def test_heartbeats_come_only_while_a_mission_is_in_charge():
    desk = stuck(GO)
    desk.operate("abort")
    desk.run(3)
    assert [beat.in_charge for beat in desk.all(Heartbeat)] == [True, True, True, False]


def test_an_order_before_engaging_is_refused_and_not_kept():
    desk = Desk(GO, start="station")
    desk.operate("start")
    assert "not engaged" in desk.all(Event)[-1].text
    desk.engage()
    desk.run(1)
    assert not desk.all(Request)
    desk.operate("start")
    assert len(desk.all(GoTo)) == 1


def test_the_operators_own_goal_replaces_the_mission():
    desk = stuck(GO, LAND)
    desk.obeys = True
    desk.operate("go_to", (float("nan"), 0, 1))
    assert desk.status.name == "route"
    desk.operate("go_to", (3, 0, 1))
    desk.run(1)
    assert (desk.state.position_m, desk.all(Land)) == ((3, 0, 1), [])


def run_alone(desk, states, duration_s):
    engine = Engine(Mission("test", states), desk.director.helm)
    desk.engage()
    desk.run(duration_s, engine.step)
    return engine


def test_states_that_never_wait_do_not_hang_a_step():
    def again(helm):
        yield from ()
        return "again"

    assert run_alone(Desk(), {"again": State(again)}, 0.2).in_charge


def test_a_question_takes_only_an_offered_answer_to_itself():
    desk, answers = Desk(), []

    def asking(helm):
        answers.append((yield from operator.ask(helm, "Which?", ("red", "blue"))))
        return END

    engine = run_alone(desk, {"asking": State(asking)}, 0.2)
    asked = desk.all(Question)[0].id
    for answer in (
        Answer(0, asked + 1, "red"),
        Answer(0, asked, "green"),
        Answer(0, asked, "blue"),
    ):
        desk.director.take(answer)
        desk.run(0.1, engine.step)
    assert (answers, desk.all(Question)[-1].id) == (["blue"], 0)


def test_a_question_with_no_station_goes_to_the_failure_state():
    def asking(helm):
        return (yield from operator.ask(helm, "Which?"))

    def landing(helm):
        yield from helm.do(Land)
        return END

    desk = Desk()
    run_alone(desk, {"asking": State(asking, on_failure="down"), "down": State(landing)}, 21)
    assert desk.state.phase is Phase.LANDED


def test_an_order_that_crosses_the_switch_going_off_is_not_kept_for_the_next_engagement():
    desk = Desk()
    desk.engage(Phase.GROUNDED)
    desk.run(0.1)
    desk.set(phase=Phase.MANUAL)
    desk.operate("take_off")
    desk.engage(Phase.GROUNDED)
    desk.run(1)
    assert not desk.all(TakeOff)


def test_a_hold_that_arrives_together_with_a_goal_stops_it():
    desk = Desk()
    desk.engage()
    desk.run(0.1)
    desk.director.take(Operate(0.0, "go_to", (3, 0, 1)))
    desk.operate("hold")
    assert (desk.status.stage, desk.all(GoTo)) == (Stage.PAUSED, [])


def test_a_take_over_ends_a_mission_that_was_too_busy_to_see_it():
    desk = Desk({"do": "hold", "duration_s": 1}, GO, start="station")
    desk.engage()
    desk.run(0.1)
    desk.operate("start")
    desk.miss(phase=Phase.MANUAL)
    desk.run(2)
    assert (desk.status.stage, desk.all(Request)) == (Stage.ABORTED, [])


def test_a_take_off_that_timed_out_does_not_start_when_the_throttle_comes_up_later():
    def rising(helm):
        yield from moves.take_off(helm, 1.0)
        return END

    def landing(helm):
        yield from moves.land(helm)
        return END

    desk = Desk()
    desk.obeys = False
    desk.engage(Phase.GROUNDED)
    states = {"up": State(rising, 1, on_failure="down"), "down": State(landing)}
    desk.run(2, Engine(Mission("test", states), desk.director.helm).step)
    assert [type(request) for request in desk.all(Request)] == [TakeOff, Hold]


@pytest.mark.parametrize(
    ("slip", "named"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: "misspelt", "misspelt")]
)
def test_a_bug_in_a_state_is_reported_and_lands_the_vehicle(slip, named):
    def faulty(helm):
        helm.ask(GoTo, (9, 0, 1), 1.0)
        yield
        return slip()

    desk = Desk()
    run_alone(desk, {"faulty": State(faulty)}, 0.5)
    assert (desk.status.stage, desk.state.phase) == (Stage.ABORTED, Phase.LANDED)
    assert named in desk.status.detail
    assert "Traceback" in desk.all(Event)[-1].text
