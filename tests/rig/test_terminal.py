import os
import pty
import time

import pytest

from cyberpilot.errors import InputError
from cyberpilot.rig.desks import open_session
from cyberpilot.rig.operator import Question
from cyberpilot.rig.session import READY
from cyberpilot.rig.terminal import TerminalOperator
from tests.rig.stand_ins import Nano, plugged_in, receive


def typing(text, said):
    keyboard, keys = os.pipe()
    os.write(keys, text)
    os.close(keys)
    return TerminalOperator(keyboard, said.append)


class ListeningMixer(Nano):
    heard = b""

    def __call__(self, line):
        self.running = True
        self.heard += receive(line, 1000, 0)
        super().__call__(line)


@pytest.mark.parametrize("reply", [b"no\n", b"\n", b"y\n", b"", b"\xff" * 5000])
def test_nothing_is_sent_until_the_props_are_said_to_be_off(reply):
    mixer = ListeningMixer()
    with plugged_in(mixer) as port, pytest.raises(InputError, match=r"propellers off|input ended"):
        open_session(port, "linear", typing(reply, [])).__enter__()
    assert mixer.heard == b""


def test_commands_keep_flowing_while_the_human_thinks():
    mixer, (keyboard, keys) = ListeningMixer(), os.pipe()
    os.write(keys, b" YES\r\n")

    def serve(line):
        mixer(line)
        if len(mixer.heard) > 200:  # ten commands
            os.write(keys, b"y\n")

    human = TerminalOperator(keyboard, [].append)
    with plugged_in(serve) as port, open_session(port, "linear", human) as session:
        session.command = READY
        session.confirm(Question.CENTRED, "said no")
    assert len(mixer.heard) > 200


def test_an_unclear_answer_is_asked_for_again_and_never_taken_for_yes():
    said = []
    human = typing(b"\nyse\nN\ny", said)
    assert [human.answer() for _ in range(4)] == [None, None, False, True]
    assert said == ["Type y or n, then Enter."] * 2


def test_a_key_pressed_before_the_question_does_not_answer_it():
    keys, keyboard = pty.openpty()
    os.write(keys, b"y\n")
    time.sleep(0.1)
    human = TerminalOperator(keyboard, [].append)
    human.ask(Question.CENTRED)
    assert human.answer() is None


def test_a_missing_port_and_a_wrong_setting_are_refused(cli, tmp_path):
    assert cli("mixer", "test", tmp_path / "serial0").refused("serial0")
    assert cli("mixer", "test", "model", "--set", "sticks.profil=x").refused("sticks.profile")
