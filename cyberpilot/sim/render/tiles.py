"""The lens, as a ray for every pixel, arranged in square tiles.

A tile's rays are `centre + a * right + b * down`. Each pixel has its own exact a and b, close to
its offset in pixels from the tile's middle. So any plane maps onto a tile by a homography,
whatever the lens.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array
from cyberpilot.sim.render.compiled import Floats, Records

SIDE = 16
PIXELS = SIDE * SIDE
# Drawn beyond each edge of the image, so that blur draws on the real surroundings.
MARGIN_PX = 6
# The anti-aliasing filter reaches 1.5 px along each of two axes, which may be slanted.
_FILTER_REACH_PX = 2.2
# A pixel has no ray if the lens model does not bring the ray back to within this.
_ROUND_TRIP_PX = 0.01

TILE = np.dtype(
    [
        ("basis", np.float64, (3, 3)),  # rows: right, down and the unit centre, in camera axes
        ("half_a", np.float64),  # bounds on a and b, the filter's reach included
        ("half_b", np.float64),
        ("spread", np.float64),  # the tangent of a cone that holds those rays
    ],
    align=True,
)
# Reading this table is a large part of a frame's memory traffic, so it is in fixed point.
RAY_UNIT_PX = 1 / 1024
RAYS = np.dtype([("a", np.int16, PIXELS), ("b", np.int16, PIXELS)], align=True)


class Tiles(NamedTuple):
    tiles: Records  # by band (a row of tiles) and column
    rays: Records
    walls: Array  # for each band, the inward normals of four planes through the lens around it
    frame_walls: Array  # the same, around them all
    offsets_from_ray: Array  # for each tile, the matrix that turns a change of ray into a and b
    ray_z: Floats  # an image of each ray's forward part
    blind: NDArray[np.bool_] | None  # an image of the pixels that have no ray, if any


def _tiled(image: Array) -> Array:
    bands, columns = image.shape[0] // SIDE, image.shape[1] // SIDE
    split = image.reshape(bands, SIDE, columns, SIDE, -1)
    return split.swapaxes(1, 2).reshape(bands, columns, PIXELS, -1)


def _unit_rays(camera: Camera, pixels: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Rays, and which are real: a lens model ends at 90 degrees, or where it folds back."""
    rays = np.ones((len(pixels), 3))
    rays[:, :2] = np.nan_to_num(camera.normalise(pixels), nan=0.0, posinf=0.0, neginf=0.0)
    back = np.concatenate([camera.project(part) for part in np.array_split(rays, 64)])
    real = np.abs(back - pixels).max(axis=1) < _ROUND_TRIP_PX
    return rays / np.linalg.norm(rays, axis=1, keepdims=True), real


def _bases(rays: Array, real: Array, camera: Camera) -> Array:
    """Fits right, down and centre to each tile's real rays."""
    row, column = np.divmod(np.arange(PIXELS), SIDE)
    grid = np.stack((column - (SIDE - 1) / 2, row - (SIDE - 1) / 2, np.ones(PIXELS)), axis=1)
    weighted = (grid * real).swapaxes(-1, -2)
    # A faint pull towards a plain lens settles the tiles with too few rays to fit.
    pull, plain = 1e-6 * np.eye(3), np.diag((1 / camera.fx, 1 / camera.fy, 1.0))
    fit = np.linalg.solve(weighted @ grid + pull, weighted @ rays + pull @ plain)
    bases = np.asarray(fit, dtype=np.float64)
    centre = bases[..., 2:, :]
    centre /= np.linalg.norm(centre, axis=-1, keepdims=True)
    bases[..., :2, :] -= bases[..., :2, :] @ centre.swapaxes(-1, -2) * centre
    return bases


def _walls(tiles: Records) -> Array:
    signs = np.array(((-1, -1), (-1, 1), (1, -1), (1, 1)))
    halves = np.stack((tiles["half_a"], tiles["half_b"]), axis=-1)[..., None, :]
    corners = (signs * halves) @ tiles["basis"][..., :2, :] + tiles["basis"][..., 2:, :]
    walls = np.zeros((len(tiles), 4, 3))
    for axis in range(2):
        angles = np.arctan2(corners[..., axis], corners[..., 2]).reshape(len(tiles), -1)
        low, high = angles.min(axis=1), angles.max(axis=1)
        convex = high - low < np.pi
        for side, (angle, sign) in enumerate(((low, 1), (high, -1))):
            walls[:, 2 * axis + side, axis] = convex * sign * np.cos(angle)
            walls[:, 2 * axis + side, 2] = convex * -sign * np.sin(angle)
    return walls


def cropped(padded: Floats, camera: Camera) -> Floats:
    """The image itself, out of the whole tiles that were drawn."""
    return padded[MARGIN_PX : MARGIN_PX + camera.height, MARGIN_PX : MARGIN_PX + camera.width]


@functools.lru_cache(maxsize=4)
def tiles_of(camera: Camera) -> Tiles:
    height, width = (-(-(n + 2 * MARGIN_PX) // SIDE) * SIDE for n in (camera.height, camera.width))
    pixels = np.indices((height, width), dtype=np.float64)[::-1].reshape(2, -1).T - MARGIN_PX
    unit, real = _unit_rays(camera, pixels)
    unit, real = unit.reshape(height, width, 3), real.reshape(height, width)
    tile_real = _tiled(real.astype(np.float64))
    bases = _bases(_tiled(unit), tile_real, camera)
    inverse = np.linalg.inv(bases)
    parts = np.where(tile_real > 0, _tiled(unit) @ inverse, (0.0, 0.0, 1.0))
    counts = np.rint(parts[..., :2] / parts[..., 2:] / RAY_UNIT_PX).clip(-32767, 32767)
    a, b = counts[..., 0] * RAY_UNIT_PX, counts[..., 1] * RAY_UNIT_PX
    rays, tiles = np.zeros(a.shape[:2], RAYS), np.zeros(a.shape[:2], TILE)
    rays["a"], rays["b"], tiles["basis"] = counts[..., 0], counts[..., 1], bases
    tiles["half_a"] = np.abs(a).max(axis=-1) + _FILTER_REACH_PX
    tiles["half_b"] = np.abs(b).max(axis=-1) + _FILTER_REACH_PX
    right = tiles["half_a"][..., None] * bases[..., 0, :]
    down = tiles["half_b"][..., None] * bases[..., 1, :]
    tiles["spread"] = np.linalg.norm((right + down, right - down), axis=-1).max(axis=0)
    ray_z = a * bases[..., 0, 2:] + b * bases[..., 1, 2:] + bases[..., 2, 2:]
    ray_z = ray_z.reshape(*tiles.shape, SIDE, SIDE).swapaxes(1, 2).reshape(height, width)
    blind = cropped(real.astype(np.float32), camera) == 0
    return Tiles(
        tiles,
        rays,
        _walls(tiles),
        _walls(tiles.reshape(1, -1))[0],
        np.ascontiguousarray(inverse[..., :2]),
        cropped(ray_z.astype(np.float32), camera),
        blind if blind.any() else None,
    )
