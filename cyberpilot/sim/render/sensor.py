"""From the sharp picture to grey levels: lens blur, motion blur, gain and noise."""

import math

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.sim.render.compiled import Floats, Record, Records, kernel, subroutine
from cyberpilot.sim.render.tiles import MARGIN_PX, SIDE

# A longer streak is cut to this. The reference camera makes it at 1260 degrees a second.
MAX_STREAK_PX = 64
# A shorter streak adds under 0.1 % to the reference blur's width.
MIN_STREAK_PX = 0.1
_STREAK_STEP_PX = 1.0
# A kernel is a square of three-by-three blocks, an odd number wide, that holds the longest streak.
_BLOCKS = 23
BORDER_PX = 3 * _BLOCKS // 2
# Each row's noise is the sum of two random stretches of a pool this long.
NOISE_POOL = 1 << 16

# Working space, which `smear` leaves ready for its next call.
SmearSpace = tuple[Floats, NDArray[np.bool_], Floats]


def gaussian_taps(variance_px2: float) -> Floats:
    """A kernel with just this variance, which a narrow Gaussian loses by being sampled."""
    reach = max(1, math.ceil(3 * math.sqrt(variance_px2)))
    squares = np.arange(-reach, reach + 1.0) ** 2
    low, high = 0.0, 1.0
    for _ in range(40):
        ratio = (low + high) / 2
        taps = ratio**squares / (ratio**squares).sum()
        low, high = (ratio, high) if taps @ squares < variance_px2 else (low, ratio)
    return np.asarray(taps, dtype=np.float32)


@subroutine
def _nearness_at(nearness: Floats, row: int, column: int) -> float:
    """A tile of sky moves with its nearest neighbour, whose streaks run into it."""
    near = nearness[row, column]
    if near == 0:
        for y in range(max(row - 1, 0), min(row + 2, nearness.shape[0])):
            for x in range(max(column - 1, 0), min(column + 2, nearness.shape[1])):
                near = max(near, nearness[y, x])
    return float(near)


@kernel
def find_streaks(
    bands: Records,
    tiles: Records,
    offsets_from_ray: Array,
    nearness: Floats,
    exposure_s: float,
    streaks_px: Array,
) -> float:
    """How far each tile's picture slides during the exposure. Returns the longest."""
    longest_px = 0.0
    for row in range(tiles.shape[0]):
        band: Record = bands[row]
        w, v = band.rate_rad_s, band.velocity_m_s
        for column in range(tiles.shape[1]):
            tile: Record = tiles[row, column]
            a, b, near = 0.0, 0.0, _nearness_at(nearness, row, column)
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                slide = w[j] * tile.basis[2, k] - w[k] * tile.basis[2, j]
                slide = exposure_s * (slide + v[i] * near)
                a += slide * offsets_from_ray[row, column, i, 0]
                b += slide * offsets_from_ray[row, column, i, 1]
            length_px = math.sqrt(a * a + b * b)
            cut = MAX_STREAK_PX / max(length_px, MAX_STREAK_PX)
            streaks_px[row, column, 0], streaks_px[row, column, 1] = a * cut, b * cut
            longest_px = max(longest_px, length_px * cut)
    return longest_px


@subroutine
def _parabola(offset: float) -> tuple[float, float, float]:
    """Weights that read between three pixels. Linear ones would add a blur of their own."""
    return (offset * (offset - 1) / 2, 1 - offset * offset, offset * (offset + 1) / 2)


@subroutine
def _add_streak(a_px: float, b_px: float, weights: Floats, used: NDArray[np.bool_], i: int) -> None:
    """Adds tile i's kernel to `weights`, and marks its three-by-three blocks as `used`."""
    steps = 2 + int(math.sqrt(a_px * a_px + b_px * b_px) / _STREAK_STEP_PX)
    # This spacing gives the points the variance of the whole line.
    spacing = 1 / math.sqrt(steps * steps - 1)
    for step in range(steps):
        along = (step - (steps - 1) / 2) * spacing
        x, y = math.floor(along * a_px + 0.5), math.floor(along * b_px + 0.5)
        across, down = _parabola(along * a_px - x), _parabola(along * b_px - y)
        top, left = BORDER_PX + y - 1, BORDER_PX + x - 1
        for j in range(3):
            for k in range(3):
                weights[top + j, left + k, i] += down[j] * across[k] / steps
        for j in (top // 3, (top + 2) // 3):
            used[j, left // 3] = used[j, (left + 2) // 3] = True


@subroutine
def _add_block(source: Floats, y: int, left: int, lines: Floats, target: Floats) -> None:
    """Adds to a row a three-by-three filter whose weights change along it."""
    upper, middle, lower = source[y, left:], source[y + 1, left:], source[y + 2, left:]
    for x in range(len(target)):
        total = target[x]
        for k in range(3):
            total += lines[k, x] * upper[x + k] + lines[3 + k, x] * middle[x + k]
            total += lines[6 + k, x] * lower[x + k]
        target[x] = total


def smear_space(width: int) -> SmearSpace:
    weights = np.zeros((3 * _BLOCKS, 3 * _BLOCKS, width // SIDE), np.float32)
    return weights, np.zeros((_BLOCKS, _BLOCKS), np.bool_), np.zeros((9, width), np.float32)


@kernel
def smear(bordered: Floats, streaks_px: Array, space: SmearSpace, smeared: Floats) -> None:
    """Blurs each tile along its own streak. The source has `BORDER_PX` more on every side."""
    channels, height, width = smeared.shape
    weights, used, lines = space
    for band in range(height // SIDE):
        for i in range(width // SIDE):
            _add_streak(streaks_px[band, i, 0], streaks_px[band, i, 1], weights, used, i)
        for c in range(channels):
            for y in range(band * SIDE, (band + 1) * SIDE):
                target = smeared[c, y]
                for x in range(width):
                    target[x] = 0
        for block in range(_BLOCKS * _BLOCKS):
            row, column = block // _BLOCKS, block % _BLOCKS
            if not used[row, column]:
                continue
            used[row, column] = False
            for tap in range(9):
                by_tile, line = weights[3 * row + tap // 3, 3 * column + tap % 3], lines[tap]
                for i in range(width // SIDE):
                    weight, by_tile[i], part = by_tile[i], 0, line[i * SIDE :]
                    for x in range(SIDE):
                        part[x] = weight
            for c in range(channels):
                for y in range(band * SIDE, (band + 1) * SIDE):
                    _add_block(bordered[c], y + 3 * row, 3 * column, lines, smeared[c, y])


def fill_border(bordered: Floats) -> None:
    """Repeats the outermost pixels, for streaks that reach past what was drawn."""
    n = BORDER_PX
    bordered[:, :, :n], bordered[:, :, -n:] = bordered[:, :, n, None], bordered[:, :, -n - 1, None]
    bordered[:, :n], bordered[:, -n:] = bordered[:, n, None], bordered[:, -n - 1, None]


@kernel
def digitise(
    planes: Floats, gain: float, pool: Floats, starts: NDArray[np.int64], image: NDArray[np.uint8]
) -> None:
    """Crops the margin, applies the gain, adds noise from `pool` and rounds."""
    scale, half, white = np.float32(gain), np.float32(0.5), np.float32(255)
    for c in range(image.shape[0]):
        for y in range(image.shape[1]):
            light, line = planes[c, y + MARGIN_PX, MARGIN_PX:], image[c, y]
            first, second = pool[starts[c, y, 0] :], pool[starts[c, y, 1] :]
            for x in range(len(line)):
                level = scale * light[x] + first[x] + second[x] + half
                line[x] = np.int32(min(max(level, half), white))
