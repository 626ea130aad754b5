"""An arena's floor as named cells, such as G8."""

import math
import string
from dataclasses import dataclass

ROWS = string.ascii_uppercase


@dataclass(frozen=True, slots=True)
class Squares:
    """Of 1 m. Seen from above with x to the right, A1 is top left; letters name the rows.

    The floor is centred on the map's origin. Its last row and column may be cut short.
    """

    length_m: float
    width_m: float

    @property
    def names(self) -> list[str]:
        rows, columns = ROWS[: math.ceil(self.width_m)], range(1, math.ceil(self.length_m) + 1)
        return [f"{row}{column}" for row in rows for column in columns]

    def centre_m(self, name: str) -> tuple[float, float]:
        """Of one of `names`."""
        column, row = int(name[1:]) - 1, ROWS.index(name[0])
        right_m = (column + min(column + 1, self.length_m)) / 2
        down_m = (row + min(row + 1, self.width_m)) / 2
        return (right_m - self.length_m / 2, self.width_m / 2 - down_m)

    def name_at(self, place_m: tuple[float, float]) -> str:
        """Of a place on the floor. A line belongs to the cell below it, or to its right."""
        column = min(int(place_m[0] + self.length_m / 2), math.ceil(self.length_m) - 1)
        row = min(int(self.width_m / 2 - place_m[1]), math.ceil(self.width_m) - 1)
        return f"{ROWS[row]}{column + 1}"
