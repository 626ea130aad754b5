"""Draws each tile from its sightings: first what is nearest, then its colour, then the prints.

A tile with a silhouette in it is sampled many times a pixel, and any other once. Prints are
filtered in closed form, so their edges owe nothing to the samples. The filter is a tent, one pixel
each way, which unlike a box leaves edges no liking for whole pixels.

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

from cyberpilot.sim.render.compiled import Floats, Record, Records, kernel, subroutine
from cyberpilot.sim.render.faces import BALL, COPLANAR, DISC, PRINT, TUBE
from cyberpilot.sim.render.tiles import PIXELS, SIDE

Quads = NDArray[np.uint32]
Real = Any  # a float32 inside a kernel

SAMPLES = 16
# Of the tent filter, in square pixels. A pixel's own area accounts for half.
FILTER_VARIANCE = 1 / 6

_SHARES = (np.arange(SAMPLES) + 0.5) / SAMPLES
_TENT = np.sign(_SHARES - 0.5) * (1 - np.sqrt(1 - np.abs(2 * _SHARES - 1)))
# Each sample has a row and a column to itself, and its opposite is a sample too.
_SAMPLE_A = _TENT.astype(f32)
_SAMPLE_B = _SAMPLE_A[[6, 11, 2, 14, 8, 0, 12, 5, 10, 3, 15, 7, 1, 13, 4, 9]]

# Fixed light from above. White paper facing it just stays under 255 at a brightness of 1.3.
_AMBIENT, _DIRECT = f32(0.7), f32(0.2)
_SUN = (0.36, 0.48, 0.8)
# Texture reads along a slanted pixel's footprint; beyond this slant the texture blurs.
_MAX_TAPS = 4
# A mip level with texels this share of a footprint, read bilinearly, is as wide as the tent.
_TEXEL_SHARE = f32(0.8)

_ZERO, _HALF, _ONE, _TINY = f32(0), f32(0.5), f32(1), f32(1e-12)
_FAR = f32(1e-6)  # the nearness of the horizon
_TIE = f32(1 - COPLANAR)
_SKY = -1

_PER_PIXEL = "a b x y near u v du dv level light alpha fu0 fv0 fu1 fv1 mix"
WORK = np.dtype(
    [(name, f32, PIXELS) for name in _PER_PIXEL.split()]
    + [(name, np.uint32, PIXELS) for name in ("index0", "index1", "quad0", "quad1")]
    + [
        ("shade", f32, (3, PIXELS)),
        ("nearest", f32, (SAMPLES, PIXELS)),
        ("owner", i32, (SAMPLES, PIXELS)),
        ("colour", f32, (3, SAMPLES, PIXELS)),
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
def _address(u: Real, v: Real, level: Any, layout: Any) -> tuple[Any, Real, Real]:
    """A texel's place in the mip-map, and how far past its centre (u, v) lies."""
    width, height, span = layout
    shrink = i32(i32(127 - level) << 23).view(f32)
    x, y = max(u * shrink - _HALF, _ZERO), max(v * shrink - _HALF, _ZERO)
    left, top = np.floor(x), np.floor(y)
    wide, high = i32(width * shrink), i32(height * shrink)
    row, column = i32(i32(top) & i32(high - 1)), i32(i32(left) & i32(wide - 1))
    first = i32(span - i32(span >> i32(level + level & 31)))
    return np.uint32(first + row * wide + column), x - left, y - top


@subroutine
def _blend(quad: Any, right: Real, down: Real) -> Real:
    a, b = f32(i32(quad & 255)), f32(i32(quad >> 8 & 255))
    c, d = f32(i32(quad >> 16 & 255)), f32(i32(quad >> 24 & 255))
    upper, lower = a + right * (b - a), c + right * (d - c)
    return upper + down * (lower - upper)


@subroutine
def _read_texture(work: Record, paint: Record, quads: Quads, channels: int, taps: int) -> None:
    """Trilinear reads, spread along each footprint. `level` arrives as its squared size."""
    layout, top = (f32(paint.width), f32(paint.height), paint.span), paint.top_level
    share = _ONE / f32(taps)
    for tap in range(taps):
        along = (f32(tap) + _HALF) * share - _HALF
        for p in range(PIXELS):
            # A float's bits are close to its logarithm.
            bits = f32(work.level[p] * (_TEXEL_SHARE * _TEXEL_SHARE)).view(i32)
            level = _clamp(f32(bits) * f32(2.0**-24) - f32(63.5), _ZERO, f32(top))
            fine = i32(level)
            u, v = work.u[p] + along * work.du[p], work.v[p] + along * work.dv[p]
            work.index0[p], work.fu0[p], work.fv0[p] = _address(u, v, fine, layout)
            coarse = min(i32(fine + 1), top)
            work.index1[p], work.fu1[p], work.fv1[p] = _address(u, v, coarse, layout)
            work.mix[p] = level - f32(fine)
        for c in range(channels):
            texels = quads[c, paint.start :]
            for p in range(PIXELS):
                work.quad0[p], work.quad1[p] = texels[work.index0[p]], texels[work.index1[p]]
            for p in range(PIXELS):
                sharp = _blend(work.quad0[p], work.fu0[p], work.fv0[p])
                soft = _blend(work.quad1[p], work.fu1[p], work.fv1[p])
                work.shade[c, p] += (sharp + work.mix[p] * (soft - sharp)) * share * work.light[p]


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
    distance_px = _clamp((form - line_m * near) / np.sqrt(a * a + b * b + f32(1e-30)), -_ONE, _ONE)
    return _HALF + distance_px * (_ONE - _HALF * abs(distance_px))


@subroutine
def _cell_pair(form: Real, near: Real, half_m: Real, cells: Real, slopes: Any) -> Any:
    """Along one axis of a print: the cell before the nearest line, the next cell's share,
    the whole print's share, and whether the filter reaches more than those two cells."""
    cell_m, far = (half_m + half_m) / cells, _ONE / max(near, _FAR)
    line = _clamp(np.floor((form * far + half_m) / cell_m + _HALF), _ONE, max(cells - _ONE, _ONE))
    line_m = line * cell_m - half_m
    inside = _past(form, near, -half_m, slopes) - _past(form, near, half_m, slopes)
    a, b = slopes[0] - line_m * slopes[2], slopes[1] - line_m * slopes[3]
    small = a * a + b * b > (_HALF * cell_m * near) * (_HALF * cell_m * near)
    return line - _ONE, _past(form, near, line_m, slopes), max(inside, _ZERO), small


@subroutine
def _cell_span(form: Real, near: Real, half_m: Real, cells: Real, slopes: Any) -> tuple[int, int]:
    """The cells that a pixel's filter may reach."""
    at_m, cell_m = form / max(near, _FAR), (half_m + half_m) / cells
    a, b = slopes[0] - at_m * slopes[2], slopes[1] - at_m * slopes[3]
    reach_m = np.sqrt(a * a + b * b) / max(near - abs(slopes[2]) - abs(slopes[3]), _FAR)
    first = _clamp((at_m + half_m - reach_m) / cell_m, _ZERO, cells - _ONE)
    last = _clamp((at_m + half_m + reach_m) / cell_m, _ZERO, cells - _ONE)
    return int(first), int(last) + 1


@subroutine
def _sum_cells(x: Real, y: Real, near: Real, across: Any, down: Any, texels: Quads) -> Real:
    """A pixel of a distant print, from every cell under its filter."""
    (half_x, columns, x_slopes), (half_y, rows, y_slopes) = across, down
    left, right = _cell_span(x, near, half_x, columns, x_slopes)
    top, bottom = _cell_span(y, near, half_y, rows, y_slopes)
    wide_m, high_m = (half_x + half_x) / columns, (half_y + half_y) / rows
    total = _ZERO
    # Summing by parts: each line between cells adds its step in colour times the share past it.
    for row in range(top, bottom):
        value = before = _ZERO
        for column in range(left, right + 1):
            cell = f32(texels[row * int(columns) + column] & 255) if column < right else _ZERO
            if cell != before:
                value += (cell - before) * _past(x, near, f32(column) * wide_m - half_x, x_slopes)
            before = cell
        upper_m = f32(row) * high_m - half_y
        share = _past(y, near, upper_m, y_slopes) - _past(y, near, upper_m + high_m, y_slopes)
        total += value * share
    return total


@subroutine
def _shade_print(
    work: Record, face: Record, paint: Record, seen: Record, quads: Quads, channels: int
) -> None:
    """Finds each pixel's `alpha`, and its `shade` already multiplied by that."""
    (xa, xb, _), (ya, yb, _), (na, nb, _) = _form(seen, 0), _form(seen, 1), _form(seen, 2)
    half_x, half_y, _ = _halves(face)
    columns, rows = f32(paint.width), f32(paint.height)
    x_slopes, y_slopes = (xa, xb, na, nb), (-ya, -yb, na, nb)
    light, distant = _AMBIENT + _DIRECT * _sunward(face, 2), _ZERO
    for p in range(PIXELS):
        near = work.near[p]
        column, work.fu0[p], in_x, thin = _cell_pair(work.x[p], near, half_x, columns, x_slopes)
        row, work.fv0[p], in_y, low = _cell_pair(-work.y[p], near, half_y, rows, y_slopes)
        work.index0[p], work.alpha[p] = i32(row * columns + column), in_x * in_y
        work.mix[p] = in_x * in_y if thin | low else _ZERO
        distant += work.mix[p]
    for c in range(channels):
        texels = quads[c, paint.start :]
        for p in range(PIXELS):
            work.quad0[p] = texels[work.index0[p]]
        for p in range(PIXELS):
            cell = _blend(work.quad0[p], work.fu0[p], work.fv0[p])
            work.shade[c, p] = light * work.alpha[p] * cell
        for p in range(PIXELS if distant > 0 else 0):
            if work.mix[p] > 0:
                across, down = (half_x, columns, x_slopes), (half_y, rows, y_slopes)
                cell = _sum_cells(work.x[p], -work.y[p], work.near[p], across, down, texels)
                work.shade[c, p] = light * cell


@subroutine
def _lay_print(work: Record, seen: Record, channels: int, samples: int) -> None:
    for s in range(samples):
        dn = _to_sample(seen, 2, s, samples)
        for p in range(PIXELS):
            near, nearest = work.near[p] + dn, work.nearest[s, p]
            work.mix[p] = _ONE if near > nearest * _TIE else _ZERO
            work.nearest[s, p] = max(nearest, near if work.alpha[p] > _HALF else _ZERO)
        for c in range(channels):
            for p in range(PIXELS):
                under = work.colour[c, s, p]
                work.colour[c, s, p] += work.mix[p] * (work.shade[c, p] - work.alpha[p] * under)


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
            _lay_print(work, seen, channels, samples)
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
        for x in range(SIDE):
            line[x] = scale * values[y * SIDE + x]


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
    """Fills a plane for each channel of `sky`, and the mean `nearness` of each tile.

    With no channels, the one plane gets the nearness at each pixel's centre.
    """
    work: Record = works[0]
    channels = len(sky)
    for band in range(bins.shape[0]):
        for column in range(bins.shape[1]):
            bin_: Record = bins[band, column]
            tile: Record = rays[band, column]
            for p in range(PIXELS):
                work.a[p], work.b[p] = tile.a[p], tile.b[p]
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
            total = _ZERO
            for p in range(PIXELS):
                total += work.nearest[0, p]
            nearness[band, column] = total / PIXELS
