"""One seed of a few faults; `cyberpilot bench faults` flies them all."""

import math
from dataclasses import replace

import pytest

from cyberpilot.flightlog.reader import LogReader
from cyberpilot.messages import Command, MixerState
from cyberpilot.runtime.logger import logs_in
from cyberpilot.sim.faults import injections
from cyberpilot.sim.faults.cases import CASES, Response
from cyberpilot.sim.faults.trial import fly_with_fault
from cyberpilot.sim.mixer import OutputFrame


@pytest.mark.parametrize(
    "name",
    [
        *("camera-frozen", "tag-moved", "only-tag-moved", "imu-clipping", "imu-off-bus"),
        *("control-stalled", "receiver-lost", "disk-full"),
    ],
)
def test_the_response_to_a_fault_is_the_expected_one(name, request):
    if CASES[name].real_time:
        request.getfixturevalue("real_time")
    assert fly_with_fault(CASES[name], seed=1).failures == ()


@pytest.mark.usefixtures("real_time")
def test_a_killed_pilot_leaves_the_fallback_and_a_log_and_does_not_engage_again():
    """The bench also sets deadlines, which a busy computer would miss."""

    def check(after):
        assert after.fallback_after_s() < math.inf
        assert after.never_engaged_again()
        killed, restarted = logs_in(after.flight.log_folder).values()
        assert LogReader(restarted).header == LogReader(killed).header
        return any(command.ready for command in LogReader(killed).messages({Command}))

    case = replace(CASES["pilot-killed"], expected=Response("No deadlines", check))
    assert fly_with_fault(case, seed=1).failures == ()


def test_a_wrong_response_fails_the_campaign_with_exit_status_1(cli):
    impatient = "safety={hold_after_s=0.3, descend_after_s=0.6}"
    bench = cli(
        "bench", "faults", "--case", "tags-hidden-1s", "--seeds", 1, "--set", impatient, "--json"
    )
    assert bench.status == 1
    assert "Descend blind" in bench.json["cases"]["tags-hidden-1s"]["failures"]["1000"]


@pytest.mark.parametrize(
    ("channel", "pulse_us", "breaches"),
    [(2, 1000, ["throttle was cut"]), (0, 1700, ["flew away", "sticks were not back"])],
)
def test_the_referee_notices_a_broken_mixer(channel, pulse_us, breaches):
    def break_mixer(flight, rng):
        advance = flight.world.mixer.advance

        def stuck(t_s):
            return [
                OutputFrame(when_s, (*us[:channel], pulse_us, *us[channel + 1 :]))
                for when_s, us in advance(t_s)
            ]

        assert flight.world.human.led is MixerState.ENGAGED
        flight.world.mixer.advance = stuck
        injections.cut_uart(flight, rng)

    outcome = fly_with_fault(
        replace(CASES["uart-cut"], injection=break_mixer),
        1,
        ("arena.size_m=[10,30,3]", "rules.time_limit_s=13"),
    )
    assert all(breach in " ".join(outcome.failures) for breach in breaches), outcome
