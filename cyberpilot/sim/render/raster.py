"""Draws each tile from its sightings: first what is nearest, then its colour, then the prints.

A tile with a silhouette in it is sampled many times a pixel, and any other once. Prints are
filtered in closed form, so their edges owe nothing to the samples. The filter is a quadratic
B-spline, which stands for the pixel's area and part of the lens blur. A narrower one would pull
edges towards whole pixels: by 0.02 px for a tent, and more for a box.

Every loop over pixels is written to become SIMD: float32 only, no early exit, and all its arrays
in the one `WORK` record, where the compiler can see that they do not overlap. Texture reads, which
would prevent it, have loops of their own.
"""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy.typing import NDArray

from cyberpilot.sim.render.atlas import STRIP
from cyberpilot.sim.render.compiled import Floats, Record, Records, kernel, subroutine
from cyberpilot.sim.render.faces import BALL, COPLANAR, DISC, PRINT, TUBE
from cyberpilot.sim.render.tiles import PIXELS, RAY_UNIT_PX, SIDE

Quads = NDArray[np.uint32]
Real = Any  # a float32 inside a kernel

SAMPLES = 16
# In square pixels. A pixel's own area accounts for a third of it.
FILTER_VARIANCE = 1 / 4
_REACH_PX = f32(1.5)

# The middles of the filter's sixteenths, spread a little to keep its variance.
_OUT_PX = np.array((0.043, 0.129, 0.218, 0.312, 0.414, 0.534, 0.691, 0.95))
_SAMPLE_A = np.concatenate((-_OUT_PX[::-1], _OUT_PX)).astype(f32)
# Each sample has a row and a column to itself, paired so that slanted edges also pass them evenly.
_SAMPLE_B = _SAMPLE_A[[11, 1, 9, 3, 8, 15, 13, 5, 10, 2, 0, 7, 12, 6, 14, 4]]

# Fixed light from above. White paper facing it just stays under 255 at a brightness of 1.3.
_AMBIENT, _DIRECT = f32(0.7), f32(0.2)
_SUN = (0.36, 0.48, 0.8)
# Texture reads along a slanted pixel's footprint; beyond this slant the texture blurs.
_MAX_TAPS = 3
# Mip levels are blended only this near the change from one to the next, so most tiles read one.
_BLEND_LEVELS = f32(0.25)

_ZERO, _HALF, _ONE, _TINY = f32(0), f32(0.5), f32(1), f32(1e-12)
_FAR = f32(1e-6)  # the nearness of the horizon
_TIE = f32(1 - COPLANAR)
_SKY = -1
_COLUMNS = 12  # of a distant print, summed at a time

_PER_PIXEL = "a b x y near u v du dv level light alpha right down mix"
WORK = np.dtype(
    [(name, f32, PIXELS) for name in _PER_PIXEL.split()]
    + [(name, np.uint32, PIXELS) for name in ("index", "quad")]
    + [
        ("shares", f32, (_COLUMNS, PIXELS)),
        ("shade", f32, (3, PIXELS)),
        ("nearest", f32, (SAMPLES, PIXELS)),
        ("owner", i32, (SAMPLES, PIXELS)),
        ("colour", f32, (3, SAMPLES, PIXELS)),
        ("reached", np.uint8, _COLUMNS),
    ],
    align=True,
)


@subroutine
def _clamp(value: Real, low: Real, high: Real) -> Real:
    return min(max(value, low), high)


@subroutine
def _form(seen: Record, i: int) -> tuple[Real, Real, Real]:
    return seen.forms[i, 0], seen.forms[i, 1], seen.forms[i, 2]


@subroutine
def _halves(face: Record) -> tuple[Real, Real, Real]:
    return f32(face.half_m[0]), f32(face.half_m[1]), f32(face.half_m[2])


@subroutine
def _sunward(face: Record, i: int) -> Real:
    return f32(face.axes[i, 0] * _SUN[0] + face.axes[i, 1] * _SUN[1] + face.axes[i, 2] * _SUN[2])


@subroutine
def _evaluate(work: Record, seen: Record) -> None:
    """The three forms at each pixel's centre."""
    (xa, xb, x), (ya, yb, y), (na, nb, near) = _form(seen, 0), _form(seen, 1), _form(seen, 2)
    for p in range(PIXELS):
        a, b = work.a[p], work.b[p]
        work.x[p], work.y[p] = x + xa * a + xb * b, y + ya * a + yb * b
        work.near[p] = near + na * a + nb * b


@subroutine
def _to_sample(seen: Record, i: int, s: int, samples: int) -> Real:
    """How much form i differs between a pixel's centre and its sample s."""
    offset = seen.forms[i, 0] * _SAMPLE_A[s] + seen.forms[i, 1] * _SAMPLE_B[s]
    return offset if samples > 1 else _ZERO


@subroutine
def _claim_flat(work: Record, face: Record, seen: Record, owner: int, samples: int) -> None:
    half_x, half_y, _ = _halves(face)
    per_x, per_y, disc = _ONE / half_x, _ONE / half_y, face.kind == DISC
    for s in range(samples):
        dx, dy = _to_sample(seen, 0, s, samples), _to_sample(seen, 1, s, samples)
        dn = _to_sample(seen, 2, s, samples)
        for p in range(PIXELS):
            x, y, near = (work.x[p] + dx) * per_x, (work.y[p] + dy) * per_y, work.near[p] + dn
            out = x * x + y * y if disc else max(x * x, y * y)
            nearest, before = work.nearest[s, p], work.owner[s, p]
            wins = (out <= near * near * (_ONE + _FAR)) & (near > nearest * _TIE)
            work.nearest[s, p] = max(nearest, near if wins else _ZERO)
            work.owner[s, p] = max(before, i32(owner) if wins else i32(_SKY))


@subroutine
def _round_hit(eye: Any, ray: Any, radius: Real, ball: Real) -> tuple[Real, Real]:
    """The nearness of a ball or an endless tube, and a number that is negative on a miss."""
    x, y, z, dx, dy, dz = eye[0], eye[1], eye[2] * ball, ray[0], ray[1], ray[2] * ball
    # Cross products keep their precision where the usual discriminant cancels.
    cx, cy, cz = y * dz - z * dy, z * dx - x * dz, x * dy - y * dx
    square = radius * radius * (dx * dx + dy * dy + dz * dz) - (cx * cx + cy * cy + cz * cz)
    outside = max(x * x + y * y + z * z - radius * radius, _TINY)
    return (np.sqrt(max(square, _ZERO)) - (x * dx + y * dy + z * dz)) / outside, square


@subroutine
def _claim_round(work: Record, face: Record, seen: Record, owner: int, samples: int) -> None:
    radius, _, half_z = _halves(face)
    ball = _ONE if face.kind == BALL else _ZERO
    x, y, z = seen.eye_m[0], seen.eye_m[1], seen.eye_m[2]
    sx, sy, sz = seen.step_m[0], seen.step_m[1], seen.step_m[2]
    for s in range(samples):
        dx, dy = _to_sample(seen, 0, s, samples), _to_sample(seen, 1, s, samples)
        dz = _to_sample(seen, 2, s, samples)
        for p in range(PIXELS):
            eye = (x + sx * work.b[p], y + sy * work.b[p], z + sz * work.b[p])
            ray = (work.x[p] + dx, work.y[p] + dy, work.near[p] + dz)
            near, square = _round_hit(eye, ray, radius, ball)
            within = abs(eye[2] * near + ray[2]) <= (half_z + ball) * near
            nearest, before = work.nearest[s, p], work.owner[s, p]
            wins = (square > _ZERO) & within & (near > nearest)
            work.nearest[s, p] = max(nearest, near if wins else _ZERO)
            work.owner[s, p] = max(before, i32(owner) if wins else i32(_SKY))


@subroutine
def _map_flat(work: Record, face: Record, paint: Record, seen: Record) -> int:
    """Finds each pixel's texel and footprint, and returns how many reads the slant needs."""
    (xa, xb, xc), (ya, yb, yc), (na, nb, nc) = _form(seen, 0), _form(seen, 1), _form(seen, 2)
    half_x, half_y, _ = _halves(face)
    su, sv, u0, v0 = paint.scale[0], paint.scale[1], paint.offset[0], paint.offset[1]
    along_a = (su * (xa * nc - xc * na)) ** 2 + (sv * (ya * nc - yc * na)) ** 2
    along_b = (su * (xb * nc - xc * nb)) ** 2 + (sv * (yb * nc - yc * nb)) ** 2
    # There is nothing to gain from reads less than a texel apart.
    slant = math.sqrt(max(along_a, along_b) / max(min(along_a, along_b), nc**4, 1e-30))
    taps = int(min(max(slant + 0.4, 1.0), _MAX_TAPS))
    share = _ONE / f32(taps)
    for p in range(PIXELS):
        far = _ONE / max(work.near[p], _FAR)
        x, y = _clamp(work.x[p] * far, -half_x, half_x), _clamp(work.y[p] * far, -half_y, half_y)
        ua, va = su * far * (xa - x * na), sv * far * (ya - y * na)
        ub, vb = su * far * (xb - x * nb), sv * far * (yb - y * nb)
        size_a, size_b = ua * ua + va * va, ub * ub + vb * vb
        work.u[p], work.v[p] = u0 + su * x, v0 + sv * y
        work.du[p], work.dv[p] = (ua, va) if size_a > size_b else (ub, vb)
        work.level[p] = max(min(size_a, size_b), max(size_a, size_b) * share * share)
    return taps


@subroutine
def _atan2(y: Real, x: Real) -> Real:
    """Good to 0.002 rad, which only bends a texture a little, and unlike math.atan2 is SIMD."""
    t = min(abs(x), abs(y)) / max(abs(x), abs(y), _TINY)
    angle = t * (f32(math.pi / 4) + (_ONE - t) * (f32(0.2447) + f32(0.0663) * t))
    angle = f32(math.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = f32(math.pi) - angle if x < _ZERO else angle
    return -angle if y < _ZERO else angle


@subroutine
def _map_round(work: Record, face: Record, paint: Record, seen: Record) -> None:
    """Finds each pixel's light, texel and footprint."""
    radius, _, half_z = _halves(face)
    ball = _ONE if face.kind == BALL else _ZERO
    ex, ey, ez = seen.eye_m[0], seen.eye_m[1], seen.eye_m[2]
    sx, sy, sz = seen.step_m[0], seen.step_m[1], seen.step_m[2]
    sun_x, sun_y, sun_z = _sunward(face, 0), _sunward(face, 1), _sunward(face, 2)
    su, sv, u0, v0 = paint.scale[0], paint.scale[1], paint.offset[0], paint.offset[1]
    pixel = seen.forms[0, 0] ** 2 + seen.forms[1, 0] ** 2 + seen.forms[2, 0] ** 2
    texels = f32(pixel * abs(su * sv))
    for p in range(PIXELS):
        eye = (ex + sx * work.b[p], ey + sy * work.b[p], ez + sz * work.b[p])
        dx, dy, dz = ray = (work.x[p], work.y[p], work.near[p])
        far = _ONE / max(_round_hit(eye, ray, radius, ball)[0], _FAR)
        x, y, z = eye[0] + far * dx, eye[1] + far * dy, eye[2] + far * dz
        unit = _ONE / np.sqrt(x * x + y * y + ball * z * z + _TINY)
        work.light[p] = _AMBIENT + _DIRECT * unit * (x * sun_x + y * sun_y + ball * z * sun_z)
        facing = max(abs(unit * (x * dx + y * dy + ball * z * dz)), f32(0.1))
        latitude = _atan2(z, np.sqrt(x * x + y * y))
        work.u[p] = u0 + su * radius * _atan2(y, x)
        work.v[p] = v0 + sv * (radius * latitude if ball else _clamp(z, -half_z, half_z))
        work.du[p] = work.dv[p] = _ZERO
        work.level[p] = texels * far * far / (facing * np.sqrt(facing))


@subroutine
def _address(u: Real, v: Real, level: Any, side: Real, span: Any) -> tuple[Any, Real, Real]:
    """A texel's place in the mip-map, and how far past its centre (u, v) lies."""
    shrink = i32(i32(127 - level) << 23).view(f32)  # two to the power of minus `level`
    x, y = max(u * shrink - _HALF, _ZERO), max(v * shrink - _HALF, _ZERO)
    left, top, wide = np.floor(x), np.floor(y), i32(side * shrink)
    row, column = i32(i32(top) & i32(wide - 1)), i32(i32(left) & i32(wide - 1))
    first = i32(span - i32(span >> i32(level + level & 31)))
    place = (row & -STRIP) * wide + column * STRIP + (row & STRIP - 1)
    return np.uint32(first + place), x - left, y - top


@subroutine
def _fetch(work: Record, texels: Quads) -> None:
    for p in range(PIXELS):
        work.quad[p] = texels[work.index[p]]


@subroutine
def _blend(work: Record, p: int) -> Real:
    quad, right, down = work.quad[p], work.right[p], work.down[p]
    a, b = f32(i32(quad & 255)), f32(i32(quad >> 8 & 255))
    c, d = f32(i32(quad >> 16 & 255)), f32(i32(quad >> 24 & 255))
    upper, lower = a + right * (b - a), c + right * (d - c)
    return upper + down * (lower - upper)


@subroutine
def _choose_levels(work: Record, top: Real) -> int:
    """Turns `level` from a squared footprint into a mip level, with the next one's share in `mix`.

    Returns how many levels the tile must read.
    """
    blended = _ZERO
    for p in range(PIXELS):
        # A float's bits are close to its logarithm.
        bits = f32(work.level[p]).view(i32)
        level = _clamp(f32(bits) * f32(2.0**-24) - f32(63.5), _ZERO, top)
        whole = np.floor(level + _HALF - _HALF * _BLEND_LEVELS)
        work.level[p] = whole
        work.mix[p] = max((level - whole - _HALF) / _BLEND_LEVELS + _HALF, _ZERO)
        blended += work.mix[p]
    return 2 if blended > 0 else 1


@subroutine
def _read_texture(work: Record, paint: Record, quads: Quads, channels: int, taps: int) -> None:
    """Adds to `shade` bilinear reads, spread along each footprint."""
    side, span, top = f32(max(paint.width, paint.height)), paint.span, f32(paint.top_level)
    share = _ONE / f32(taps)
    for coarser in range(_choose_levels(work, top)):
        for tap in range(taps):
            along = (f32(tap) + _HALF) * share - _HALF
            for p in range(PIXELS):
                u, v = work.u[p] + along * work.du[p], work.v[p] + along * work.dv[p]
                level = i32(min(work.level[p] + f32(coarser), top))
                work.index[p], work.right[p], work.down[p] = _address(u, v, level, side, span)
            for c in range(channels):
                _fetch(work, quads[c, paint.start :])
                for p in range(PIXELS):
                    weight = share * (work.mix[p] if coarser else _ONE - work.mix[p])
                    work.shade[c, p] += weight * work.light[p] * _blend(work, p)


@subroutine
def _shade(
    work: Record, face: Record, paint: Record, seen: Record, quads: Quads, channels: int
) -> None:
    taps = 1
    if face.kind >= TUBE:
        _map_round(work, face, paint, seen)
    else:
        light = _AMBIENT + _DIRECT * _sunward(face, 2)
        for p in range(PIXELS):
            work.light[p] = light
        if paint.start >= 0:
            taps = _map_flat(work, face, paint, seen)
    for c in range(channels):
        colour = paint.colour[c]
        for p in range(PIXELS):
            work.shade[c, p] = colour * work.light[p]
    if paint.start >= 0:
        _read_texture(work, paint, quads, channels, taps)


@subroutine
def _past(form: Real, near: Real, line_m: Real, slopes: Any) -> Real:
    """The share of a pixel's filter that is past the line where a face's x or y is `line_m`."""
    a, b = slopes[0] - line_m * slopes[2], slopes[1] - line_m * slopes[3]
    distance_px = (form - line_m * near) / np.sqrt(a * a + b * b + f32(1e-30))
    outer, inner = max(_REACH_PX - abs(distance_px), _ZERO), max(_HALF - abs(distance_px), _ZERO)
    tail = outer * outer * outer * f32(1 / 6) - inner * inner * inner * _HALF
    return tail if distance_px < _ZERO else _ONE - tail


@subroutine
def _cell_pair(form: Real, near: Real, half_m: Real, cells: Real, slopes: Any) -> Any:
    """Where a pixel falls along one axis of a print.

    Returns the cell before the nearest line, the next cell's share, the whole print's share, and
    whether the filter reaches more than those two cells.
    """
    cell_m, far = (half_m + half_m) / cells, _ONE / max(near, _FAR)
    line = _clamp(np.floor((form * far + half_m) / cell_m + _HALF), _ONE, max(cells - _ONE, _ONE))
    line_m = line * cell_m - half_m
    inside = _past(form, near, -half_m, slopes) - _past(form, near, half_m, slopes)
    a, b = slopes[0] - line_m * slopes[2], slopes[1] - line_m * slopes[3]
    room = cell_m * near * (_HALF / _REACH_PX)
    small = a * a + b * b > room * room
    return line - _ONE, _past(form, near, line_m, slopes), max(inside, _ZERO), small


@subroutine
def _between(work: Record, seen: Record, axis: int, low_m: Real, high_m: Real) -> bool:
    """Puts in `mix` each pixel's share between two lines of x or y; false if there is none."""
    slopes = (seen.forms[axis, 0], seen.forms[axis, 1], seen.forms[2, 0], seen.forms[2, 1])
    total = _ZERO
    for p in range(PIXELS):
        form, near = work.y[p] if axis else work.x[p], work.near[p]
        share = _past(form, near, low_m, slopes) - _past(form, near, high_m, slopes)
        work.mix[p] = share if work.alpha[p] > _ZERO else _ZERO
        total += work.mix[p]
    return bool(total > 0)


@subroutine
def _sum_cells(
    work: Record, face: Record, paint: Record, seen: Record, quads: Quads, channels: int
) -> None:
    """Shades a print whose cells are too small for the filter to fit in two."""
    half_x, half_y, _ = _halves(face)
    wide_m, high_m = (half_x + half_x) / f32(paint.width), (half_y + half_y) / f32(paint.height)
    for c in range(channels):
        for p in range(PIXELS):
            work.shade[c, p] = _ZERO
    for first in range(0, paint.width, _COLUMNS):
        columns = min(_COLUMNS, paint.width - first)
        for k in range(columns):
            left_m = f32(first + k) * wide_m - half_x
            work.reached[k] = _between(work, seen, 0, left_m, left_m + wide_m)
            for p in range(PIXELS):
                work.shares[k, p] = work.mix[p]
        for row in range(paint.height):
            top_m = half_y - f32(row) * high_m
            if not _between(work, seen, 1, top_m - high_m, top_m):
                continue
            for k in range(columns):
                for c in range(channels if work.reached[k] else 0):
                    cell = f32(quads[c, paint.start + row * paint.width + first + k] & 255)
                    for p in range(PIXELS):
                        work.shade[c, p] += cell * work.shares[k, p] * work.mix[p]


@subroutine
def _shade_print(
    work: Record, face: Record, paint: Record, seen: Record, quads: Quads, channels: int
) -> None:
    """Finds each pixel's `alpha`, and its unlit `shade` already multiplied by that."""
    (xa, xb, _), (ya, yb, _), (na, nb, _) = _form(seen, 0), _form(seen, 1), _form(seen, 2)
    half_x, half_y, _ = _halves(face)
    columns, rows = f32(paint.width), f32(paint.height)
    x_slopes, y_slopes = (xa, xb, na, nb), (-ya, -yb, na, nb)
    distant = _ZERO
    for p in range(PIXELS):
        near = work.near[p]
        column, work.right[p], in_x, thin = _cell_pair(work.x[p], near, half_x, columns, x_slopes)
        row, work.down[p], in_y, low = _cell_pair(-work.y[p], near, half_y, rows, y_slopes)
        work.index[p], work.alpha[p] = i32(row * columns + column), in_x * in_y
        distant += in_x * in_y if thin | low else _ZERO
    if distant > 0:
        _sum_cells(work, face, paint, seen, quads, channels)
        return
    for c in range(channels):
        _fetch(work, quads[c, paint.start :])
        for p in range(PIXELS):
            work.shade[c, p] = work.alpha[p] * _blend(work, p)


@subroutine
def _lay_print(work: Record, face: Record, seen: Record, channels: int, samples: int) -> None:
    light = _AMBIENT + _DIRECT * _sunward(face, 2)
    for s in range(samples):
        dn = _to_sample(seen, 2, s, samples)
        for p in range(PIXELS):
            near, nearest = work.near[p] + dn, work.nearest[s, p]
            work.mix[p] = _ONE if near > nearest * _TIE else _ZERO
            work.nearest[s, p] = max(nearest, near if work.alpha[p] > _HALF else _ZERO)
        for c in range(channels):
            for p in range(PIXELS):
                change = light * work.shade[c, p] - work.alpha[p] * work.colour[c, s, p]
                work.colour[c, s, p] += work.mix[p] * change


@subroutine
def _owns_any(work: Record, owner: int, samples: int) -> bool:
    count = i32(0)
    for s in range(samples):
        for p in range(PIXELS):
            count = i32(count + (work.owner[s, p] == i32(owner)))
        if count:
            return True
    return False


@subroutine
def _claim_all(work: Record, faces: Records, found: Records, samples: int, prints: bool) -> None:
    """Finds the nearest sighting at every sample."""
    for s in range(samples):
        for p in range(PIXELS):
            work.nearest[s, p], work.owner[s, p] = _ZERO, _SKY
    for i in range(len(found)):
        seen: Record = found[i]
        face: Record = faces[seen.face]
        if prints or face.kind != PRINT:
            _evaluate(work, seen)
            if face.kind >= TUBE:
                _claim_round(work, face, seen, i, samples)
            else:
                _claim_flat(work, face, seen, i, samples)


@subroutine
def _colour_all(
    work: Record, faces: Records, atlas: Any, found: Records, sky: Floats, samples: int
) -> None:
    (paints, quads), channels = atlas, len(sky)
    for c in range(channels):
        colour = sky[c]
        for s in range(samples):
            for p in range(PIXELS):
                work.colour[c, s, p] = colour
    for i in range(len(found)):
        seen: Record = found[i]
        face: Record = faces[seen.face]
        if face.kind == PRINT:
            _evaluate(work, seen)
            _shade_print(work, face, paints[seen.face], seen, quads, channels)
            _lay_print(work, face, seen, channels, samples)
        elif _owns_any(work, i, samples):
            _evaluate(work, seen)
            _shade(work, face, paints[seen.face], seen, quads, channels)
            for c in range(channels):
                for s in range(samples):
                    for p in range(PIXELS):
                        mine = _ONE if work.owner[s, p] == i32(i) else _ZERO
                        work.colour[c, s, p] += mine * (work.shade[c, p] - work.colour[c, s, p])


@subroutine
def _store(values: Floats, scale: Real, image: Floats, band: int, column: int) -> None:
    for y in range(SIDE):
        line = image[band * SIDE + y, column * SIDE :]
        part = values[y * SIDE :]
        # A length known in advance would be unrolled, and then never become SIMD.
        for x in range(min(SIDE, len(line))):
            line[x] = scale * part[x]


@kernel
def draw(
    faces: Records,
    atlas: Any,
    sky: Floats,
    rays: Records,
    bins: Records,
    found: Records,
    works: Records,
    planes: Floats,
    nearness: Floats,
) -> None:
    """Fills a plane for each channel of `sky`, and each tile's mean `nearness`, sky apart.

    With no channels, the one plane gets the nearness at each pixel's centre.
    """
    work: Record = works[0]
    channels = len(sky)
    for band in range(bins.shape[0]):
        for column in range(bins.shape[1]):
            bin_: Record = bins[band, column]
            tile: Record = rays[band, column]
            for p in range(PIXELS):
                work.a[p] = f32(tile.a[p]) * f32(RAY_UNIT_PX)
                work.b[p] = f32(tile.b[p]) * f32(RAY_UNIT_PX)
            samples = SAMPLES if bin_.mixed and channels else 1
            seen = found[bin_.start : bin_.stop]
            _claim_all(work, faces, seen, samples, channels == 0)
            if channels == 0:
                _store(work.nearest[0], _ONE, planes[0], band, column)
                continue
            _colour_all(work, faces, atlas, seen, sky, samples)
            for c in range(channels):
                for p in range(PIXELS):
                    work.mix[p] = work.colour[c, 0, p]
                for s in range(1, samples):
                    for p in range(PIXELS):
                        work.mix[p] += work.colour[c, s, p]
                _store(work.mix, _ONE / f32(samples), planes[c], band, column)
            total = solid = _ZERO
            for p in range(PIXELS):
                total += work.nearest[0, p]
                solid += _ONE if work.nearest[0, p] > _ZERO else _ZERO
            nearness[band, column] = total / max(solid, _ONE)
