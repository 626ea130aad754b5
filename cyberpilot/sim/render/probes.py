"""Single questions about a scene: how far along a ray, and how far to the nearest surface."""

import math

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim.render.compiled import Record, Records, kernel, subroutine
from cyberpilot.sim.render.faces import BALL, DISC, TUBE

NOTHING_M = 1e30


@subroutine
def _along_axes(item: Record, x: float, y: float, z: float) -> Vec3:
    return (
        item.axes[0, 0] * x + item.axes[0, 1] * y + item.axes[0, 2] * z,
        item.axes[1, 0] * x + item.axes[1, 1] * y + item.axes[1, 2] * z,
        item.axes[2, 0] * x + item.axes[2, 1] * y + item.axes[2, 2] * z,
    )


@subroutine
def _local(item: Record, point_m: Vec3) -> Vec3:
    x, y, z = point_m
    return _along_axes(item, x - item.centre_m[0], y - item.centre_m[1], z - item.centre_m[2])


@subroutine
def _hit_m(face: Record, origin_m: Vec3, direction: Vec3) -> float:
    ox, oy, oz = _local(face, origin_m)
    dx, dy, dz = _along_axes(face, direction[0], direction[1], direction[2])
    half = face.half_m
    if face.kind < TUBE:
        if oz < 0 or dz > -1e-12:
            return NOTHING_M
        t = -oz / dz
        x, y = abs(ox + t * dx) / half[0], abs(oy + t * dy) / half[1]
        return t if (math.hypot(x, y) if face.kind == DISC else max(x, y)) <= 1 else NOTHING_M
    ball = 1.0 if face.kind == BALL else 0.0
    closing = -(ox * dx + oy * dy + ball * oz * dz)
    outside = ox * ox + oy * oy + ball * oz * oz - half[0] * half[0]
    square = closing * closing - (dx * dx + dy * dy + ball * dz * dz) * outside
    if outside < 0 or closing <= 0 or square < 0:
        return NOTHING_M
    t = outside / (closing + math.sqrt(square))
    return t if ball or abs(oz + t * dz) <= half[2] else NOTHING_M


@kernel
def first_hit_m(faces: Records, origin_m: Vec3, direction: Vec3) -> float:
    nearest_m = NOTHING_M
    for i in range(len(faces)):
        nearest_m = min(nearest_m, _hit_m(faces[i], origin_m, direction))
    return nearest_m


@subroutine
def _top_m(solid: Record) -> float:
    half = solid.half_m
    x, y, z = _along_axes(solid, 0.0, 0.0, 1.0)
    if solid.kind == BALL:
        rise_m = half[0]
    elif solid.kind == TUBE:
        rise_m = half[0] * math.hypot(x, y) + half[2] * abs(z)
    else:
        rise_m = half[0] * abs(x) + half[1] * abs(y) + half[2] * abs(z)
    return float(solid.centre_m[2] + rise_m)


@subroutine
def _gap_m(solid: Record, point_m: Vec3) -> float:
    x, y, z = _local(solid, point_m)
    half = solid.half_m
    if solid.kind == BALL:
        x, y, z = math.sqrt(x * x + y * y + z * z), 0.0, 0.0
    elif solid.kind == TUBE:
        x, y = math.hypot(x, y), 0.0
    x, y, z = max(abs(x) - half[0], 0.0), max(abs(y) - half[1], 0.0), max(abs(z) - half[2], 0.0)
    return math.sqrt(x * x + y * y + z * z)


@kernel
def nearest_m(solids: Records, counts: NDArray[np.bool_], point_m: Vec3, above_m: float) -> float:
    """`solids` holds whole shapes, as blocks, capped tubes and balls."""
    gap_m = NOTHING_M
    for i in range(len(solids)):
        if counts[i] and _top_m(solids[i]) > above_m:
            gap_m = min(gap_m, _gap_m(solids[i], point_m))
    return gap_m
