"""Marks the cells where a depth picture's rays end, and those that they pass through."""

import math

import cv2
import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry import rotations
from cyberpilot.geometry.depth_camera import DepthCamera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping import depth_filter
from cyberpilot.mapping.cells import BLOCKED, FAINT_MISS, HIT_EVIDENCE, MISS, SPARED, Bounds, Bytes
from cyberpilot.mapping.depth_filter import Floats

_SHARP_CELLS = 0.25  # a hit with this σ or less counts in full
_VAGUE_CELLS = 0.6  # one with more is not placed at all
_LEAST_SUPPORT = 3  # fewer pixels that agree are a speckle
_THIN_SUPPORT = 12  # about what a thin thing gets. Where that is too vague, nothing is erased
_SHORT_SIGMAS = 3.0  # a ray with no placed hit stops this far short
# The floor seems to rise this much, through errors of height, and of tilt (1.1°).
_FLOOR_M, _FLOOR_PER_M = 0.05, 0.02
_BLANK_PX = 7  # a hole this wide is no dropout
_TOO_NEAR = 1.3  # with a reading within this times the least range, a blank may be nearer still


def mark(
    depth_m: Floats,
    camera: DepthCamera,
    world_from_camera: Pose,
    grid: Grid,
    flags: Bytes,
    marks: Bytes,
    turn: int,
) -> Bounds:
    """Returns the box that holds every mark. `turn` counts frames, to vary the rays traced."""
    lens, cell_m = camera.lens, float(grid.cell_m)
    inverse, support = depth_filter.smooth(depth_m, camera)
    # Places are in cells. Pixel (u, v) at a depth of d metres is at eye + d * basis @ (u, v, 1).
    eye = (np.array(world_from_camera.position_m, dtype=float) - grid.origin_m) / cell_m
    basis = rotations.to_matrix(world_from_camera.rotation) @ np.linalg.inv(lens.matrix) / cell_m
    far_m, noise = float(camera.farthest_m), float(camera.noise_per_m)
    clear_m = _mark_ends(inverse, support, eye, basis, far_m, noise, cell_m, marks)

    # Neighbouring rays cross the same cells, so only enough are traced to be a cell apart.
    sure_m = math.sqrt(_VAGUE_CELLS * cell_m * math.sqrt(_THIN_SUPPORT) / max(noise, 1e-9))
    stride = max(1, int(cell_m * min(lens.fx, lens.fy) / min(sure_m, far_m)))
    first = (turn % stride, turn // stride % stride)
    blank = _far_blanks(depth_m, camera)
    clear_m[blank] = far_m
    near_m = _TOO_NEAR * camera.nearest_m + cell_m
    _mark_passes(clear_m, blank, first, stride, eye, basis, near_m, sure_m, flags, marks)

    corners = np.array([(u, v, 1.0) for u in (0, lens.width) for v in (0, lens.height)])
    hull = np.vstack((eye, eye + far_m * corners @ basis.T))
    box = np.clip((hull.min(axis=0) - 1, hull.max(axis=0) + 2), 0, grid.shape)
    return np.asarray(box, dtype=np.int64)


def _far_blanks(depth_m: Floats, camera: DepthCamera) -> NDArray[np.bool_]:
    """The holes that can only mean that nothing is in range."""
    if not camera.blank_is_far or (depth_m < _TOO_NEAR * camera.nearest_m).any():
        return np.zeros(depth_m.shape, dtype=bool)
    holes = np.isnan(depth_m).astype(np.uint8)
    return np.asarray(cv2.erode(holes, np.ones((_BLANK_PX, _BLANK_PX), np.uint8)), dtype=bool)


@njit(cache=True, nogil=True)
def _ray(basis: Array, u: int, v: int) -> Vec3:
    return (
        basis[0, 0] * u + basis[0, 1] * v + basis[0, 2],
        basis[1, 0] * u + basis[1, 1] * v + basis[1, 2],
        basis[2, 0] * u + basis[2, 1] * v + basis[2, 2],
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _mark_ends(
    inverse: Floats,
    support: Floats,
    eye: Array,
    basis: Array,
    far_m: float,
    noise_per_m: float,
    cell_m: float,
    marks: Bytes,
) -> Floats:
    """Returns the depth to which each ray is clear."""
    nx, ny, nz = marks.shape
    clear_m = np.zeros_like(inverse)
    for v in range(inverse.shape[0]):
        for u in range(inverse.shape[1]):
            if support[v, u] < _LEAST_SUPPORT:
                continue
            sigma_per_m = noise_per_m / math.sqrt(support[v, u])
            clear_m[v, u] = min(1 / (inverse[v, u] + _SHORT_SIGMAS * sigma_per_m), far_m)
            if inverse[v, u] * far_m < 1:
                continue
            depth_m = 1.0 / inverse[v, u]
            sigma_cells = sigma_per_m * depth_m * depth_m / cell_m
            dx, dy, dz = _ray(basis, u, v)
            x, y, z = eye[0] + depth_m * dx, eye[1] + depth_m * dy, eye[2] + depth_m * dz
            placed = sigma_cells <= _VAGUE_CELLS
            if placed:  # right up to the hit, or noise could only ever add to a wall
                clear_m[v, u] = depth_m
            if not (0 <= x < nx and 0 <= y < ny and 0 <= z < nz):
                continue
            if z * cell_m < _FLOOR_M + _FLOOR_PER_M * depth_m:
                continue
            weight = min(1.0, _SHARP_CELLS / max(sigma_cells, 1e-9)) if placed else 0.0
            cell = (int(x), int(y), int(z))
            marks[cell] = max(marks[cell], SPARED + int(HIT_EVIDENCE * weight))
    return clear_m


@njit(cache=True, nogil=True, error_model="numpy")
def _inside(
    start: float, step: float, count: int, enter: float, leave: float
) -> tuple[float, float]:
    """Narrows a ray's stretch to where it is between 0 and `count`, by a safe hair."""
    low, high = 1e-4, count - 1e-4
    if abs(step) < 1e-12:
        return (enter, leave) if low <= start <= high else (enter, -1.0)
    one, other = (low - start) / step, (high - start) / step
    return max(enter, min(one, other)), min(leave, max(one, other))


@njit(cache=True, nogil=True, error_model="numpy")
def _mark_passes(
    clear_m: Floats,
    blank: NDArray[np.bool_],
    first: tuple[int, int],
    stride: int,
    eye: Array,
    basis: Array,
    near_m: float,
    sure_m: float,
    flags: Bytes,
    marks: Bytes,
) -> None:
    """Each step is one cell along the ray's main axis."""
    nx, ny, nz = marks.shape
    x, y, z = eye[0], eye[1], eye[2]
    for v in range(first[1], clear_m.shape[0], stride):
        for u in range(first[0], clear_m.shape[1], stride):
            dx, dy, dz = _ray(basis, u, v)
            at_m, end_m = _inside(x, dx, nx, 0.0, np.float64(clear_m[v, u]))
            at_m, end_m = _inside(y, dy, ny, at_m, end_m)
            at_m, end_m = _inside(z, dz, nz, at_m, end_m)
            step_m = 1 / max(abs(dx), abs(dy), abs(dz))
            blind_m = near_m if blank[v, u] else 0.0
            while at_m < end_m:
                cell = (
                    np.uint32(x + at_m * dx),
                    np.uint32(y + at_m * dy),
                    np.uint32(z + at_m * dz),
                )
                if at_m < blind_m and flags[cell] & BLOCKED:
                    break  # this is why the pixel is blank
                marks[cell] = max(marks[cell], MISS if at_m < sure_m else FAINT_MISS)
                at_m += step_m
