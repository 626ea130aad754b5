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


def in_channels(values: Floats, channels: int) -> Floats:
    """Grey or BGR values along the last axis, as one channel or three."""
    if values.shape[-1] == channels:
        return values
    return np.repeat(values, 3, -1) if channels == 3 else (values @ _GREY_FROM_BGR)[..., None]


def _quads(image: Floats, tiled: bool) -> NDArray[np.uint32]:
    texels = np.clip(image + 0.5, 0, 255).astype(np.uint32).transpose(2, 0, 1)
    texels = np.pad(texels, ((0, 0), (0, 1), (0, 1)), "wrap" if tiled else "edge")
    pairs = texels[:, :, :-1] | texels[:, :, 1:] << 8
    return (pairs[:, :-1] | pairs[:, 1:] << 16).reshape(len(texels), -1).astype(np.uint32)


def _levels(image: Floats) -> list[Floats]:
    """The mip-map, with sides that are powers of two."""
    height, width = (min(1 << (side - 1).bit_length(), _MAX_SIDE) for side in image.shape[:2])
    levels = []
    while width and height:
        shrinks = width < image.shape[1] or height < image.shape[0]
        method = cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR
        resized = cv2.resize(image, (width, height), interpolation=method)
        image = np.asarray(resized, dtype=np.float32).reshape(height, width, -1)
        levels.append(image)
        width, height = width // 2, height // 2
    return levels


def build_atlas(faces: Sequence[Face], materials: Sequence[Material], channels: int) -> Atlas:
    paints = np.zeros(len(faces), PAINT)
    blocks = [np.zeros((channels, 0), np.uint32)]
    stored: dict[tuple[Material, bool], tuple[int, int, int, int, int]] = {}
    for index, (face, material) in enumerate(zip(faces, materials, strict=True)):
        paint = paints[index]
        if material.image is None:
            colour = np.array(material.colour, dtype=np.float32, ndmin=1)
            paint["colour"], paint["start"] = in_channels(colour, channels), -1
            continue
        sharp = face.kind == PRINT
        tile_m = None if sharp else material.tile_m
        if (material, sharp) not in stored:
            image = in_channels(np.atleast_3d(material.image).astype(np.float32), channels)
            levels = [image] if sharp else _levels(image)
            height, width = levels[0].shape[:2]
            sizes = [level.size // channels for level in levels]
            start = sum(block.shape[1] for block in blocks)
            stored[material, sharp] = (start, width, height, len(levels) - 1, sum(sizes))
            blocks += [_quads(level, tile_m is not None) for level in levels]
        layout = stored[material, sharp]
        paint["start"], paint["width"], paint["height"], paint["top_level"], paint["span"] = layout
        size, extent_m = np.array(layout[1:3]), np.array(face.extent_m)
        if tile_m is None:
            scale, corner = size / extent_m, np.zeros(2)
        else:
            aspect = material.image.shape[0] / material.image.shape[1]
            scale, corner = size / (tile_m, tile_m * aspect), size * (1 + index * _STAGGER % 1)
        paint["scale"], paint["offset"] = scale * (1, -1), corner + scale * extent_m / 2
    return Atlas(paints, np.concatenate(blocks, axis=1))
