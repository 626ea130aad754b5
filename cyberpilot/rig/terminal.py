"""The human at the keyboard."""

import os
import select
import termios
from collections.abc import Callable

from cyberpilot.errors import InputError
from cyberpilot.rig.operator import Action, Question

_ANSWERS = {"y": True, "yes": True, "n": False, "no": False}
_LINE_LIMIT_BYTES = 200


class TerminalOperator:
    def __init__(self, keyboard: int, say: Callable[[str], None]) -> None:
        self._keyboard = keyboard
        self._say = say
        self._typed = b""

    def confirm_props_off(self) -> None:
        self._prompt(
            "This test moves the sticks and raises the throttle. Take the propellers off, leave "
            "the flight controller disarmed, and open the receiver page of its configurator.\n"
            "Are the propellers off? Type yes to go on."
        )
        if self._line(timeout_s=None) != "yes":
            raise InputError("the test was not started. Take the propellers off, then type yes.")

    def request(self, action: Action) -> None:
        self._say(f"> {action.value}")

    def ask(self, question: Question) -> None:
        self._prompt(f"? {question.value} [y/n]")

    def answer(self) -> bool | None:
        line = self._line(timeout_s=0)
        if line is not None and line not in _ANSWERS:
            self._say("Type y or n, then Enter.")
        return _ANSWERS.get(line or "")

    def _prompt(self, text: str) -> None:
        if os.isatty(self._keyboard):  # a key pressed earlier must not answer this
            termios.tcflush(self._keyboard, termios.TCIFLUSH)
        self._say(text)

    def _line(self, timeout_s: float | None) -> str | None:
        while select.select([self._keyboard], [], [], timeout_s)[0]:
            byte = os.read(self._keyboard, 1)
            if not (byte or self._typed):
                raise InputError("the input ended with a question open. Run this in a terminal.")
            if byte in (b"\n", b"") or len(self._typed) >= _LINE_LIMIT_BYTES:
                line, self._typed = self._typed, b""
                return line.decode(errors="replace").strip().lower()
            self._typed += byte
        return None
