"""A live calibration's side of the conversation, on standard error."""

import sys
import termios
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.live import Live
from rich.text import Text

from cyberpilot.cli.output import remark
from cyberpilot.errors import InputError

_INTERRUPTED = 130  # as a shell reports Ctrl-C


class TerminalPrompter:
    """On a terminal the status is redrawn in place. Elsewhere its words are printed when new."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._live: Live | None = None
        self._shown = ""

    def say(self, text: str) -> None:
        self.clear()
        remark(text)

    def status(self, text: str) -> None:
        shown, self._shown = self._shown, text
        if text == shown:
            return
        if not self._console.is_interactive:
            if text.splitlines()[-1:] != shown.splitlines()[-1:]:
                remark(text)
            return
        if self._live is None:
            self._live = Live(console=self._console, transient=True, auto_refresh=False)
            self._live.start()
        self._live.update(Text(text), refresh=True)

    def confirm(self, text: str) -> None:
        if sys.stdin.isatty():  # a key pressed earlier must not answer this
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
        self.say(f"{text} Then press Enter.")
        if not sys.stdin.readline():
            raise InputError("the input ended before Enter. Run this in a terminal, or by ssh -t.")

    def clear(self) -> None:
        if self._live is not None:
            self._live.stop()
        self._live, self._shown = None, ""


@contextmanager
def prompting() -> Iterator[TerminalPrompter]:
    prompter = TerminalPrompter()
    try:
        yield prompter
    except KeyboardInterrupt:
        prompter.say("Stopped. The settings and the calibration are as they were.")
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        prompter.clear()
