"""The chessboard's shape."""

import re
from dataclasses import dataclass

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import Array

CORNER_RANGE = (3, 50)  # OpenCV needs three; more than fifty cannot be told apart in a photo
SQUARE_RANGE_M = (0.001, 0.5)


@dataclass(frozen=True, slots=True)
class Board:
    """`columns` and `rows` count inner corners: the points where four squares meet."""

    columns: int
    rows: int
    square_m: float

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows}"

    def corners_m(self) -> Array:
        """Row by row, as OpenCV reports them."""
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        points: Array = np.column_stack((column, row, 0 * row)) * float(self.square_m)
        return points


def parse_board(shape: str, square_m: float) -> Board:
    """From the values of --board and --square."""
    match = re.fullmatch(r"\s*([0-9]{1,4})\s*[xX×*,]\s*([0-9]{1,4})\s*", shape)
    fewest, most = CORNER_RANGE
    if not match or not all(fewest <= int(count) <= most for count in match.groups()):
        raise InputError(
            f"--board cannot be {shape!r:.40}. Count the inner corners along each side, "
            f"from {fewest} to {most}: a board of 10 by 7 squares is --board 9x6."
        )
    if not SQUARE_RANGE_M[0] <= square_m <= SQUARE_RANGE_M[1]:
        raise InputError(
            f"--square cannot be {square_m:g}. Give a square's edge in metres, from "
            f"{SQUARE_RANGE_M[0]} to {SQUARE_RANGE_M[1]}: 25 mm is --square 0.025."
        )
    return Board(int(match[1]), int(match[2]), square_m)
