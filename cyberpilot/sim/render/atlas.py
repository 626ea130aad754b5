"""A scene's materials, laid out so that one read fetches a whole bilinear sample."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.sim.render.compiled import Floats, Records
from cyberpilot.sim.render.faces import PRINT, Face
from cyberpilot.sim.render.textures import Material

_GREY_FROM_BGR = np.array((0.114, 0.587, 0.299), dtype=np.float32)
STRIP = 4  # rows of a mip level
_MAX_SIDE = 4096  # texels; a larger image is shrunk
# Multiples of these never line up, so faces that share a tiled texture show different parts of it.
_STAGGER = np.array((0.7548777, 0.5698403))

PAINT = np.dtype(
    [
        ("colour", np.float32, 3),
        ("start", np.int64),  # in the atlas; -1 for a flat colour
        ("width", np.int32),
        ("height", np.int32),
        ("top_level", np.int32),
        ("span", np.int32),  # level n starts at span - (span >> 2n)
        ("scale", np.float32, 2),  # texel = offset + scale * metres from the face's centre
        ("offset", np.float32, 2),
    ],
    align=True,
)


class Atlas(NamedTuple):
    paints: Records  # one for each face
    quads: NDArray[np.uint32]  # by channel: a texel and those right, below and right below it


class _Stored(NamedTuple):
    width: int
    height: int
    levels: list[NDArray[np.uint32]]


def in_channels(values: Floats, channels: int) -> Floats:
    """Grey or BGR values along the last axis, as one channel or three."""
    if values.shape[-1] == channels:
        return values
    return np.repeat(values, 3, -1) if channels == 3 else (values @ _GREY_FROM_BGR)[..., None]


def _quads(image: Floats, tiled: bool) -> NDArray[np.uint32]:
    texels = np.clip(image + 0.5, 0, 255).astype(np.uint32).transpose(2, 0, 1)
    texels = np.pad(texels, ((0, 0), (0, 1), (0, 1)), "wrap" if tiled else "edge")
    pairs = texels[:, :, :-1] | texels[:, :, 1:] << 8
    return np.asarray(pairs[:, :-1] | pairs[:, 1:] << 16, dtype=np.uint32)


def _interleaved(quads: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Stores `STRIP` rows together, so that a cache line holds a square and not a line."""
    channels, _, width = quads.shape
    return quads.reshape(channels, -1, STRIP, width).swapaxes(2, 3).reshape(channels, -1)


def _resized(image: Floats, width: int, height: int) -> Floats:
    shrinks = width < image.shape[1] or height < image.shape[0]
    method = cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR
    resized = cv2.resize(image, (width, height), interpolation=method)
    return np.asarray(resized, dtype=np.float32).reshape(height, width, -1)


def _mip_map(image: Floats, tiled: bool) -> list[NDArray[np.uint32]]:
    """Square levels of an image whose sides are powers of two. The last is its mean colour."""
    height, width, channels = image.shape
    side = max(width, height)
    padding = ((0, side - height), (0, side - width), (0, 0))
    level, levels = np.pad(image, padding, "wrap" if tiled else "edge"), []
    while side >= STRIP:
        levels.append(_interleaved(_quads(level, tiled)))
        side //= 2
        level = _resized(level, side, side)
    mean = np.broadcast_to(_resized(image, 1, 1), (STRIP, STRIP, channels))
    return [*levels, _interleaved(_quads(mean, tiled))]


def _stored(material: Material, sharp: bool, channels: int) -> _Stored:
    image = in_channels(np.atleast_3d(np.asarray(material.image, dtype=np.float32)), channels)
    height, width = image.shape[:2]
    if sharp:
        return _Stored(width, height, [_quads(image, tiled=False).reshape(channels, -1)])
    width, height = (min(max(1 << (n - 1).bit_length(), STRIP), _MAX_SIDE) for n in (width, height))
    tiled = material.tile_m is not None
    return _Stored(width, height, _mip_map(_resized(image, width, height), tiled))


def build_atlas(faces: Sequence[Face], materials: Sequence[Material], channels: int) -> Atlas:
    paints = np.zeros(len(faces), PAINT)
    blocks = [np.zeros((channels, 0), np.uint32)]
    stored: dict[tuple[Material, bool], tuple[int, _Stored]] = {}
    for index, (face, material) in enumerate(zip(faces, materials, strict=True)):
        paint = paints[index]
        if material.image is None:
            colour = np.array(material.colour, dtype=np.float32, ndmin=1)
            paint["colour"], paint["start"] = in_channels(colour, channels), -1
            continue
        sharp = face.kind == PRINT
        tile_m = None if sharp else material.tile_m
        if (material, sharp) not in stored:
            start = sum(block.shape[1] for block in blocks)
            stored[material, sharp] = (start, _stored(material, sharp, channels))
            blocks += stored[material, sharp][1].levels
        paint["start"], (width, height, levels) = stored[material, sharp]
        paint["width"], paint["height"], paint["top_level"] = width, height, len(levels) - 1
        paint["span"] = 4 * max(width, height) ** 2 // 3
        size, extent_m = np.array((width, height)), np.array(face.extent_m)
        if tile_m is None:
            scale, corner = size / extent_m, np.zeros(2)
        else:
            aspect = material.image.shape[0] / material.image.shape[1]
            scale, corner = size / (tile_m, tile_m * aspect), size * (1 + index * _STAGGER % 1)
        paint["scale"], paint["offset"] = scale * (1, -1), corner + scale * extent_m / 2
    return Atlas(paints, np.concatenate(blocks, axis=1))
