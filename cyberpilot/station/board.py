"""The newest of everything, encoded once. A viewer holds only its place, so none has a queue."""

from collections.abc import Hashable
from itertools import takewhile

import pydantic_core

Key = tuple[Hashable, ...]  # the vehicle first


def to_json(plain: object) -> bytes:
    return pydantic_core.to_json(plain, inf_nan_mode="null")


class Board:
    def __init__(self) -> None:
        self.place = 0
        self._notes: dict[Key, tuple[int, bytes]] = {}  # oldest first

    def post(self, key: Key, note: bytes) -> None:
        """Replaces the note that had this key."""
        self.place += 1
        self._notes.pop(key, None)
        self._notes[key] = (self.place, note)

    def since(self, place: int) -> list[bytes]:
        newer = takewhile(lambda entry: entry[0] > place, reversed(self._notes.values()))
        return [note for _, note in newer][::-1]

    def forget(self, vehicle: int) -> None:
        self._notes = {key: entry for key, entry in self._notes.items() if key[0] != vehicle}
