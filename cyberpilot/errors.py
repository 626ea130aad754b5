"""The one error that a user can put right."""

import difflib
from collections.abc import Collection, Iterable


class InputError(Exception):
    """Bad input. The message names the file, the place and the fix; the CLI exits with 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}."


def choose(option: str, word: str, choices: Collection[str]) -> str:
    """`word` as one of the lower-case `choices`, or an InputError that offers the nearest."""
    if word.lower() not in choices:
        raise InputError(f"{option} cannot be '{word}'. {suggest(word, choices)}")
    return word.lower()
