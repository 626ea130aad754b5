"""The operator's list of actions by grid cell, such as `land G8, photo C3`."""

import re
import unicodedata
from typing import NamedTuple

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.errors import InputError, suggest
from cyberpilot.missions import operator
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.leonardo.walls import wall_spots

EXAMPLE = "land G8, photo C3"
MOST_ERRANDS, MOST_CHARACTERS = 50, 2000

_VERBS = ("land", "photo")
_ROOM_M = 0.6  # around a landing with no pad: the airframe, the odometry's error and some more
_BETWEEN = re.compile(r"(?:[\W_]|(?:and|then)(?![a-z]))*")
_ERRAND = re.compile(
    r"(?:[0-9]{1,2}[.)]\s*)?"  # a numbered list
    r"(land|photo)[\W_]*(?:(?:in|at|on|of)\s+(?=[a-z]))?"
    r"([a-z])[\s-]?([0-9]{1,4})(?![0-9])"
)


class Errand(NamedTuple):
    do: str
    cell: str

    def __str__(self) -> str:
        return f"{self.do} {self.cell}"


def parse_errands(text: str) -> list[Errand]:
    """In any case, and with any separators. `none` is the empty list."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"The list is over {MOST_CHARACTERS} characters long. Shorten it.")
    text = unicodedata.normalize("NFKC", text).lower()
    if re.fullmatch(r"\W*none\W*", text):
        return []
    errands: list[Errand] = []
    while text := _BETWEEN.sub("", text, count=1):
        if not (found := _ERRAND.match(text)):
            raise InputError(f"Action {len(errands) + 1}: {_fault(text)}")
        errands.append(Errand(found[1], f"{found[2].upper()}{int(found[3])}"))
        text = text[found.end() :]
    if not errands:
        raise InputError("The list is empty. Type 'none' to finish with no actions.")
    if len(errands) > MOST_ERRANDS:
        raise InputError(f"The list has more than {MOST_ERRANDS} actions. Shorten it.")
    return errands


def check_errand(errand: Errand, arena: Arena) -> None:
    """Raises InputError if the floor plan rules it out."""
    names = arena.squares.names
    if errand.cell not in names:
        raise InputError(f"There is no cell {errand.cell}. They run from A1 to {names[-1]}.")
    place_m = arena.squares.centre_m(errand.cell)
    if errand.do == "photo" and not len(wall_spots(arena, place_m)):
        raise InputError(
            f"No wall is within {arena.wall_reach_m:g} m of cell {errand.cell}. "
            "Name the cell that the marker is in."
        )
    if errand.do == "land" and arena.pad_in(errand.cell) is None:
        try:
            arena.check_place(f"Cell {errand.cell} has no pad, and", place_m, _ROOM_M)
        except ValueError as error:
            raise InputError(f"{str(error).split('. ')[0]}. Land in another.") from None


def ask_for_errands(helm: Helm, arena: Arena) -> Doing[list[Errand]]:
    """Until the whole list can be flown. The vehicle is left as it is meanwhile."""
    refusal = ""
    while True:
        question = f"{refusal}Which actions, in order? For example: {EXAMPLE}"
        text = yield from operator.ask(helm, question)
        try:
            errands = parse_errands(text)
            for errand in errands:
                check_errand(errand, arena)
                yield
        except InputError as error:
            refusal = f"Refused. {error} "
        else:
            return errands


def _fault(rest: str) -> str:
    word = re.split(r"[\W_]", rest, maxsplit=1)[0][:20]
    if word in _VERBS:
        return f"'{word}' must be followed by a cell: its row's letter, then its column's number."
    if re.fullmatch(r"[a-z]?[0-9]+", word):
        return f"'{word.upper()}' stands alone. Write 'land' or 'photo' before each cell."
    return f"'{word}' is not an action. {suggest(word, _VERBS)}"
