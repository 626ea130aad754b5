"""A tag's corners to a few hundredths of a pixel, from the four edges that meet in them.

Each row or column of pixels that crosses an edge gives the place where its brightness changes
fastest. That place does not move with blur or exposure as a threshold's would, and no pixel is
interpolated. A line through those places, or a parabola where a lens may have bent a long edge,
then meets its neighbours in the corners.
"""

import math

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image

MOST_CROSSINGS = 128

_REACH_CELLS = 0.5  # how far an edge is sought: any farther could be the next edge
_WINDOW_CELLS = 0.17  # the window's sigma, small enough to give the next edge no weight
_WINDOW_PX = (0.7, 2.0)  # a narrower one locks on to the pixel grid, a wider one gains nothing
_CORNER_WINDOWS = 2.0  # left out at each end, where blur rounds the corner
_CURVED_FROM_PX = 80.0  # a shorter edge bends less than a fitted bend would add in noise
_FEWEST_CROSSINGS = 5
_OUTLIER_MEDIANS = 5.0  # 3.4 sigma of Gaussian noise
_OUTLIER_FLOOR_PX = 0.1
_FAINTEST_SHARE = 0.25  # of an edge's strongest crossing; a fainter one is noise
_BORDER_WINDOWS = 2.0  # nearer to the picture's side, the window is cut short and so biased
_IN_VIEW_SHARE = 0.5  # of an edge, at least
# An edge is believed if this share of what is in view has a crossing this near the fit.
_SUPPORT_SHARE = 0.75
_SUPPORT_CELLS, _SUPPORT_FLOOR_PX = 0.1, 0.5
_SETTLED_PX = 1.0  # corners that move farther are traced again, from their new places
_MOST_PASSES = 4


def refine_corners(
    grey: Image, corners_px: Array, size_cells: int, white_inside: bool
) -> Array | None:
    """Better (4, 2) corners, clockwise like those given; None if an edge is not clearly there."""
    corners = np.array(corners_px, dtype=np.float64, order="C")
    found = trace_corners(grey, corners, size_cells, -1.0 if white_inside else 1.0, MOST_CROSSINGS)
    return corners if found else None


@njit(cache=True, nogil=True)
def trace_corners(
    grey: Image, corners: Array, size_cells: int, outward_sign: float, crossings: int
) -> bool:
    """`refine_corners` for other kernels: in place, with at most `crossings` on each edge."""
    refined = np.empty((4, 2))
    for _ in range(_MOST_PASSES):
        if not _refine(grey, corners, size_cells, outward_sign, crossings, refined):
            return False
        moved_px = 0.0
        for corner in range(4):
            for axis in range(2):
                moved_px = max(moved_px, abs(refined[corner, axis] - corners[corner, axis]))
                corners[corner, axis] = refined[corner, axis]
        if moved_px < _SETTLED_PX:
            return True
    return False


@njit(cache=True, nogil=True)
def _refine(
    grey: Image, rough: Array, size_cells: int, outward_sign: float, crossings: int, out: Array
) -> bool:
    ends = np.empty((4, 2, 4))  # for both ends of each edge: a point, and the direction there
    largest_cell_px = 0.0
    for side in range(4):
        ax, ay = rough[side, 0], rough[side, 1]
        dx, dy = rough[(side + 1) % 4, 0] - ax, rough[(side + 1) % 4, 1] - ay
        length = math.hypot(dx, dy)
        if not length > _FEWEST_CROSSINGS:
            return False
        far, other = rough[(side + 2) % 4], rough[(side + 3) % 4]
        depth = min(
            dx * (far[1] - ay) - dy * (far[0] - ax), dx * (other[1] - ay) - dy * (other[0] - ax)
        )
        cell_px = depth / length / size_cells
        largest_cell_px = max(largest_cell_px, cell_px)
        if abs(dx) >= abs(dy):
            sign = -outward_sign * math.copysign(1.0, dx)
            found = _trace(grey, ax, ay, dx, dy, cell_px, sign, crossings, ends[side], 0)
        else:
            sign = outward_sign * math.copysign(1.0, dy)
            found = _trace(grey, ay, ax, dy, dx, cell_px, sign, crossings, ends[side], 1)
        if not found:
            return False
    for corner in range(4):
        p, q = ends[(corner + 3) % 4, 1], ends[corner, 0]
        turn = p[2] * q[3] - p[3] * q[2]
        if abs(turn) < 1e-3:
            return False
        along = ((q[0] - p[0]) * q[3] - (q[1] - p[1]) * q[2]) / turn
        out[corner, 0], out[corner, 1] = p[0] + along * p[2], p[1] + along * p[3]
        moved_px = math.hypot(out[corner, 0] - rough[corner, 0], out[corner, 1] - rough[corner, 1])
        if not moved_px < largest_cell_px + 1.0:
            return False
    return True


@njit(cache=True, nogil=True)
def _trace(
    grey: Image,
    u0: float,
    v0: float,
    du: float,
    dv: float,
    cell_px: float,
    sign: float,
    crossings: int,
    ends: Array,
    axis: int,
) -> bool:
    """Fits v(u) to the edge from (u0, v0) to (u0 + du, v0 + dv), where u is x for axis 0, else y.

    `sign` is that of the change in brightness as v grows.
    """
    stretch = math.hypot(du, dv) / abs(du)
    window_px = min(max(_WINDOW_CELLS * cell_px, _WINDOW_PX[0]), _WINDOW_PX[1]) * stretch
    reach_px = max(_REACH_CELLS * cell_px * stretch, 1.0)
    first = math.ceil(min(u0, u0 + du) + _CORNER_WINDOWS * window_px / stretch)
    last = math.floor(max(u0, u0 + du) - _CORNER_WINDOWS * window_px / stretch)
    step = max(last - first, 0) // crossings + 1
    places, offsets = np.empty(crossings + 1), np.empty(crossings + 1)
    strengths = np.empty(crossings + 1)
    tried, strongest = 0, 0.0
    for u in range(max(first, 0), min(last + 1, grey.shape[1 - axis]), step):
        guess = v0 + dv * (u - u0) / du
        line = grey[:, u] if axis == 0 else grey[u, :]
        if not _BORDER_WINDOWS * window_px <= guess <= len(line) - 1 - _BORDER_WINDOWS * window_px:
            continue
        v, strengths[tried] = _crossing(line, guess, reach_px, window_px, sign)
        places[tried], offsets[tried] = 2 * (u - u0) / du - 1, v - guess
        tried, strongest = tried + 1, max(strongest, strengths[tried])
    count = 0
    for i in range(tried):
        if strengths[i] > _FAINTEST_SHARE * strongest:
            places[count], offsets[count] = places[i], offsets[i]
            count += 1
    whole = max(last - first, 0) // step + 1
    needed = max(_FEWEST_CROSSINGS, _SUPPORT_SHARE * tried)
    if count < needed or tried < _IN_VIEW_SHARE * whole:
        return False
    # A parabola is not carried far past the crossings that it was fitted to.
    curved = abs(du) * stretch > _CURVED_FROM_PX and count > _SUPPORT_SHARE * whole
    middle, slope, bend = _robust_fit(places[:count], offsets[:count], curved)
    for end in range(2):
        place = 2 * end - 1
        ends[end, axis] = u0 + end * du
        ends[end, 1 - axis] = v0 + end * dv + middle + slope * place + bend
        ends[end, 2 + axis] = 1.0
        ends[end, 3 - axis] = (dv + 2 * (slope + 2 * bend * place)) / du
    near_px, support = max(_SUPPORT_CELLS * cell_px, _SUPPORT_FLOOR_PX) * stretch, 0
    for i in range(count):
        support += abs(offsets[i] - middle - (slope + bend * places[i]) * places[i]) < near_px
    return bool(support >= needed)


@njit(cache=True, nogil=True)
def _crossing(
    line: Image, guess: float, reach_px: float, window_px: float, sign: float
) -> tuple[float, float]:
    """Where, near `guess`, the steps between pixels peak under a Gaussian window, and how high.

    The height is 0 if there is no peak.
    """
    steepest, place, mass = 0.0, math.nan, 0.0
    for v in range(
        max(math.ceil(guess - reach_px), 1), min(int(guess + reach_px) + 1, len(line) - 1)
    ):
        rise = sign * (float(line[v + 1]) - float(line[v - 1]))
        if rise > steepest:
            steepest, place = rise, float(v)
    stride = 1 / window_px
    decay = math.exp(-stride * stride)
    for _ in range(8):
        if not 0 <= place <= len(line) - 1:
            return guess, 0.0
        mass = moment = spread = 0.0
        first = max(int(place - 4 * window_px), 0)
        distance = (first + 0.5 - place) * stride
        # A Gaussian at even steps is a running product, which saves an exponential a pixel.
        bell = sign * math.exp(-0.5 * distance * distance)
        growth = math.exp(-stride * (distance + 0.5 * stride))
        for v in range(first, min(int(place + 4 * window_px) + 1, len(line) - 1)):
            weight = bell * (float(line[v + 1]) - float(line[v]))
            mass += weight
            moment += weight * distance
            spread += weight * distance * distance
            distance, bell, growth = distance + stride, bell * growth, growth * decay
        if mass <= 0:
            return guess, 0.0
        # Newton's step, kept short where a blurred edge leaves the peak flat.
        shift = window_px * min(max(moment / max(mass - spread, 0.2 * mass), -1.0), 1.0)
        place += shift
        if abs(shift) < 0.01:
            break
    return place, mass if abs(place - guess) <= reach_px + 0.5 else 0.0


@njit(cache=True, nogil=True)
def _robust_fit(t: Array, y: Array, curved: bool) -> tuple[float, float, float]:
    """a, b and c of y = a + b t + c t², without outliers."""
    errors = np.zeros(len(t))
    a = b = c = 0.0
    limit = math.inf
    for _ in range(3):
        n = t1 = t2 = t3 = t4 = y0 = y1 = y2 = 0.0
        for i in range(len(t)):
            if errors[i] <= limit:
                square = t[i] * t[i]
                n, t1, t2, t3, t4 = (
                    n + 1,
                    t1 + t[i],
                    t2 + square,
                    t3 + square * t[i],
                    t4 + square**2,
                )
                y0, y1, y2 = y0 + y[i], y1 + y[i] * t[i], y2 + y[i] * square
        # The normal equations, with a eliminated.
        tt, ts, ss = t2 - t1 * t1 / n, t3 - t1 * t2 / n, t4 - t2 * t2 / n
        ty, sy = y1 - t1 * y0 / n, y2 - t2 * y0 / n
        c = (sy * tt - ty * ts) / (ss * tt - ts * ts) if curved else 0.0
        b = (ty - c * ts) / tt
        a = (y0 - b * t1 - c * t2) / n
        for i in range(len(t)):
            errors[i] = abs(y[i] - a - b * t[i] - c * t[i] * t[i])
        limit = max(_OUTLIER_MEDIANS * _median(errors), _OUTLIER_FLOOR_PX)
    return a, b, c


@njit(cache=True, nogil=True)
def _median(values: Array) -> float:
    """By counting, which compiles seconds sooner than numpy's and suits so few values."""
    for value in values:
        below = at_most = 0
        for other in values:
            below += other < value
            at_most += other <= value
        if below <= len(values) // 2 < at_most:
            return float(value)
    return math.inf
