"""Finds the faces that each tile can see, and how each lies in the tile.

A *form* is a linear function of a tile's (a, b, 1). A flat face has three: its *nearness*, which
is one over the distance along the ray, and its x and y times the nearness. Rolling shutter is part
of the b terms, since time runs down the tile.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.sim.render.compiled import Record, Records, kernel, subroutine
from cyberpilot.sim.render.faces import BALL, COPLANAR, DISC, PRINT, TUBE

# A face in a tile. For a round face the forms are the ray's direction along the face's axes.
SIGHTING = np.dtype(
    [
        ("face", np.int64),
        ("forms", np.float32, (3, 3)),
        ("eye_m", np.float32, 3),  # the camera in the face's frame, and its step from row to row
        ("step_m", np.float32, 3),
        ("nearest", np.float32),  # no part of a round face has more nearness
    ],
    align=True,
)
# A tile's sightings. Unless it is `mixed`, each is in front of those before it across the tile.
BIN = np.dtype([("start", np.int64), ("stop", np.int64), ("mixed", np.bool_)], align=True)
# A face as the camera sees it during one band.
VIEW = np.dtype(
    [
        ("face", np.int64),
        ("centre_m", np.float64, 3),  # in camera axes
        ("axes", np.float64, (3, 3)),
        ("eye_m", np.float64, 3),
        ("step_m", np.float64, 3),
        ("distance_m", np.float64),
        ("reach_m", np.float64),  # widened by the motion during the band
    ],
    align=True,
)

_EDGE_ON_M = 1e-6
_HALF_BAND_ROWS = 12.0  # with the filter's reach, and room for the lens to bend a tile


@subroutine
def _dot(p: Vec3, q: Vec3) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@subroutine
def _row(matrix: Array, i: int) -> Vec3:
    return (matrix[i, 0], matrix[i, 1], matrix[i, 2])


@subroutine
def _vector(values: Array, scale: float) -> Vec3:
    return (scale * values[0], scale * values[1], scale * values[2])


@subroutine
def _in_camera(band: Record, world: Vec3) -> Vec3:
    r = band.rotation
    x, y, z = world
    return (
        r[0, 0] * x + r[1, 0] * y + r[2, 0] * z,
        r[0, 1] * x + r[1, 1] * y + r[2, 1] * z,
        r[0, 2] * x + r[1, 2] * y + r[2, 2] * z,
    )


@subroutine
def _centre_m(face: Record, band: Record) -> Vec3:
    at, eye = face.centre_m, band.position_m
    return _in_camera(band, (at[0] - eye[0], at[1] - eye[1], at[2] - eye[2]))


@subroutine
def _within(walls: Array, centre_m: Vec3, reach_m: float) -> bool:
    inside_m = 0.0
    for i in range(len(walls)):
        inside_m = min(inside_m, _dot(_row(walls, i), centre_m))
    return inside_m >= -reach_m


@subroutine
def _look(face: Record, band: Record, walls: Array, step_m: Vec3, turn: Vec3, view: Record) -> bool:
    """Fills in `view`, unless the face is outside the band or turned away."""
    centre = _centre_m(face, band)
    distance_m = math.sqrt(_dot(centre, centre))
    drift_m = math.sqrt(_dot(step_m, step_m)) + distance_m * math.sqrt(_dot(turn, turn))
    reach_m = face.reach_m + _HALF_BAND_ROWS * drift_m
    if not _within(walls, centre, reach_m):
        return False
    for i in range(3):
        axis = _in_camera(band, _row(face.axes, i))
        view.axes[i, 0], view.axes[i, 1], view.axes[i, 2] = axis
        view.centre_m[i] = centre[i]
        view.eye_m[i], view.step_m[i] = -_dot(axis, centre), _dot(axis, step_m)
    view.distance_m, view.reach_m = distance_m, reach_m
    if face.kind < TUBE:
        return bool(view.eye_m[2] > _EDGE_ON_M)
    out_m = distance_m if face.kind == BALL else math.hypot(view.eye_m[0], view.eye_m[1])
    return bool(out_m > face.half_m[0] + _EDGE_ON_M)


@subroutine
def _range(tile: Record, p: Record, i: int, k: float, q: Record, j: int) -> tuple[float, float]:
    """The least and most, over the tile, of form i of `p` plus k times form j of `q`."""
    swing = abs(p.forms[i, 0] + k * q.forms[j, 0]) * tile.half_a
    swing += abs(p.forms[i, 1] + k * q.forms[j, 1]) * tile.half_b
    middle = p.forms[i, 2] + k * q.forms[j, 2]
    return middle - swing, middle + swing


@subroutine
def _overlap(tile: Record, seen: Record, x_m: float, y_m: float) -> tuple[bool, bool]:
    """Whether a rectangle of these half sides may touch the tile, and whether it fills it."""
    touches = fills = True
    for axis in range(2):
        half_m = y_m if axis else x_m
        low, high = _range(tile, seen, axis, half_m, seen, 2)
        touches, fills = touches and high > 0, fills and low > 0
        low, high = _range(tile, seen, axis, -half_m, seen, 2)
        touches, fills = touches and low < 0, fills and high < 0
    return touches, fills


@subroutine
def _sight(view: Record, tile: Record, down: Vec3, flat: bool, seen: Record) -> None:
    right, centre = _row(tile.basis, 0), _row(tile.basis, 2)
    eye, step = view.eye_m, view.step_m
    near_a = near_b = near = 0.0
    for i in range(2, -1, -1):
        axis = _row(view.axes, i)
        a, b, middle = _dot(axis, right), _dot(axis, down), _dot(axis, centre)
        if flat and i == 2:
            near = -middle / eye[2]
            near_a, near_b = -a / eye[2], -(b + near * step[2]) / eye[2]
            a, b, middle = near_a, near_b, near
        elif flat:
            a, b = a + eye[i] * near_a, b + eye[i] * near_b + step[i] * near
            middle += eye[i] * near
        seen.forms[i, 0], seen.forms[i, 1], seen.forms[i, 2] = a, b, middle
        seen.eye_m[i], seen.step_m[i] = eye[i], step[i]
    seen.face = view.face


@subroutine
def _round_touches(face: Record, view: Record, tile: Record, seen: Record) -> bool:
    """Also bounds the face's nearness."""
    radius_m = face.half_m[0] + view.reach_m - face.reach_m
    gap_m, touches = view.distance_m - view.reach_m, True
    if face.kind == TUBE:
        x, y, dx, dy = view.eye_m[0], view.eye_m[1], seen.forms[0, 2], seen.forms[1, 2]
        out_m = math.sqrt(x * x + y * y)
        gap_m = max(gap_m, out_m - radius_m)
        allowed_m = radius_m * (math.sqrt(dx * dx + dy * dy) + tile.spread) + out_m * tile.spread
        touches = abs(x * dy - y * dx) <= allowed_m and x * dx + y * dy <= out_m * tile.spread
    seen.nearest = (1 + tile.spread) / max(gap_m, _EDGE_ON_M)
    return touches


@subroutine
def _drop_hidden(faces: Records, tile: Record, found: Records, cover: int, bin_: Record) -> None:
    """Keeps what may be in front of `cover`, a flat face that fills the tile."""
    found[-1] = found[cover]  # out of the way of the shuffle below
    wall: Record = found[-1]
    farthest = _range(tile, wall, 2, 0.0, wall, 2)[0]
    kept, bin_.mixed = bin_.start, False
    for i in range(bin_.start, bin_.stop):
        seen: Record = found[i]
        face: Record = faces[seen.face]
        if face.kind >= TUBE:
            shows, layered = seen.nearest > farthest, False
        else:
            tie = -1 - COPLANAR if i < cover else -1 + COPLANAR
            low, high = _range(tile, seen, 2, tie, wall, 2)
            shows, layered = high > 0, face.kind == PRINT and i > cover and low > 0
        if shows or i == cover:
            bin_.mixed |= not layered and i != cover
            found[kept] = seen
            kept += 1
    bin_.stop = kept


@subroutine
def _fill_bin(
    faces: Records, views: Records, tile: Record, turn: Vec3, found: Records, bin_: Record
) -> None:
    x, y, z = centre = _row(tile.basis, 2)
    down = (
        tile.basis[1, 0] + turn[1] * z - turn[2] * y,
        tile.basis[1, 1] + turn[2] * x - turn[0] * z,
        tile.basis[1, 2] + turn[0] * y - turn[1] * x,
    )
    cover, cover_nearness = -1, 0.0
    for i in range(len(views)):
        view: Record = views[i]
        along_m = _dot(_vector(view.centre_m, 1.0), centre)
        aside_m = view.reach_m + tile.spread * (along_m + view.reach_m)
        if along_m < -view.reach_m or view.distance_m**2 - along_m**2 > aside_m**2:
            continue
        face: Record = faces[view.face]
        seen: Record = found[bin_.stop]
        _sight(view, tile, down, face.kind < TUBE, seen)
        if face.kind >= TUBE:
            touches, fills = _round_touches(face, view, tile, seen), False
        else:
            touches, fills = _overlap(tile, seen, face.half_m[0], face.half_m[1])
        if fills and face.kind == DISC:
            inner_m = face.half_m[0] * math.sqrt(0.5)
            fills = _overlap(tile, seen, inner_m, inner_m)[1]
        if fills and seen.forms[2, 2] > cover_nearness * (1 - COPLANAR):
            cover, cover_nearness = bin_.stop, seen.forms[2, 2]
        bin_.stop += touches
    bin_.mixed = bin_.stop > bin_.start
    if cover >= 0:
        _drop_hidden(faces, tile, found, cover, bin_)


@kernel
def in_frame(faces: Records, bands: Records, walls: Array, chosen: NDArray[np.int64]) -> int:
    """Lists in `chosen` the faces that some band may see, and returns how many."""
    middle: Record = bands[len(bands) // 2]
    moved_m = turned = 0.0
    for row in range(len(bands)):
        band: Record = bands[row]
        shift_m2 = turn2 = 0.0
        for i in range(3):
            shift_m2 += (band.position_m[i] - middle.position_m[i]) ** 2
            for j in range(3):
                turn2 += (band.rotation[i, j] - middle.rotation[i, j]) ** 2
        # Doubled, for the rows of the outermost bands.
        moved_m, turned = max(moved_m, 2 * math.sqrt(shift_m2)), max(turned, 2 * math.sqrt(turn2))
    count = 0
    for i in range(len(faces)):
        face: Record = faces[i]
        centre = _centre_m(face, middle)
        reach_m = face.reach_m + moved_m + turned * math.sqrt(_dot(centre, centre))
        chosen[count] = i
        count += _within(walls, centre, reach_m)
    return count


@kernel
def fill_bins(
    faces: Records,
    chosen: NDArray[np.int64],
    bands: Records,
    row_s: float,
    tiles: Records,
    walls: Array,
    views: Records,
    found: Records,
    bins: Records,
) -> bool:
    """False if `found` is too short. `views` is working space, as long as `chosen`."""
    total = 0
    for row in range(len(bands)):
        band: Record = bands[row]
        step_m, turn = _vector(band.velocity_m_s, row_s), _vector(band.rate_rad_s, row_s)
        count, around = 0, walls[row]
        for i in chosen:
            view: Record = views[count]
            view.face = i
            count += _look(faces[i], band, around, step_m, turn, view)
        for column in range(tiles.shape[1]):
            if total + count >= len(found):
                return False
            bin_: Record = bins[row, column]
            bin_.start = bin_.stop = total
            _fill_bin(faces, views[:count], tiles[row, column], turn, found, bin_)
            total = bin_.stop
    return True
