"""The seven mixer rules, at the pins. Every case takes only `rig`, so coverage can replay it."""

import random
from itertools import pairwise

from cyberpilot.link.framing import Packet, PacketReader, encode_packet
from cyberpilot.link.protocol import encode_command
from cyberpilot.messages import Command
from cyberpilot.messages import MixerFault as Fault
from cyberpilot.messages import MixerState as State
from cyberpilot.sim.mixer.interface import BYTE_US
from tests.sim.mixer.rig import FRAME_US, OFF, ON, PITCH, ROLL, SWITCH, THROTTLE, YAW

PUSH = {"roll_us": 60, "pitch_us": -70, "throttle_us": 80, "yaw_us": -90}
PUSHED = (60, -70, 80, -90)
WIDEST = (400, 300)
MOST_LIFT = (200, 150, 500)


def full_push(size_us):
    return dict.fromkeys(PUSH, size_us)


def throttles(outputs):
    return [output[THROTTLE] for output in outputs]


# Rule 1: with the switch off, the output is the input.


def test_switch_off_passes_sticks_whatever_the_uart_says(rig):
    rng = random.Random(1)
    rig.demand |= {**full_push(200), "throttle_ceiling_us": 1120, "grounded": True}
    rig.start()
    for _ in range(20):
        rig.sticks = [rng.randint(980, 2020) for _ in range(8)]
        rig.sticks[SWITCH] = rng.randint(1000, 1700)
        assert rig.run(uart=rng.randbytes(500))[-1] == rig.sticks
    assert Fault.LINK_NOISE in rig.status.faults


def test_switch_is_on_only_above_1700(rig):
    rig.sticks[SWITCH] = 1700
    rig.start()
    assert not rig.status.switch_on
    rig.sticks[SWITCH] = 1701
    rig.run()
    assert (rig.status.switch_on, rig.status.state) == (True, State.ENGAGED)


# Rule 2: switching off gives the sticks back, and engaging needs the switch seen off.


def test_switch_off_returns_sticks_within_two_frames(rig):
    rig.engage(**PUSH, throttle_ceiling_us=1120)
    rig.run(10)
    rig.sticks = [2000] * 5 + [1700] + [2000] * 2  # the longest frame is the slowest to decode
    assert rig.run(2)[-1] == rig.sticks


def test_switch_on_at_boot_is_blocked_until_seen_off(rig):
    rig.demand |= PUSH
    rig.sticks[SWITCH] = ON
    assert set(map(tuple, rig.run(20))) == {tuple(rig.sticks)}
    assert rig.status.state is State.BLOCKED
    rig.engage(**PUSH)
    assert rig.output == rig.plus(*PUSHED)


def test_chip_reset_while_engaged_comes_back_blocked(rig):
    rig.engage(**PUSH)
    rig.board.reset()
    assert set(map(tuple, rig.run(20))) == {tuple(rig.sticks)}
    assert rig.status.state is State.BLOCKED


def test_switch_on_before_the_pi_is_ready_stays_blocked(rig):
    for unready in (None, {"ready": False, "grounded": False}, None):  # unheard, unwilling, dead
        rig.demand = unready
        rig.sticks[SWITCH] = OFF
        rig.start()
        rig.sticks[SWITCH] = ON
        rig.run()
        rig.demand = {"ready": True, "grounded": False, **PUSH}
        assert rig.run(10)[-1] == rig.sticks
        assert rig.status.state is State.BLOCKED


def test_one_command_repeated_since_boot_cannot_engage(rig):
    repeat = rig.command()
    rig.demand = None
    rig.run(5, uart=repeat)
    assert rig.status.state is State.MANUAL
    rig.sticks[SWITCH] = ON
    rig.run(uart=repeat)
    assert rig.status.state is State.BLOCKED


# Rule 3: sticks plus limited offsets; other channels untouched; no gestures.


def test_engaged_output_is_sticks_plus_offsets(rig):
    rig.engage(**PUSH)
    assert rig.output == rig.plus(*PUSHED)
    assert rig.status.sticks_us == tuple(rig.sticks)
    assert rig.status.output_us == tuple(rig.output[:4])
    assert not rig.status.faults


def test_offsets_are_limited_by_the_mixer(rig):
    rig.engage()
    for size_us in (201, 32767, -201, -32767):
        rig.demand |= full_push(size_us)
        sign = size_us // abs(size_us)
        assert rig.run()[-1] == rig.plus(200 * sign, 200 * sign, 200 * sign, 150 * sign)
        assert rig.status.faults == Fault.OFFSET_LIMITED


def test_offsets_never_push_past_the_ends_of_the_stick(rig):
    rig.engage(roll_us=200, pitch_us=-200, throttle_us=200, yaw_us=150)
    rig.sticks[:4] = [1900, 1100, 2012, 2012]
    assert rig.run()[-1][:4] == [2000, 1000, 2012, 2012]


def test_offsets_cannot_form_a_gesture(rig):
    """A gesture needs low throttle, so whenever throttle is low the output must be the sticks."""
    rig.engage()
    rig.sticks[ROLL], rig.sticks[PITCH], rig.sticks[YAW] = 1850, 1150, 1150
    for size_us in (-500, 500):
        rig.demand |= {**full_push(size_us), "throttle_ceiling_us": 0}
        for stick_us in (1000, 1099, 1100, 1119, 1120, 1121, 1150, 1250, 1319):
            rig.sticks[THROTTLE] = stick_us
            output = rig.run()[-1]
            assert output == rig.sticks if stick_us <= 1120 else output[THROTTLE] >= 1120


def test_offsets_fade_in_above_idle_without_a_jump(rig):
    rig.sticks[THROTTLE] = 1090
    rig.engage(**full_push(200))
    outputs = []
    for rig.sticks[THROTTLE] in range(1090, 1250, 5):
        outputs += rig.run(1)
    steps_us = [b - a for pair in pairwise(outputs) for a, b in zip(*pair, strict=True)]
    assert (min(steps_us), max(steps_us)) == (0, 15)
    assert outputs[-1][ROLL] == rig.sticks[ROLL] + 200


def test_command_reaches_the_very_next_output_frame(rig):
    rig.engage()
    rig.demand["roll_us"] = 100
    command, rig.demand = rig.command(), None
    rig.board.send_markers([rig.now_us + sum(rig.sticks[:i]) for i in range(9)])
    start_us = 18_780 - len(command) * BYTE_US  # its last byte is 0.7 ms ahead of the frame
    rig.wait(start_us)
    rig.board.write(command)
    rig.wait(FRAME_US - start_us)
    assert rig.run(1) == [rig.plus(roll=100)]


# Wider limits.


def test_wider_limits_are_confirmed_and_stop_at_the_firmware_s_own(rig):
    for asked, (tilt, yaw) in (
        ((320, 210), (320, 210)),
        ((32767, 32767), (400, 300)),
        ((-500, 0), (200, 150)),
    ):
        rig.engage(**full_push(-999), limits_us=asked)
        assert rig.status.limits_us == (tilt, yaw)
        assert rig.output == rig.plus(-tilt, -tilt, -200, -yaw)


def test_limits_cannot_change_until_the_switch_is_off(rig):
    rig.engage(**full_push(999), limits_us=(300, 200))
    for rig.demand["limits_us"] in (None, WIDEST):
        assert rig.run(4)[-1] == rig.plus(300, 300, 200, 200)
    rig.demand["ready"] = False
    for rig.sticks[THROTTLE], state in (
        (1450, State.FALLBACK),
        (900, State.NO_RECEIVER),
        (1450, State.BLOCKED),
    ):
        rig.run(4)
        assert (rig.status.state, rig.status.limits_us) == (state, (300, 200))
    rig.sticks[SWITCH] = OFF
    rig.run(3)
    assert rig.status.limits_us == WIDEST


def test_a_pi_that_names_no_limits_gets_the_usual_ones_even_at_the_last_moment(rig):
    rig.demand["limits_us"] = WIDEST
    rig.start()
    rig.demand = {"ready": True, "grounded": False, **full_push(999)}
    rig.sticks[SWITCH] = ON
    assert rig.run()[-1] == rig.plus(200, 200, 200, 150)


def test_reset_brings_back_the_usual_limits(rig):
    rig.engage(limits_us=(*WIDEST, 500))
    rig.board.reset()
    rig.run(10)
    assert (rig.status.limits_us, rig.status.lift_limit_us) == ((200, 150), 200)


def test_widest_limits_fade_in_from_idle_and_are_full_at_the_same_throttle(rig):
    rig.engage(**full_push(999), limits_us=WIDEST)
    for rig.sticks[THROTTLE], added_us in ((1120, 0), (1121, 4), (1170, 200), (1220, 400)):
        assert rig.run()[-1][ROLL] == rig.sticks[ROLL] + added_us


def test_lift_limits_only_the_throttle_and_only_upwards(rig):
    for asked_us, lift_us in ((450, 450), (32767, 500), (199, 200), (-500, 200)):
        rig.engage(**full_push(999), limits_us=(200, 150, asked_us))
        assert (rig.status.limits_us, rig.status.lift_limit_us) == ((200, 150), lift_us)
        assert rig.output == rig.plus(200, 200, lift_us, 150)
        rig.demand |= full_push(-999)
        assert rig.run()[-1] == rig.plus(-200, -200, -200, -150)


def test_throttle_is_reported_as_limited_past_either_of_its_limits(rig):
    rig.engage(limits_us=(200, 150, 450))
    for rig.demand["throttle_us"], over in ((450, False), (451, True), (-200, False), (-201, True)):
        rig.run()
        assert (Fault.OFFSET_LIMITED in rig.status.faults) == over


def test_lift_limits_cannot_change_until_the_switch_is_off(rig):
    rig.engage(throttle_us=999, limits_us=(200, 150, 300))
    for rig.demand["limits_us"] in (None, WIDEST, MOST_LIFT):
        assert rig.run(4)[-1] == rig.plus(throttle=300)
    rig.sticks[SWITCH] = OFF
    rig.run(3)
    assert rig.status.lift_limit_us == 500


def test_a_pi_whose_limits_name_no_lift_gets_the_usual_even_at_the_last_moment(rig):
    for limits_us in (None, WIDEST):
        rig.engage(limits_us=MOST_LIFT)
        rig.sticks[SWITCH] = OFF
        rig.start()
        rig.demand |= {"throttle_us": 999, "limits_us": limits_us}
        rig.sticks[SWITCH] = ON
        assert rig.run()[-1] == rig.plus(throttle=200)


def test_half_a_lift_after_the_limits_is_skipped(rig):
    rig.engage(limits_us=MOST_LIFT)
    rig.sticks[SWITCH] = OFF
    rig.start()
    (packet,) = PacketReader().feed(rig.command())
    rig.demand = None
    rig.run(uart=encode_packet(packet._replace(payload=packet.payload[:-1])))
    assert rig.status.lift_limit_us == 200


def test_fallback_keeps_a_load_up_within_the_limits_that_it_engaged_on(rig):
    for fallback_us, kept_us in ((290, 290), (999, 450), (-999, -200)):
        rig.engage(throttle_us=300, fallback_throttle_us=fallback_us, limits_us=(200, 150, 450))
        rig.demand = None
        assert rig.run(12)[-1] == rig.plus(throttle=kept_us)
        rig.demand = {"ready": True, "grounded": True}  # a restarted Pi, which names none
        assert rig.run(4)[-1] == rig.plus(throttle=kept_us)
        assert rig.status.state is State.FALLBACK


def test_stick_brings_the_throttle_down_smoothly_at_the_widest_limits(rig):
    for ready, state in ((True, State.ENGAGED), (False, State.FALLBACK)):
        rig.sticks[THROTTLE] = 1500
        rig.engage(throttle_us=999, fallback_throttle_us=999, limits_us=(*WIDEST, 500))
        rig.demand["ready"] = ready
        sent_us = {}
        for rig.sticks[THROTTLE] in range(1500, 995, -5):
            sent_us[rig.sticks[THROTTLE]] = rig.run()[-1][THROTTLE]
        assert rig.status.state is state
        assert {a - b for a, b in pairwise(sent_us.values())} == {5, 15}
        assert [sent_us[us] for us in (1500, 1370, 1220, 1120)] == [2000, 1870, 1420, 1120]
        assert sent_us[1000] == 1000


# Rule 4: throttle stick at minimum is minimum throttle. And the ceiling.


def test_minimum_throttle_wins_engaged_and_in_fallback(rig):
    rig.engage(**full_push(200), fallback_throttle_us=200)
    rig.sticks[THROTTLE] = 988
    assert rig.run()[-1] == rig.sticks
    rig.demand = None
    assert set(throttles(rig.run(12))) == {988}
    assert rig.status.state is State.FALLBACK


def test_ceiling_holds_a_landed_vehicle_and_rises_at_once(rig):
    rig.sit_on_the_ground(throttle_us=200)
    rig.run(5)
    assert max(frame.channels_us[THROTTLE] for frame in rig.frames) == 1120
    rig.demand["throttle_ceiling_us"] = 1600
    assert rig.run()[-1][THROTTLE] == 1600


def test_ceiling_cannot_cut_the_throttle_of_a_flying_vehicle(rig):
    rig.engage(throttle_ceiling_us=0)
    seen_us = [rig.sticks[THROTTLE], rig.output[THROTTLE], *throttles(rig.run(40))]
    falls_us_s = [(a - b) / (FRAME_US / 1e6) for a, b in pairwise(seen_us)]
    assert min(falls_us_s) == 0
    assert 400 < max(falls_us_s) <= 450
    assert seen_us[-1] == 1120


# Rule 5: silence.


def test_silence_falls_back_after_150_ms_and_keeps_the_vehicle_flying(rig):
    rig.engage(**PUSH, fallback_throttle_us=25)
    engaged, last_command_s = rig.output, (rig.now_us - FRAME_US) / 1e6
    rig.demand = None
    rig.run(12)
    for frame in rig.frames[-12:]:
        silence_s = frame.t_s - FRAME_US / 1e6 - last_command_s  # when the frame began
        assert list(frame.channels_us) == (engaged if silence_s < 0.15 else rig.plus(throttle=25))
    assert (rig.status.state, rig.status.faults) == (State.FALLBACK, Fault.LINK_SILENT)
    rig.sticks[THROTTLE] = 1700
    assert rig.run()[-1] == rig.plus(throttle=25)


def test_silence_is_150_ms_even_between_two_frames(rig):
    for silence_us, state in ((149_000, State.ENGAGED), (151_000, State.FALLBACK)):
        rig.engage()
        command, rig.demand = rig.command(), None
        rig.run(5)
        rig.board.send_markers([rig.now_us + sum(rig.sticks[:i]) for i in range(9)])
        rig.wait(silence_us - 6 * FRAME_US)
        rig.board.write(command)
        rig.wait(7 * FRAME_US - silence_us)
        assert rig.status.state is state


def test_fallback_throttle_is_limited_and_lifts_the_ceiling(rig):
    rig.engage(fallback_throttle_us=-900, throttle_ceiling_us=1200)
    rig.demand = None
    assert rig.run(10)[-1] == rig.plus(throttle=-200)


def test_repeated_or_older_commands_count_as_silence(rig):
    for ages in ([0], [1, 0]):
        rig.engage(**PUSH)
        stale = [encode_command(Command(0.0, rig.step - age, **rig.demand)) for age in ages]
        rig.demand = None
        assert rig.run(8, uart=b"".join(stale))[-1] == rig.sticks
        assert rig.status.state is State.FALLBACK


def test_step_count_may_wrap(rig):
    rig.step = 65_520
    rig.engage(**PUSH)
    assert rig.run(20)[-1] == rig.plus(*PUSHED)


def test_restarted_pi_has_no_say_until_the_switch_is_cycled(rig):
    rig.step = 5000
    rig.engage(fallback_throttle_us=25)
    rig.step = 0
    rig.demand |= {**PUSH, "grounded": True, "fallback_throttle_us": -200}
    assert rig.run(30)[-1] == rig.plus(throttle=25)
    assert (rig.status.state, rig.status.faults) == (State.FALLBACK, Fault(0))
    rig.engage(**PUSH)
    assert rig.output == rig.plus(*PUSHED)


def test_ready_dropped_for_one_command_hands_back_for_good(rig):
    rig.engage(**PUSH)
    rig.step += 1
    hand_back = encode_command(Command(0.0, rig.step, False, False, fallback_throttle_us=-30))
    rig.run(1, uart=hand_back)
    assert rig.run(5) == [rig.plus(throttle=-30)] * 5
    assert rig.status.state is State.FALLBACK


def test_silence_does_not_launch_a_landed_vehicle(rig):
    rig.sit_on_the_ground(fallback_throttle_us=200)
    rig.demand = None
    assert set(throttles(rig.run(40))) == {1120}
    assert rig.status.state is State.FALLBACK
    for rig.sticks[THROTTLE] in (1000, 1500):  # the human acts, and has the throttle again
        assert rig.run()[-1] == rig.sticks


def test_silence_while_spooling_up_winds_down_to_idle(rig):
    rig.sit_on_the_ground()
    rig.demand["throttle_ceiling_us"] = 1300
    rig.run()
    rig.demand = None
    seen_us = throttles(rig.run(30))
    assert {a - b for a, b in pairwise(seen_us)} == {0, 10}
    assert seen_us[-1] == 1120
    rig.sticks[SWITCH] = OFF
    assert rig.run()[-1] == rig.sticks


def test_only_sound_commands_of_our_version_count(rig):
    rig.engage()
    demand, rig.demand = {**rig.demand, **PUSH}, None
    wire = encode_command(Command(0.0, rig.step + 1, **demand))
    (packet,) = PacketReader().feed(wire)
    for data, fault in (
        (encode_packet(packet, version=2), Fault.WRONG_VERSION),
        (wire[:9] + bytes([wire[9] ^ 0x40]) + wire[10:], Fault.LINK_NOISE),
        (encode_packet(packet._replace(payload=packet.payload[:-1])), Fault.LINK_NOISE),
        (encode_packet(Packet(0x02, packet.sequence, packet.payload)), Fault(0)),
    ):
        rig.run(1, uart=data)
        assert (rig.status.faults, rig.status.output_us) == (fault, tuple(rig.sticks[:4]))
    longest = encode_packet(packet._replace(payload=packet.payload.ljust(58, b"\x07")))
    assert rig.run(uart=b"\xff" * 300 + longest)[-1] == rig.plus(*PUSHED)


# Rule 6: receiver loss is never hidden.


def test_output_stops_when_the_receiver_does(rig):
    rig.engage(**PUSH)
    sticks, rig.sticks = rig.sticks, None
    lost_us, reports = rig.now_us, len(rig.statuses)
    rig.run(40)
    assert rig.markers_us[-1] - lost_us < 80_000
    assert len(rig.statuses) == reports + 40
    assert (rig.status.state, rig.status.faults) == (State.NO_RECEIVER, Fault.RECEIVER_LOST)
    rig.sticks = sticks
    assert rig.run(10) == [sticks] * 9
    assert rig.status.state is State.BLOCKED


def test_no_pulses_before_there_is_a_receiver(rig):
    rig.sticks = None
    rig.run(20)
    assert (rig.markers_us, len(rig.statuses)) == ([], 19)


def test_throttle_below_range_reaches_the_flight_controller(rig):
    rig.engage(**full_push(200))
    rig.sticks[THROTTLE] = 900
    assert rig.run()[-1] == rig.sticks
    assert (rig.status.state, rig.status.faults) == (State.NO_RECEIVER, Fault.RECEIVER_LOST)


def test_failsafe_switch_position_is_not_the_human_switching_off(rig):
    rig.engage(**PUSH)
    rig.sticks[THROTTLE], rig.sticks[SWITCH] = 900, OFF
    rig.run()
    rig.sticks[THROTTLE], rig.sticks[SWITCH] = 1500, ON
    assert rig.run()[-1] == rig.sticks
    assert rig.status.state is State.BLOCKED


def test_radio_coming_back_does_not_launch_a_landed_vehicle(rig):
    rig.sit_on_the_ground()
    sticks, rig.sticks = rig.sticks, None
    rig.run(10)
    rig.sticks = sticks
    assert set(throttles(rig.run(10))) == {1120}
    assert rig.status.state is State.FALLBACK


def test_switching_off_forgets_that_the_vehicle_was_landed(rig):
    rig.sit_on_the_ground()
    rig.demand = None
    rig.run(10)
    for rig.sticks[THROTTLE], rig.sticks[SWITCH] in ((1500, OFF), (900, ON), (1500, ON)):
        assert rig.run()[-1] == rig.sticks


# Rule 7: the output is always well formed.


def test_corrupt_frames_never_reach_the_output(rig):
    rig.sticks = [1100, 1100, 1900, 1500, 1500, OFF, 1800, 1200]
    rig.start()
    for corrupt in (
        [1100, 1100, 950, 950, 1500, 1500, OFF, 1800, 1200],  # a spike, with all widths in range
        [2200, 1900, 1500, 1500, OFF, 1800, 1200],  # a lost marker, with all widths in range
        [1100, 1100, 1900, 3000, OFF, 1800, 1200],  # a lost marker that looks like a sync gap
        [1100, 750, 1900, 1500, 1500, OFF, 1800, 1200],
        [1100, 2250, 1900, 1500, 1500, OFF, 1800, 1200],
        [1300, 1300, 1300],
        [1000] * 17,
    ):
        assert rig.run(3, widths_us=corrupt) == [rig.sticks] * 3
        assert Fault.RECEIVER_GLITCH in rig.status.faults
        assert rig.run(3) == [rig.sticks] * 3


def test_one_glitch_does_not_end_autonomy(rig):
    rig.engage(**PUSH)
    rig.run(1, widths_us=rig.sticks[:5])
    assert rig.run(5) == [rig.plus(*PUSHED)] * 5


def test_new_channel_count_is_a_loss_until_it_has_lasted(rig):
    rig.start()
    six = [1400] * 6
    assert rig.run(24, widths_us=six) == [rig.sticks] * 3
    assert rig.run(3, widths_us=six)[-1] == [*six, 1000, 1000]


def test_output_has_eight_channels_whatever_the_receiver_has(rig):
    for count, period_us in ((4, 20_000), (6, 18_000), (9, 22_500), (12, 27_000), (16, 32_000)):
        rig.board.reset()
        rig.sticks = [1200 + 30 * channel for channel in range(count)]
        outputs = rig.run(30, period_us=period_us)
        assert set(map(tuple, outputs)) == {(*rig.sticks, 1000, 1000, 1000, 1000)[:8]}
        periods_s = [b.t_s - a.t_s for a, b in pairwise(rig.frames[-len(outputs) :])]
        assert max(abs(period_s - 0.0225) for period_s in periods_s) < 0.00026


def test_sync_gap_survives_the_longest_channels(rig):
    rig.sticks = [2249] * 8
    assert set(map(tuple, rig.run(20))) == {(2249,) * 8}
    gaps_us = [b - a for a, b in pairwise(rig.markers_us)]
    assert min(gaps_us[8::9]) > 4000
