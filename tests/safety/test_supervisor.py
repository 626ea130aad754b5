"""The real table and the real checks."""

import math
from dataclasses import replace

import pytest

from cyberpilot.config.settings import SafetySettings
from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.messages import Action, MixerFault, MixerState, MixerStatus
from cyberpilot.safety.engagement import refusal
from cyberpilot.safety.situation import Situation
from cyberpilot.safety.supervisor import RULES, Supervisor


def situation(estimate=(), throttle_us=1450, state=MixerState.ENGAGED, mixer_t_s=100.0, **changes):
    good = Estimate(t_s=100.0, position_sigma_m=0.01, fix_t_s=99.9, gyro_calibrated=True)
    sticks_us = (1500, 1500, throttle_us, 1500)
    mixer = MixerStatus(mixer_t_s, state, MixerFault(0), True, sticks_us, sticks_us)
    limits = SafetySettings(max_flight_s=300)
    changes = {"airborne_s": 60.0, "stick_at_start_us": 1450} | changes
    return Situation(100.0, limits, replace(good, **dict(estimate)), mixer, **changes)


def tilted(degrees):
    return {"world_from_body": rotations.from_euler(math.radians(degrees), 0, 2)}


CASES = [
    (situation(), Action.CARRY_ON),
    (situation({"fix_t_s": 99.0}), Action.HOLD),
    (situation(range_m=31), Action.RETURN),
    (situation(throttle_exhausted=True), Action.LAND),
    (situation({"fix_t_s": 97.0}), Action.DESCEND_BLIND),
    (situation({"fix_t_s": -math.inf}, blind_take_off=True, airborne_s=4), Action.CARRY_ON),
    (situation({"fix_t_s": -math.inf}, blind_take_off=True, airborne_s=6), Action.DESCEND_BLIND),
    (situation({"fix_t_s": -math.inf}, airborne_s=0), Action.CARRY_ON),
    (situation({"fix_t_s": 70.0}), Action.HAND_BACK),
    (situation(error_m=1.1), Action.HAND_BACK),
    (situation(throttle_us=1500), Action.CARRY_ON),
    (situation(throttle_us=1300), Action.HAND_BACK),
    (situation(tilted(50)), Action.HAND_BACK),
    (situation(mixer_t_s=99.0), Action.HAND_BACK),
    (situation({"velocity_m_s": (0, math.nan, 0)}), Action.HAND_BACK),
    (situation(jumps=1), Action.LAND),
    (situation(jumps=3), Action.HAND_BACK),
    (situation({"clipped_share": 0.3}), Action.HAND_BACK),
    (situation({"t_s": 99.8}), Action.HAND_BACK),
    (situation({"t_s": 200.0}), Action.HAND_BACK),
    (situation(mission_silent_s=1.4), Action.CARRY_ON),
    (situation(mission_silent_s=1.6), Action.HOLD),
    (situation(mission_silent_s=6.1), Action.LAND),
    (situation(mission_silent_s=60, airborne_s=0), Action.HOLD),
    (situation(outside_fence=True), Action.RETURN),
    (situation(fence_unplaced=True), Action.LAND),
    (situation(fence_unplaced=True, airborne_s=4), Action.CARRY_ON),
    (situation(flown_s=299), Action.CARRY_ON),
    (situation(flown_s=300), Action.RETURN),
    (situation(battery_low=True), Action.RETURN),
    (situation(battery_low=True, battery_critical=True), Action.LAND),
]


@pytest.mark.parametrize(("now", "action"), CASES)
def test_each_situation_gets_its_verdict(now, action):
    assert Supervisor().judge(now).action is action


def test_the_cases_reach_every_rule_and_the_table_is_ranked():
    ranks = [list(Action).index(rule.action) for rule in RULES]
    assert ranks == sorted(ranks, reverse=True)
    reached = {Supervisor().judge(now).reason for now, _ in CASES}
    assert {rule.reason for rule in RULES} <= reached


def test_a_hold_clears_but_anything_graver_latches_until_something_graver_still():
    supervisor = Supervisor()
    story = [CASES[i][0] for i in (1, 0, 3, 0, 2, 4, 0)]
    assert [supervisor.judge(now).action for now in story] == [
        *(Action.HOLD, Action.CARRY_ON),
        *[Action.LAND] * 3,
        *[Action.DESCEND_BLIND] * 2,
    ]


@pytest.mark.parametrize(
    ("now", "advice"),
    [
        (situation({"t_s": 90.0}), "IMU"),
        (situation({"gyro_calibrated": False}), "leave the vehicle still"),
        (situation(mixer_t_s=90.0), "UART"),
        (situation(state=MixerState.NO_RECEIVER), "transmitter"),
        (situation(tilted(30)), "level it"),
        (situation(tilted(15) | {"standing": True}, throttle_us=1000), "level it"),
        (situation(throttle_us=1000), "let it stand"),
        (situation(throttle_us=1200), "near hover"),
        (situation(moved_m=0.1), "not left the ground"),
        (situation({"fix_t_s": 99.0}), "no mapped tag"),
        (situation({"position_sigma_m": 0.5}), "uncertain"),
        (situation({"velocity_m_s": (2, 0, 0)}), "too fast"),
    ],
)
def test_engaging_is_refused_with_the_fix(now, advice):
    assert advice in refusal(now)


def test_engaging_needs_a_tag_in_the_air_but_not_on_the_ground():
    assert refusal(situation()) is None
    assert refusal(situation({"fix_t_s": -math.inf, "standing": True}, throttle_us=1000)) is None
