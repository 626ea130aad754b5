import dataclasses
import json

import pytest

from cyberpilot import messages as m
from cyberpilot.pilot.pilot import Pilot
from tests.flightlog import samples
from tests.flightlog.samples import rewrite, write_log

SECONDS = 8
TICKS = 22 * SECONDS


def imu(t_s):
    """Still for 4 s, so that the gyro is calibrated, and then swaying."""
    return samples.imu(t_s) if t_s > 4 else m.ImuSample(t_s, (1e-6 * t_s, 0, 0), (0, 0, 9.81))


def inputs():
    """In order of arrival. A tag 4 m ahead is seen 90 ms late."""
    timed = [(n / 200, imu(n / 200)) for n in range(200 * SECONDS)]
    timed += [(n / 44, samples.mixer(n / 44, engaged=n > 5 * 44)) for n in range(44 * SECONDS)]
    timed += [(n / 30 + 0.09, m.Detections(n / 30, (samples.SEEN,))) for n in range(30 * SECONDS)]
    timed += [(n / 22, m.Tick(n / 22)) for n in range(TICKS)]
    return [message for _, message in sorted(timed, key=lambda pair: pair[0])]


@pytest.fixture(scope="module")
def handled():
    header = samples.header()
    pilot = Pilot(header.settings, header.camera, header.markers)
    return [item for message in inputs() for item in (message, *pilot.handle(message))]


@pytest.fixture(scope="module")
def log(handled, tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("replay") / "flight.mcap", handled)


def commands_in(messages):
    return [message for message in messages if isinstance(message, m.Command)]


def test_logged_inputs_reproduce_the_logged_commands(cli, log, handled):
    assert any(command.roll_us or command.pitch_us for command in commands_in(handled))
    result = cli("replay", log, "--check", "--json")
    assert (result.status, result.err) == (0, "")
    assert result.json == {
        "matches": True,
        "ending": "complete",
        "inputs": len(inputs()),
        "commands": TICKS,
        "differing": 0,
        "first_difference": None,
    }


def test_one_microsecond_in_one_command_fails_the_check(cli, log, handled, tmp_path):
    victim = commands_in(handled)[100]

    def tamper(topic, data):
        if topic == "/command" and (command := json.loads(data))["step"] == victim.step:
            return json.dumps(command | {"roll_us": victim.roll_us + 1}).encode()
        return data

    tampered = rewrite(log, tmp_path / "tampered.mcap", tamper)
    result = cli("replay", tampered, "--check")
    assert result.status == 1
    assert f"step {victim.step}, at 4.545 s" in result.out
    assert f"roll_us is {victim.roll_us + 1} in the log and {victim.roll_us} on" in result.out
    unchecked = cli("replay", tampered, "--json")
    assert (unchecked.status, unchecked.json["differing"]) == (0, 1)


def test_changed_inputs_fail_the_check_from_the_time_of_the_change(cli, handled, tmp_path):
    moved = m.Marker(7, tuple((x + 4, y + 4) for x, y in samples.SEEN.corners_px))
    tampered = [
        dataclasses.replace(message, markers=(moved,))
        if isinstance(message, m.Detections) and message.t_s > 6
        else message
        for message in handled
    ]
    result = cli("replay", write_log(tmp_path / "a.mcap", tampered), "--check", "--json")
    assert result.status == 1
    assert 6.09 < result.json["first_difference"]["t_s"] < 6.6


@pytest.mark.parametrize(
    ("kind", "words"), [(m.Command, "not in the log"), (m.Tick, "the pilot did not give")]
)
def test_a_missing_last_command_or_tick_fails_the_check(cli, handled, tmp_path, kind, words):
    last = [message for message in handled if isinstance(message, kind)][-1]
    path = write_log(tmp_path / "a.mcap", [message for message in handled if message is not last])
    result = cli("replay", path, "--check")
    assert (result.status, words in result.out) == (1, True)


def test_a_log_with_no_commands_cannot_pass(cli, tmp_path):
    result = cli("replay", write_log(tmp_path / "a.mcap", [samples.imu(0.0)]), "--check")
    assert (result.status, "no commands" in result.out) == (1, True)


def test_a_log_cut_short_is_checked_as_far_as_it_goes(cli, log, tmp_path):
    data = log.read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) * 2 // 3] + bytes(500))
    result = cli("replay", tmp_path / "cut.mcap", "--check", "--json")
    assert (result.status, result.json["ending"]) == (0, "cut short")
    assert TICKS / 2 < result.json["commands"] < TICKS
    assert "cut short" in result.err


def test_a_log_damaged_in_the_middle_cannot_pass(cli, log, tmp_path):
    data = bytearray(log.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 8000] = bytes(8000)
    (tmp_path / "bad.mcap").write_bytes(data)
    assert cli("replay", tmp_path / "bad.mcap", "--check").refused("bad.mcap", "damaged at byte")
